"""What must be known about a board to turn its numbers into microvolts of named leads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatwise.device.leads import modified_leads
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MAX_CHANNELS, Samples, rate_millihz, to_microvolts

UNUSED = "-"
_UV_PER_UNIT = {"uV": 1.0, "mV": 1e3, "V": 1e6}


@dataclass(frozen=True)
class Profile:
    """Microvolts are (count - offset) * uv_per_count. `limits` is the range of a count.

    `wiring` names the lead on each of the board's channels, with UNUSED for one to leave out; if
    it is empty or `rate_hz` is None, the stream has to tell. `clock` says how far `rate_hz` can
    be trusted: it comes from a `crystal`, is merely `stated`, or is a `guess` for a board that
    has no sample clock. Without `lead_off_paced`, reports of lead-off come at a pace of their
    own. A board that `resets` does so when its port is opened. `other_bauds` are those of its
    other sketches, and `variant` is the one to play. What is `_given` was chosen by the user.
    """

    name: str
    description: str
    protocol: str
    baud: int
    rate_hz: float | None = None
    clock: Literal["crystal", "stated", "guess"] = "stated"
    wiring: tuple[str, ...] = ()
    uv_per_count: float = 1.0
    offset: float = 0.0
    limits: tuple[int, int] | None = None
    scale_known: bool = True
    scale_given: bool = False
    highpass_hz: float = 0.0
    lead_off_paced: bool = True
    resets: bool = False
    other_bauds: tuple[int, ...] = ()
    variant: str | None = None
    rate_given: bool = False
    wiring_given: bool = False
    highpass_given: bool = False
    modified: bool = False

    @property
    def leads(self) -> tuple[str, ...]:
        return tuple(lead for lead in self.wiring if lead != UNUSED)

    @property
    def channels(self) -> list[int]:
        """Where on the board each of `leads` is."""
        return [index for index, lead in enumerate(self.wiring) if lead != UNUSED]

    def format(self, rate_hz: float | None = None) -> SignalFormat:
        rate_hz = rate_hz or self.rate_hz
        rate_millihz(rate_hz)
        assert rate_hz is not None
        return SignalFormat(rate_hz, self.leads, self.scale_known, self.highpass_hz, self.modified)

    def override(
        self,
        *,
        baud: int | None = None,
        rate: float | None = None,
        leads: Sequence[str] | None = None,
        units: str | None = None,
        scale: float | None = None,
        highpass: float | None = None,
    ) -> "Profile":
        """This profile with the user's settings, named as the flags are."""
        changes: dict[str, Any] = {}
        if baud is not None:
            if not 50 <= baud <= 12_000_000:
                raise InputError(f"a baud rate of {baud} is outside 50 to 12000000: check --baud")
            changes |= {"baud": baud, "other_bauds": ()}
        if rate is not None:
            rate_millihz(rate)
            changes |= {"rate_hz": rate, "clock": "stated", "rate_given": True}
        if leads is not None:
            changes |= {"wiring": _wiring(leads), "wiring_given": True}
            changes["modified"] = bool(modified_leads([leads] if isinstance(leads, str) else leads))
        if units is not None or scale is not None:
            changes |= self._scaling(units, scale)
        if highpass is not None:
            if not 0 <= highpass <= 50:
                raise InputError(f"a high-pass cut-off of {highpass:g} Hz: give --highpass 0 to 50")
            changes |= {"highpass_hz": highpass, "highpass_given": True}
        return replace(self, **changes)

    def _scaling(self, units: str | None, scale: float | None) -> dict[str, Any]:
        changes: dict[str, Any] = {"scale_known": True, "scale_given": True}
        if self.protocol == "ascii":
            # Another scale means another converter, whose range is not known.
            changes["limits"] = None
        if units is None:
            assert scale is not None
            if not (math.isfinite(scale) and 1e-6 <= abs(scale) <= 1e6):
                raise InputError(f"a scale of {scale:g}: give --scale as microvolts per count")
            return changes | {"uv_per_count": scale}
        if scale is not None:
            raise InputError("--units and --scale both set the scale: give only one")
        if self.protocol != "ascii":
            raise InputError(f"{self.name} sends counts, which have no unit: use --scale instead")
        if units not in _UV_PER_UNIT:
            raise InputError(f"unknown unit {units!r}: give --units mV, uV or V")
        return changes | {"uv_per_count": _UV_PER_UNIT[units], "offset": 0.0}

    def to_microvolts(self, counts: ArrayLike) -> Samples:
        """A count that is not finite becomes MISSING."""
        with np.errstate(over="ignore"):
            from_rest = np.subtract(counts, self.offset, dtype=np.float64)
            return to_microvolts(from_rest * (self.uv_per_count / 1000))

    def to_counts(self, block_uv: Samples) -> NDArray[np.int64]:
        """What the board's converter would read, clipping included. A gap reads as 0 uV."""
        uv = np.where(block_uv <= LEAD_OFF, 0, block_uv)
        counts = np.rint(uv / self.uv_per_count + self.offset)
        return (counts.clip(*self.limits) if self.limits else counts).astype(np.int64)


def _wiring(leads: Sequence[str]) -> tuple[str, ...]:
    if isinstance(leads, str):
        leads = [name.strip() for name in leads.split(",")]
    if len(leads) > 4 * MAX_CHANNELS or not all(name and name.isprintable() for name in leads):
        raise InputError("--leads takes a name for each channel, such as I,II; - skips a channel")
    names = iter(SignalFormat(250, tuple(name for name in leads if name != UNUSED)).leads)
    return tuple(name if name == UNUSED else next(names) for name in leads)
