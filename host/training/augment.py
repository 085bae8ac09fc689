"""Variation that leaves a diagnosis as it is, applied to a whole epoch of windows at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from beatwise.device.leads import LIMB_LEADS, lead_matrix
from beatwise.kernels.samples import LEADS
from beatwise.kernels.window import Window

Floats = NDArray[np.float32]

_CHEST = LEADS[len(LIMB_LEADS) :]
_QRS_HALF_S = 0.064
_WARPS = 32
_LANCZOS_LOBES = 4
_ST_SHIFT_UV = 200


@dataclass(frozen=True, kw_only=True)
class Augmentation:
    """`shift_ms` is a limit. The others are standard deviations, as fractions.

    `stretch` changes the heart rate, so it moves P and T more than it widens QRS. `placement`
    mixes neighbouring leads, as a turned heart or a misplaced electrode does. `st_shift_share`
    of the windows get the ST shift of an artery that closes.
    """

    shift_ms: float = 16
    stretch: float = 0.06
    gain: float = 0.15
    lead_gain: float = 0.1
    placement: float = 0.08
    st_shift_share: float = 0

    def apply(self, uv: NDArray[np.number], window: Window, rng: Generator) -> Floats:
        mixed = uv.astype(np.float32) @ self._mixing(len(uv), window.leads, rng)
        shifted = np.flatnonzero(rng.random(len(uv)) < self.st_shift_share)
        mixed[shifted] += _st_shifts(len(shifted), window, rng)
        # One warp for each group of windows makes this a few large products.
        warps = min(_WARPS, len(uv))
        for group, warp in enumerate(self._warps(warps, window, rng)):
            mixed[group::warps] = warp @ mixed[group::warps]
        return mixed

    def _mixing(self, count: int, leads: Sequence[str], rng: Generator) -> Floats:
        matrix = np.tile(np.eye(len(leads)), (count, 1, 1))
        limbs = np.flatnonzero([lead in LIMB_LEADS for lead in leads])
        if len(limbs) >= 2:
            axes = lead_matrix(("I", "II"), [leads[at] for at in limbs.tolist()])
            turn = rng.normal(0, self.placement, (count, 2, 2))
            matrix[:, limbs[:, None], limbs] += np.linalg.pinv(axes) @ turn @ axes
        slide = rng.normal(0, 2 * self.placement, count)
        for pair in pairwise(_CHEST):
            if set(pair) <= set(leads):
                left, right = map(leads.index, pair)
                for lead, towards, share in ((left, right, slide), (right, left, -slide)):
                    matrix[:, lead, lead] -= np.maximum(share, 0)
                    matrix[:, towards, lead] += np.maximum(share, 0)
        gains = rng.normal(0, self.lead_gain, (count, 1, len(leads)))
        gains += rng.normal(0, self.gain, (count, 1, 1))
        return (matrix * np.exp(gains)).astype(np.float32)

    def _warps(self, count: int, window: Window, rng: Generator) -> Floats:
        """Interpolation matrices, shaped (count, samples, samples)."""
        samples = np.arange(window.samples, dtype=np.float32)
        from_r = samples - window.before_ms * window.rate_hz / 1000
        outside_qrs = np.sign(from_r) * np.maximum(abs(from_r) - _QRS_HALF_S * window.rate_hz, 0)
        source = (
            samples
            + rng.uniform(-1, 1, (count, 1)) * self.shift_ms * window.rate_hz / 1000
            + rng.normal(0, self.stretch / 2, (count, 1)) * from_r
            + rng.normal(0, self.stretch, (count, 1)) * outside_qrs
        )
        source = np.clip(source, 0, window.samples - 1)[..., None]
        taps = source.astype(int) + np.arange(1 - _LANCZOS_LOBES, 1 + _LANCZOS_LOBES)
        weights = np.sinc(source - taps) * np.sinc((source - taps) / _LANCZOS_LOBES)
        padded = np.zeros((count, window.samples, window.samples + 2 * _LANCZOS_LOBES), np.float32)
        np.put_along_axis(padded, taps + _LANCZOS_LOBES, weights, axis=2)
        matrix = padded[..., _LANCZOS_LOBES:-_LANCZOS_LOBES]
        return matrix / matrix.sum(2, keepdims=True)


def _st_shifts(count: int, window: Window, rng: Generator) -> Floats:
    """A plateau from the end of the QRS into the T wave, of another height in each lead."""
    from_r_s = np.arange(window.samples) / window.rate_hz - window.before_ms / 1000
    rise = np.clip((from_r_s - rng.uniform(0, 0.03, (count, 1))) / 0.03, 0, 1)
    fall = np.clip((rng.uniform(0.25, 0.42, (count, 1)) - from_r_s) / 0.12, 0, 1)
    heights_uv = rng.normal(0, _ST_SHIFT_UV, (count, 1, len(window.leads)))
    return ((rise * fall)[..., None] * heights_uv).astype(np.float32)
