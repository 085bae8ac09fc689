"""The runs behind the manual's tables. `beatwise reproduce --all` makes those that are missing."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from beatwise.device.model import load_model

from .catalogue import FAIR_FEATURES, FAIR_NETWORKS, FAIR_SHIPPED, METHODS
from .results import Result, fair_stem, is_outdated, model_digest, paper_stem, read_result
from .settings import ALL_PATIENTS, COHORT, PTB, Settings, command_line

_CPU_MINUTES = 30
# Where the paper's own protocol would leave each network only a few epochs in that time.
# The one method whose own data we have gets no limit.
_AFFORDABLE: dict[str, dict[str, Any]] = {
    "lead-search": {"cpu_minutes": 90, "folds": 5},
    "split-leakage": {"folds": 3, "rate": 100},
    "lstm-lead-ii": {"rate": 100},
    "lstm-12-lead": {"rate": 100},
    "lstm-any-rate": {"cpu_minutes": None},
}


class Run(NamedTuple):
    name: str
    settings: Settings
    fair: bool = False

    @property
    def command(self) -> str:
        return command_line(self.name, self.settings.given(), fair=self.fair)

    def path(self, folder: Path) -> Path:
        stem = fair_stem(self.name) if self.fair else paper_stem(self.name, self.settings)
        return folder / f"{stem}.json"

    def result(self, folder: Path) -> Result | None:
        """None unless `folder` has it from this very command, and today's protocol."""
        if not self.path(folder).exists():
            return None
        result = read_result(self.path(folder))
        current = not is_outdated(result) and result["request"]["settings"] == self.settings.given()
        return result if current else None

    def is_due(self, folder: Path) -> bool:
        """Also if it scored a model that has been replaced since."""
        result = self.result(folder)
        if result is None:
            return True
        shipped = FAIR_SHIPPED.get(self.name)
        return bool(shipped and result["model"] != model_digest(load_model(shipped)))


def paper_runs(name: str) -> list[Run]:
    taken = METHODS[name].settings
    settings = Settings(cpu_minutes=_CPU_MINUTES if "cpu_minutes" in taken else None)
    settings = replace(settings, **_AFFORDABLE.get(name, {}))
    runs = {PTB: settings}
    if "database" in taken:
        runs[COHORT] = replace(settings, database=COHORT, rate=None)
        runs[ALL_PATIENTS] = replace(settings, database=ALL_PATIENTS, rate=None, folds=None)
    if name == "split-leakage":
        # No network of its size can learn 12,000 patients by heart from ten beats of each.
        del runs[ALL_PATIENTS]
    return [Run(name, each) for each in runs.values()]


FAIR_RUNS = [
    Run(name, Settings(), fair=True) for name in (*FAIR_SHIPPED, *FAIR_FEATURES, *FAIR_NETWORKS)
]
RUNS = [*(run for name in METHODS for run in paper_runs(name)), *FAIR_RUNS]
