"""What the user says about a file. It outranks what the file says."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from beatwise.errors import InputError
from beatwise.kernels.samples import rate_millihz

from .names import UV_PER_UNIT


@dataclass(frozen=True)
class Options:
    rate: float | None = None
    leads: Sequence[str] | None = None
    units: str | None = None
    scale: float | None = None
    highpass: float | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            rate_millihz(self.rate)
        if isinstance(self.leads, str):
            object.__setattr__(self, "leads", [name.strip() for name in self.leads.split(",")])
        if not all(name.isprintable() and len(name) <= 80 for name in self.leads or ()):
            raise InputError("--leads takes a name for each channel, such as I,II")
        if self.units not in (None, *UV_PER_UNIT):
            raise InputError(f"unknown unit {self.units!r}: give --units mV, uV or V")
        if self.scale is not None:
            if self.units is not None:
                raise InputError("--units and --scale both set the scale: give only one")
            if not (math.isfinite(self.scale) and 1e-6 <= abs(self.scale) <= 1e6):
                raise InputError(f"a scale of {self.scale:g}: give --scale as microvolts per count")
        if self.highpass is not None and not 0 <= self.highpass <= 50:
            raise InputError(
                f"a high-pass cut-off of {self.highpass:g} Hz: give --highpass 0 to 50"
            )
