"""The generator of the simulated ECG. No recording of any one person goes into it."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from beatwise.device.sources.playlist import pick_leads
from beatwise.errors import BeatwiseError, InputError
from beatwise.kernels.samples import LEADS, Samples, rate_millihz

_BEATS_VERSION = 1
# The other four are derived from I and II, noise and all, as in a real recorder.
_MEASURED = ("I", "II", *LEADS[6:])
_BREATH_HZ = 0.23
_NOISE_UV, _WANDER_UV, _HUM_UV = 8, 40, 6
# V2 to V4 and III have the median change of balloon occlusions of the left anterior descending
# artery in the STAFF III study. The other leads are filled in smoothly.
_OCCLUSION_UV = (40, -40, 110, 290, 290, 180, 60, 0)
# The share of that change at each time after the R peak: from the J point to the end of T.
_ST_SHAPE = (0.01, 0.045, 0.24, 0.38), (0, 1, 1, 0)


def simulated_ecg(
    seconds: float | None = None,
    rate_hz: float = 500,
    leads: Sequence[str] = LEADS,
    *,
    infarct: bool = False,
    bpm: float = 68,
    seed: int = 0,
    st_rise_s: tuple[float, float] | None = None,
) -> Iterator[Samples]:
    """Blocks of a second each, in microvolts; without `seconds`, for ever.

    The rate and the size of the beats vary with breathing and by chance. On top come baseline
    wander, mains hum and white noise. Between the two times of `st_rise_s`, the ST segments move
    as if an artery were closing, and then they stay there.
    """
    rate_millihz(rate_hz)
    if not set(leads) <= set(LEADS):
        raise InputError(f"the simulated ECG has only these leads: {','.join(LEADS)}")
    document = json.loads(Path(__file__).with_name("beats.json").read_text(encoding="utf-8"))
    if document["version"] != _BEATS_VERSION:
        raise BeatwiseError("the demo's beats are of another version: reinstall Beatwise")
    beat = document["beats"]["infarct" if infarct else "normal"]["uv"]
    shape = np.array([beat[lead] for lead in _MEASURED], float)
    offsets_s = (np.arange(shape.shape[1]) - document["r_index"]) / document["rate_hz"]
    injury = np.outer(_OCCLUSION_UV, np.interp(offsets_s, *_ST_SHAPE))
    total = math.inf if seconds is None else round(seconds * rate_hz)

    def blocks() -> Iterator[Samples]:
        rng = np.random.default_rng(seed)
        phases = rng.uniform(0, 2 * np.pi, len(_MEASURED))
        peaks_s = [0.6]
        for start in itertools.count(0, round(rate_hz)):
            if start >= total:
                return
            time_s = np.arange(start, int(min(start + round(rate_hz), total))) / rate_hz
            while peaks_s[-1] + offsets_s[0] < time_s[-1]:
                drift = 0.04 * _breath(peaks_s[-1]) + 0.05 * math.sin(peaks_s[-1] / 5)
                peaks_s.append(peaks_s[-1] + 60 / bpm * (1 + drift + rng.normal(0, 0.01)))
            peaks_s = [peak for peak in peaks_s if peak + offsets_s[-1] >= time_s[0]]
            signal = rng.normal(0, _NOISE_UV, (len(time_s), len(_MEASURED)))
            signal += _WANDER_UV * np.sin(2 * np.pi * _BREATH_HZ * time_s[:, None] + phases)
            signal += _HUM_UV * np.sin(2 * np.pi * 50 * time_s[:, None] + phases)
            for peak_s in peaks_s:
                now = shape + injury * np.interp(peak_s, st_rise_s, (0, 1)) if st_rise_s else shape
                waves = [np.interp(time_s - peak_s, offsets_s, lead, 0, 0) for lead in now]
                signal += (1 + 0.04 * _breath(peak_s)) * np.column_stack(waves)
            yield pick_leads(np.rint(signal).astype(np.int32), _MEASURED, leads)

    return blocks()


def _breath(time_s: float) -> float:
    return math.sin(2 * math.pi * _BREATH_HZ * time_s)
