"""Fits a recording to the front end that is to play it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from beatwise.device.leads import available_leads, lead_matrix
from beatwise.device.signal import SignalFormat
from beatwise.kernels.samples import LEAD_OFF, MISSING, Samples

from .frontends import Profile

Signal = Callable[[], Iterable[Samples]]


def fit(profile: Profile, format: SignalFormat, signal: Signal) -> tuple[Profile, Signal]:
    """The profile as it will be played, and the signal with that profile's leads.

    A recording that lacks the board's usual leads plays its first ones in their place.
    """
    if not profile.wiring:
        profile = replace(profile, wiring=format.leads)
    elif not set(profile.leads) <= available_leads(format.leads) | set(format.leads):
        leads = format.leads[: len(profile.leads)]
        profile = replace(profile, wiring=(*profile.wiring[: profile.channels[0]], *leads))
    if profile.rate_hz is None:
        profile = replace(profile, rate_hz=format.rate_hz)
    if profile.protocol == "frame":
        profile = replace(profile, scale_known=format.scale_known, highpass_hz=format.highpass_hz)

    def played() -> Iterator[Samples]:
        blocks = (pick_leads(block, format.leads, profile.leads) for block in signal())
        if profile.highpass_hz > format.highpass_hz:
            return high_passed(blocks, profile.highpass_hz, format.rate_hz)
        return blocks

    return profile, played


def high_passed(blocks: Iterable[Samples], corner_hz: float, rate_hz: float) -> Iterator[Samples]:
    """Through one causal pole, which takes away the offset as a board's own filter does."""
    decay = np.exp(-2 * np.pi * corner_hz / rate_hz)
    baseline = None
    for block in blocks:
        # The recursion is a weighted running sum, whose weights stay in range for a second.
        for start in range(0, len(block), int(rate_hz)):
            piece = block[start : start + int(rate_hz)]
            sound = piece > LEAD_OFF
            uv = np.where(sound, piece, 0)
            if baseline is None:
                baseline = np.median(uv, axis=0)
            weights = decay ** sound.cumsum(axis=0)
            levels = weights * (baseline + (1 - decay) * (uv / weights).cumsum(axis=0))
            baseline = levels[-1]
            yield np.where(sound, np.rint(uv - levels), piece).astype(np.int32)


def repeated(signal: Signal) -> Signal:
    def blocks() -> Iterator[Samples]:
        played = True
        while played:
            played = False
            for block in signal():
                played = played or bool(len(block))
                yield block

    return blocks


def pick_leads(block: Samples, have: Sequence[str], want: Sequence[str]) -> Samples:
    """The columns `want`, of which limb leads may have to be derived."""
    if have == want:
        return block
    matrix = lead_matrix(have, want)
    picked = np.rint(np.where(block <= LEAD_OFF, 0, block) @ matrix).astype(np.int32)
    for mark in MISSING, LEAD_OFF:
        picked[(block == mark) @ (matrix != 0)] = mark
    return picked
