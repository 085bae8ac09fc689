"""The whole path on each Arm processor but the STM32's: the host's bits, within a budget."""

import pytest

from support import processors
from support.build import run

# Instructions for each second of ECG.
BUDGETS = {
    "Cortex-M0+": {"lead-ii": 5_000_000},
    "ARMv6": {"lead-ii": 800_000, "12-lead": 2_700_000},
    "ARMv7": {"lead-ii": 550_000, "12-lead": 2_200_000},
    "AArch64": {"lead-ii": 400_000, "12-lead": 1_600_000},
}
RULER = """
int main(int argc, char **argv) {
    long turns = 1000000 * argc;
    __asm volatile("1: subs %0, %0, #1\\n bne 1b" : "+r"(turns) : : "cc");
    return !argv;
}
"""


@pytest.mark.parametrize("name", BUDGETS)
def test_it_gives_the_hosts_events_within_its_budget(name, tmp_path, data_dir):
    for model, budget in BUDGETS[name].items():
        instructions, same_events = processors.measure(name, model, tmp_path, data_dir)
        assert same_events
        assert budget / 4 < instructions <= budget


def test_the_counter_counts_instructions(tmp_path):
    processor = processors.PROCESSORS["AArch64"]
    run(*processor.compiler.split(), "-xc", "-", "-o", tmp_path / "ruler", input=RULER.encode())
    once, twice = (processors.count(processor, tmp_path, "ruler", *more) for more in ([], ["x"]))
    assert twice - once == pytest.approx(2e6, abs=500)
