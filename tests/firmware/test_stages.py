"""`export --without`: a stage's code and findings go, and the other stages' findings stay."""

import pytest

from beatwise.device.model import load_model
from beatwise.errors import InputError
from beatwise.firmware.export import export
from beatwise.kernels._core import lib
from beatwise.kernels.frame import FrameDecoder, FrameEncoder, FrameFormat
from beatwise.kernels.samples import to_microvolts
from support import processors, stm32
from support.boards import framed, host_events
from support.build import run
from support.ecg import synthetic_ecg

SIGNAL_UV = to_microvolts(synthetic_ecg(70, 250)[0])
# A function of the stage, and a finding of the summary that only it gives.
MARKS = {
    "rhythm": ("bw_episodes_beat", "rhythm"),
    "measurements": ("bw_average_add", "wide_qrs"),
    "st-change": ("bw_change_second", "st_change"),
    "pattern": ("bw_engine_run", "strength"),
    "setup-check": ("bw_setup_beat", None),
}
NEEDS = {"st-change": "measurements", "setup-check": "pattern"}
FIRST_STAGES, SECOND_STAGES = ["measurements", "pattern"], ["rhythm", *NEEDS]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stages")


def events_of(folder, data, without):
    export("c", folder, model="lead-ii", without=without, overwrite=True)
    processors.build(folder, "cc -Og")
    (folder / "input").write_bytes(data)
    run(folder / "driver.elf", cwd=folder)
    return stm32.events_of(FrameDecoder().feed((folder / "output").read_bytes()))


@pytest.mark.parametrize("stages", [SECOND_STAGES, FIRST_STAGES])
def test_stages_can_be_left_out(stages, folder):
    events = events_of(folder, framed(SIGNAL_UV, ["II"], 250), stages)
    whole = host_events(load_model("lead-ii"), SIGNAL_UV, ["II"], 250)
    symbols = run("nm", folder / "driver.elf").decode().split()
    for other, (function, finding) in MARKS.items():
        gone = other in stages or NEEDS.get(other) in stages
        assert (function not in symbols) == gone
        if finding:
            assert whole[-1]["found"][finding] is not None
            assert events[-1]["found"][finding] == (None if gone else whole[-1]["found"][finding])
    beats = [
        [e["tick"] for e in each if e["kind"] == lib.BW_EVENT_BEAT] for each in (events, whole)
    ]
    assert beats[0] == beats[1]
    assert events[-1]["reason"] == (lib.BW_REASON_MODEL if "pattern" in stages else 0)


def test_a_stream_that_is_joined_late_starts_at_its_first_sample(folder):
    """As it does for `monitor`: a sampler may have been sending for hours."""
    encoder = FrameEncoder(FrameFormat(250, ("II",)))
    encoder.sequence = 1_000_000
    data = encoder.encode(SIGNAL_UV[:2500]) + encoder.end()
    expected = events_of(folder, framed(SIGNAL_UV[:2500], ["II"], 250), FIRST_STAGES)
    assert events_of(folder, data, FIRST_STAGES) == expected
    assert (expected[-1]["tick"], expected[-1]["found"]["gaps"]) == (2500, 0)


@pytest.mark.parametrize(
    ("target", "stage", "cure"),
    [("c", "beats", "one of rhythm"), ("uno", "rhythm", "leave it out")],
)
def test_what_cannot_be_left_out_is_refused(tmp_path, target, stage, cure):
    with pytest.raises(InputError, match=cure):
        export(target, tmp_path, without=[stage])
