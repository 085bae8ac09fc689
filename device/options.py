"""What the user can say about a signal, beyond its format and the model to use."""

from dataclasses import dataclass
from typing import Any

from beatwise.errors import InputError
from beatwise.kernels._core import lib

SEXES = {"female": lib.BW_SEX_FEMALE, "male": lib.BW_SEX_MALE}
_OLDEST = 120


@dataclass(frozen=True)
class ReadingOptions:
    """`trust_setup` leaves out the set-up check. `sex` and `age` choose the limits of ST elevation.

    `reference` is an earlier recording of the same person and placement, as its Analysis.
    """

    trust_setup: bool = False
    sex: str | None = None
    age: float | None = None
    reference: Any = None

    def __post_init__(self) -> None:
        if self.sex is not None and self.sex not in SEXES:
            raise InputError(f"--sex is {self.sex!r}: give female or male, or leave it out")
        if self.age is not None and not 1 <= self.age <= _OLDEST:
            raise InputError(f"--age is {self.age:g}: give 1 to {_OLDEST} years, or leave it out")
