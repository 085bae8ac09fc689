"""What `beatwise check` says of an observation. Nothing here runs in real time."""

from dataclasses import replace

import numpy as np
import pytest

from beatwise.device.checkup import observation
from beatwise.device.checkup.judging import judge
from beatwise.device.checkup.levels import measure_levels
from beatwise.device.checkup.observation import Observation, observe
from beatwise.device.demo import simulated_ecg
from beatwise.device.events import Status
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.faults import FAULTS, NO_FAULT
from beatwise.device.sources.frontends import get_profile, make_decoder, make_encoder
from beatwise.device.sources.opening import open_source
from beatwise.device.sources.playlist import fit
from beatwise.kernels.samples import LEAD_OFF, MISSING, to_microvolts
from support import ROOT
from support.adc import Clock
from support.rhythms import ecg_of

ORDER = ["data", "rate", "electrodes", "hum", "clipping", "scale", "passband", "polarity"]


def played(fault=NO_FAULT, frontend="beatwise", leads=("II",), rate=250, **ecg):
    """Through a board's encoder and our decoder, in pieces as the simulator sends them."""
    profile = get_profile(frontend).override(leads=leads)
    rate = profile.rate_hz or rate
    profile, signal = fit(
        profile, SignalFormat(rate, leads), lambda: simulated_ecg(20, rate, leads, **ecg)
    )
    encoder, decoder = make_encoder(profile), make_decoder(profile, from_start=True)
    uv = np.concatenate(list(fault.change(signal(), rate)))[: round(15.2 * rate)]
    data = b"".join(fault.damage(encoder.encode(piece)) for piece in np.array_split(uv, 500))
    samples = decoder.feed(data)
    return Observation(decoder.profile.format(), samples, rate * fault.pace)


def named(seen, **format):
    return replace(seen, format=replace(seen.format, **format))


def lines_in(state, result):
    return {name: line.text for name, line in result.lines.items() if line.state == state}


@pytest.mark.parametrize(
    ("frontend", "leads"), [("ad8232", ("I",)), ("beatwise", ("II",)), ("cyton", ("I", "II"))]
)
def test_a_good_board_is_fine_on_every_line(frontend, leads):
    result = judge(played(frontend=frontend, leads=leads))
    assert list(lines_in("ok", result)) == ORDER
    assert (result.rate_hz, result.alert) == (None, None)


def test_an_infarct_pattern_is_no_fault_of_the_set_up():
    assert not lines_in("fix", judge(played(leads=("I", "II"), infarct=True)))


CURES = {
    "gaps": ("data", "another cable"),
    "rate": ("rate", "give --rate"),
    "lead-off": ("electrodes", "LO+"),
    "flat": ("electrodes", "flat"),
    "noise": ("electrodes", "sit still"),
    "hum": ("hum", "50 Hz"),
    "clipping": ("clipping", "lower the gain"),
    "scale": ("scale", "--scale"),
    "passband": ("passband", "7 Hz"),
    "reversed": ("polarity", "swap"),
}


@pytest.mark.parametrize(("frontend", "lead"), [("ad8232", "I"), ("beatwise", "II")])
@pytest.mark.parametrize("fault", CURES)
def test_each_fault_is_on_its_own_line_alone(fault, frontend, lead):
    line, words = CURES[fault]
    fixes = lines_in("fix", judge(played(FAULTS[fault], frontend, (lead,))))
    assert list(fixes) == [line] and words in fixes[line]


def test_every_fault_is_tested_and_in_the_guide():
    assert FAULTS.keys() == {"silent", *CURES}
    guide = (ROOT / "docs/first-ecg.md").read_text()
    assert all(f"| `{name}` |" in guide for name in FAULTS)


@pytest.mark.parametrize("fault", ["lead-off", "flat", "noise"])
def test_what_could_not_be_seen_is_never_called_fine(fault):
    assert {*ORDER[4:]} <= lines_in("unknown", judge(played(FAULTS[fault]))).keys()


def test_a_line_that_flickers_by_a_count_is_flat():
    flicker = 4 * np.random.default_rng(0).integers(-1, 2, (3750, 1), np.int32)
    fixes = lines_in("fix", judge(Observation(SignalFormat(250, ("I",)), flicker)))
    assert list(fixes) == ["electrodes"] and "flat" in fixes["electrodes"]


def test_two_faults_are_both_found():
    both = replace(
        NO_FAULT, change=lambda blocks, hz: FAULTS["hum"].change(map(np.negative, blocks), hz)
    )
    assert list(lines_in("fix", judge(played(both)))) == ["hum", "polarity"]


def test_the_cures_that_are_flags_work():
    upside_down = played(FAULTS["reversed"])
    assert list(lines_in("ok", judge(upside_down, invert=True))) == ORDER
    assert list(lines_in("unknown", judge(upside_down, trust_setup=True))) == ORDER[6:]
    slow = played(FAULTS["rate"])
    assert judge(slow).rate_hz == 200
    assert not lines_in("fix", judge(named(slow, rate_hz=200), stated_hz=200))


def test_polarity_without_a_lead_name():
    upright, reverse = (named(played(f), leads=("ECG",)) for f in (NO_FAULT, FAULTS["reversed"]))
    assert "lead I or II" in lines_in("ok", judge(upright, placed=False))["polarity"]
    assert "(lead" not in lines_in("fix", judge(reverse, placed=False))["polarity"]
    # A chest strap has no right way up.
    assert list(lines_in("unknown", judge(reverse))) == ORDER[6:]


def test_polarity_is_claimed_only_for_the_leads_that_were_judged():
    result = judge(named(played(leads=("I", "II", "V1")), scale_known=False))
    assert "for lead II (" in lines_in("ok", result)["polarity"]


def test_a_chest_lead_given_as_lead_ii():
    fixes = lines_in("fix", judge(named(played(leads=("V1",)), leads=("II",))))
    assert list(fixes) in (["electrodes"], ["polarity"])


@pytest.mark.parametrize(
    ("format", "line"), [({"scale_known": False}, "scale"), ({"highpass_hz": 7}, "passband")]
)
def test_a_fault_in_the_settings_hides_no_other(format, line):
    seen = named(played(FAULTS["reversed"], leads=("I",)), **format)
    assert list(lines_in("fix", judge(seen))) == [line, "polarity"]


def test_a_slow_board_still_has_its_electrodes_checked():
    result = judge(played(rate=60))
    assert list(lines_in("fix", result)) == ["rate"] and "electrodes" in lines_in("ok", result)


@pytest.mark.parametrize("samples", [0, 1, 1000])
def test_a_signal_that_ends_early(samples):
    seen = played()
    result = judge(replace(seen, samples_uv=seen.samples_uv[:samples]))
    assert "15 s are needed" in lines_in("fix", result)["data"]


def test_a_recording_played_fast_gets_no_rate():
    result = judge(replace(played(), arrival_hz=2500))
    assert "--trust-rate" in lines_in("fix", result)["rate"] and result.rate_hz is None


def test_a_dangerous_rhythm_comes_before_the_wires():
    signal_mv, _ = ecg_of("N" * 8 + "V" * 28, [0.8] * 8 + [0.33] * 28)
    signal = to_microvolts(signal_mv).reshape(-1, 1)
    assert judge(Observation(SignalFormat(250, ("II",)), signal)).alert.tone == "urgent"


@pytest.mark.parametrize(("mains_hz", "rate_hz"), [(50, 125), (60, 125), (60, 192), (50, 1000)])
def test_hum_is_measured_though_the_clock_is_off(mains_hz, rate_hz):
    ecg = np.concatenate(list(simulated_ecg(15, rate_hz, ["II"])))
    time_s = np.arange(len(ecg))[:, None] / rate_hz
    hum = 200 * np.sin(2 * np.pi * mains_hz * 1.01 * time_s)
    levels = measure_levels((ecg + hum).astype(np.int32), rate_hz)
    assert levels.mains_hz == mains_hz and levels.hum_mv == pytest.approx(0.4, rel=0.1)
    assert levels.span_mv == pytest.approx(measure_levels(ecg, rate_hz).span_mv, rel=0.2)


class Paced:
    """A source that states 250 Hz, on a clock of the test's. `items` are (seconds, item)."""

    def __init__(self, items, monkeypatch):
        self._items, self._clock, self.closed = iter(items), Clock(), False
        monkeypatch.setattr(observation, "time", self._clock)

    def open(self):
        return SignalFormat(250, ("II",))

    def read(self):
        seconds, item = next(self._items, (0, None))
        self._clock.sleep(seconds)
        return item

    def close(self):
        self.closed = True


def paced(signal_uv, rate_hz):
    return [(10 / rate_hz, block) for block in signal_uv[:3750].reshape(-1, 10, 1)]


def test_the_rate_is_timed_but_not_through_lead_off(monkeypatch):
    source = Paced(paced(played().samples_uv, 240), monkeypatch)
    assert observe(source, True).arrival_hz == pytest.approx(240, rel=0.002) and source.closed
    off = Paced(paced(np.full(3750, LEAD_OFF, np.int32), 250), monkeypatch)
    assert observe(off, True).arrival_hz is None


def test_a_rate_that_the_source_corrects_late_is_a_fault(monkeypatch):
    before = paced(played(FAULTS["rate"]).samples_uv, 200)[:300]
    correction = (0, Status(0.0, "correcting", {"measured_hz": 200.0}))
    source = Paced([*before, correction, *paced(played().samples_uv, 250)], monkeypatch)
    result = judge(observe(source, True))
    assert list(lines_in("fix", result)) == ["rate"] and result.rate_hz == 200
    assert "at 66 a minute" in result.lines["electrodes"].text


def test_a_board_that_stops_is_not_waited_for(monkeypatch):
    nothing = np.full((0, 1), MISSING, np.int32)
    source = Paced(iter(lambda: (0.2, nothing), None), monkeypatch)
    assert "data" in lines_in("fix", judge(observe(source, True)))


def test_a_board_that_sends_only_results():
    source = open_source(str(ROOT / "tests/release/v1/events.bin"), frontend="beatwise")
    result = judge(observe(source, False))
    assert list(lines_in("ok", result)) == ["data", "clipping"]
    # An electrode comes off after 11 s of this capture.
    assert list(lines_in("fix", result)) == ["electrodes"]
