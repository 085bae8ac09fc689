"""From an observation to the lines of the check. Nothing here reads a port or a clock."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from beatwise.device.formatting import count, duration, lead_list, sentence
from beatwise.device.headlines import URGENT, Headline, headline_key, headline_of
from beatwise.device.model import choose_model
from beatwise.device.reasons import MAX_HIGHPASS_HZ, explain
from beatwise.device.sources.rate_meter import PATTERN_RATE_HZ
from beatwise.kernels._core import lib
from beatwise.kernels.samples import LEAD_OFF, MISSING, inverted

from .evidence import gather
from .levels import LEAST_HUM_RATE_HZ, measure_levels
from .observation import WATCH_S, Observation
from .timing import Timing, time_signal

_PLACES = {"I": "right arm to left arm", "II": "right arm to left leg"}
# The mains filter removes more than this, but so much hum means that a pad has poor contact.
_MOST_HUM = 0.3
_USUAL_MV = (0.15, 8.0)
_MOST_LOST, _MOST_GAPS = 0.02, 2
# The tips of tall R waves take less, and the models are trained to bear their loss.
_MOST_CLIPPED = 0.04
# A converter with nothing to read still flickers by a few counts.
_FLAT_MV = 0.03


@dataclass(frozen=True)
class Line:
    """A line to `fix` ends with its cure. One that is `unknown` says why it was not checked."""

    state: Literal["ok", "fix", "unknown"]
    text: str


@dataclass(frozen=True)
class Result:
    """`rate_hz` is the rate to give `monitor`, if it would otherwise start with a wrong one.

    `alert` is a headline about the person, which matters more than any line about the wires.
    """

    lines: dict[str, Line]
    rate_hz: float | None = None
    alert: Headline | None = None


def _ok(text: str) -> Line:
    return Line("ok", sentence(text))


def _fix(text: str) -> Line:
    return Line("fix", sentence(text))


def _unknown(why: str) -> Line:
    return Line("unknown", f"Not checked: {why}.")


_NEEDS_BEATS = _unknown("this needs clean beats")
_NO_SAMPLES = _unknown("this board sends only its results")


def no_data(reason: str) -> Result:
    """For a source that could not be read at all."""
    return Result({"data": Line("fix", f"{reason[:1].upper()}{reason[1:]}.")})


def _data(seen: Observation) -> Line:
    if seen.events:
        if any(event.event == "gap" and event.cause == "gap" for event in seen.events):
            return _fix(str(explain(lib.BW_REASON_GAP)))
        return _ok("the board analyses the signal itself, and sends results")
    seconds = len(seen.samples_uv) / seen.format.rate_hz
    if seconds < WATCH_S - 1:
        return _fix(
            f"only {duration(seconds)} of signal arrived, and {WATCH_S} s are needed: check the "
            "cable and the board's power"
        )
    missing = (seen.samples_uv == MISSING).any(axis=1)
    gaps = int((np.diff(missing.astype(int), prepend=0) == 1).sum())
    lost = f"{count(int(missing.sum()), 'sample')} lost"
    if gaps > _MOST_GAPS or missing.mean() > _MOST_LOST:
        return _fix(
            f"{lost}, in {count(gaps, 'gap')}: check the wires, try another cable, and close "
            "other programs that use the board"
        )
    channels = count(len(seen.format.leads), "channel")
    return _ok(f"{channels} for {WATCH_S} s, with {lost if gaps else 'no sample lost'}")


def judge(
    seen: Observation,
    *,
    placed: bool = True,
    stated_hz: float | None = None,
    invert: bool = False,
    trust_setup: bool = False,
) -> Result:
    """Without `placed`, the one channel's lead is not known. `stated_hz` is the user's --rate."""
    data = _data(seen)
    # Not every lost sample can be counted, so a bad cable looks like a slow clock.
    sound = data.state == "ok"
    timing = time_signal(seen, stated_hz) if sound else Timing(seen.format.rate_hz, None)
    seen = replace(
        seen,
        format=replace(seen.format, rate_hz=timing.signal_hz),
        samples_uv=inverted(seen.samples_uv) if invert else seen.samples_uv,
    )
    return _Judge(seen, timing, placed, trust_setup).result(data)


class _Judge:
    def __init__(self, seen: Observation, timing: Timing, placed: bool, trust_setup: bool) -> None:
        self._seen, self._format, self._timing = seen, seen.format, timing
        self._placed, self._trust_setup = placed, trust_setup
        self._levels = levels = measure_levels(seen.samples_uv, seen.format.rate_hz)
        self._height_mv = levels.span_mv + levels.hum_mv if levels else 0.0
        self._flat = levels is not None and self._height_mv < _FLAT_MV
        self._evidence = gather(seen, placed=placed, trust_setup=trust_setup)

    def result(self, data: Line) -> Result:
        lines = {
            "data": data,
            "rate": self._rate(),
            "electrodes": self._electrodes(),
            "hum": self._hum(),
            "clipping": self._clipping(),
            "scale": self._scale(),
            "passband": self._passband(),
            "polarity": self._polarity(),
        }
        reading = self._evidence.summary.to_dict()
        alarming = headline_key(reading) in (*URGENT, "noise-or-chaotic")
        return Result(lines, self._timing.better_hz, headline_of(reading) if alarming else None)

    def _fault(self, *causes: str) -> Line | None:
        faults = self._evidence.faults
        return next((_fix(faults[cause]) for cause in causes if cause in faults), None)

    def _rate(self) -> Line:
        if self._seen.events:
            return self._fault("heart-rate", "wrong-rate", "low-rate") or _NO_SAMPLES
        timing = self._timing
        real = f"{timing.real_hz or timing.signal_hz:.1f} samples a second"
        if timing.wrong_hz:
            cure = "for a recording that is played at another speed, give --trust-rate"
            if timing.better_hz:
                cure = f"give --rate {timing.better_hz:g}"
            return _fix(f"{real} arrive, not {timing.wrong_hz:g}: {cure}")
        if self._format.rate_hz < PATTERN_RATE_HZ:
            return _fix(f"{explain(lib.BW_REASON_LOW_RATE)}, by changing the board's sketch")
        if fault := self._fault("heart-rate", "wrong-rate"):
            return fault
        if timing.real_hz is None:
            return _unknown(f"the samples were not timed, so {timing.signal_hz:g} Hz is assumed")
        return _ok(timing.report or f"{real}, by this computer's clock")

    def _electrodes(self) -> Line:
        off = self._seen.samples_uv == LEAD_OFF
        if off.size and (share := off.any(axis=1).mean()) > _MOST_LOST:
            names = [
                lead for lead, each in zip(self._format.leads, off.T, strict=True) if any(each)
            ]
            where = f" in {lead_list(names)}" * (len(self._format.leads) > 1)
            return _fix(
                f"an electrode is off{where} for {share:.0%} of the time: press each pad on, push "
                "the cable's plug fully in, and check the lead-off wires (LO+ and LO-)"
            )
        if self._flat and not self._evidence.clean:
            return _fix(
                "the line is flat: check the pads, the module's power, the wire from its output, "
                "and --units if you gave it"
            )
        if fault := self._fault("lead-off", "flat", "not-ecg", "wrong-lead"):
            return fault
        if self._evidence.clean and "noise" not in self._evidence.faults:
            bpm = self._evidence.summary.heart_rate_bpm
            return _ok(f"the beats are clean{f', at {bpm:.0f} a minute' if bpm else ''}")
        if self._fault(
            "gap", "clipped", "passband", "too-small", "too-large", "heart-rate", "lead-mismatch"
        ):
            return _unknown("another fault hides the beats")
        if self._fault("unknown-lead", "unknown-scale", "low-rate"):
            return _unknown(self._evidence.summary.reason or "the board gives no verdict")
        return _fix(
            "there is noise, or there are too few beats: press each pad on or use new ones, and "
            "sit still"
        )

    def _hum(self) -> Line:
        levels = self._levels
        if self._seen.events:
            return _NO_SAMPLES
        if self._format.rate_hz < LEAST_HUM_RATE_HZ:
            return _unknown(f"this needs {LEAST_HUM_RATE_HZ} samples a second")
        if not levels or self._flat:
            return _unknown("there is no signal")
        share = levels.hum_mv / max(levels.span_mv, _FLAT_MV)
        if share <= _MOST_HUM:
            return _ok(f"mains hum is {share:.0%} of the signal's height")
        size = f"{share:.0%} of the signal's height" if share < 1 else "larger than the signal"
        return _fix(
            f"{levels.mains_hz} Hz hum is {size}: unplug the charger, move away from mains "
            "cables, and press the right leg (RL) pad on"
        )

    def _clipping(self) -> Line:
        # A very small signal has few values, and so often repeats its highest.
        share = self._levels.clipped if self._levels and self._height_mv > _USUAL_MV[0] else 0
        if share > _MOST_CLIPPED:
            return _fix(
                f"the signal is at the board's limit for {share:.0%} of the time: lower the gain, "
                "or if it is fixed, check the pads and the module's power"
            )
        if fault := self._fault("clipped"):
            return fault
        if not self._evidence.clean:
            return _NEEDS_BEATS
        if self._seen.events:
            return _ok("the board reports none")
        return _ok(
            "only the tips of the tallest waves are cut off" if share else "no wave is cut off"
        )

    def _scale(self) -> Line:
        if not self._format.scale_known:
            return _fix(
                "the scale is unknown, so there are no ST levels: give --scale in microvolts per "
                "count, or --units. For an AD8232, give --frontend ad8232"
            )
        if self._seen.events:
            return self._fault("too-small", "too-large") or _NO_SAMPLES
        misfit = not self._flat and self._fault("too-small", "too-large")
        if not self._levels or not (self._evidence.clean or misfit):
            return _NEEDS_BEATS
        span_mv = self._levels.span_mv
        height = f"the beats are {span_mv:.{3 if span_mv < 0.1 else 2}f} mV high"
        if not _USUAL_MV[0] <= span_mv <= _USUAL_MV[1]:
            return _fix(
                f"{height}, and about 1 mV is usual: check --scale or --units, the board's gain, "
                "and where the pads are"
            )
        notes = [
            each.message for each in self._seen.statuses if "concluded" in (each.details or ())
        ]
        return Line("ok", " ".join([sentence(height), *notes[-1:]]))

    def _passband(self) -> Line:
        if self._format.highpass_hz > MAX_HIGHPASS_HZ:
            return _fix(str(explain(lib.BW_REASON_PASSBAND)))
        return self._fault("passband") or self._unjudged() or _ok("the slow waves get through")

    def _polarity(self) -> Line:
        leads = self._evidence.passed
        upright = f"the right way up for {lead_list(leads)}"
        if not self._placed:
            upright = "the right way up for lead I or II"
        elif len(leads) == 1 and leads[0] in _PLACES:
            upright += f" ({_PLACES[leads[0]]})"
        return self._fault("reversed", "lead-mismatch") or self._unjudged() or _ok(upright)

    def _unjudged(self) -> Line | None:
        """Why the set-up check has not passed the signal, if it has not."""
        if self._evidence.passed:
            return None
        if self._seen.events:
            return _NO_SAMPLES
        if self._trust_setup:
            return _unknown("--trust-setup was given")
        if not self._evidence.clean:
            return _NEEDS_BEATS
        if self._format.rate_hz < PATTERN_RATE_HZ or self._evidence.faults.keys() - {"too-short"}:
            return _unknown("correct the other fault first")
        if not self._placed or not choose_model(self._format.leads):
            return _unknown("this needs lead I or II, named with --leads")
        return _unknown("the set-up check's model is missing: install Beatwise again")
