"""What a run may change from the paper."""

from dataclasses import asdict, dataclass
from typing import Any

from beatwise.errors import InputError

PTB, COHORT, ALL_PATIENTS = "ptb", "ptbxl", "ptbxl-all"
DATABASES = {PTB: "PTB", COHORT: "PTB-XL cohort", ALL_PATIENTS: "PTB-XL"}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None keeps the paper's value.

    `patients` caps each class (in each fold of PTB-XL), `per_record` caps the beats or segments
    taken from a record, and `rate` is the rate in Hz at which the method works. `database` is a key
    of DATABASES. `cpu_minutes` is shared equally among all the networks that a run trains.
    """

    epochs: int | None = None
    folds: int | None = None
    patients: int | None = None
    per_record: int | None = None
    rate: int | None = None
    learning_rate: float | None = None
    seed: int = 0
    database: str | None = None
    cpu_minutes: int | None = None

    def __post_init__(self) -> None:
        if self.learning_rate is not None and not 0 < self.learning_rate <= 1:
            raise InputError(f"a learning rate of {self.learning_rate} is no use: give 0 < X <= 1")
        if self.database not in (None, *DATABASES):
            raise InputError(f"there is no database {self.database!r}: give {', '.join(DATABASES)}")
        if self.cpu_minutes is not None and not self.cpu_minutes > 0:
            raise InputError(f"{self.cpu_minutes} CPU-minutes train nothing: give 1 or more")

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value and value != PTB}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def command_line(name: str, given: dict[str, Any], *, fair: bool) -> str:
    flags = "".join(f" {flag(setting)} {value}" for setting, value in given.items())
    return f"beatwise reproduce {name}{' --fair' * fair} --data DIR{flags}"
