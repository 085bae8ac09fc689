"""What the signal path reports. Times are seconds from the first sample."""

import json
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from beatwise.kernels.findings import no_findings

LOG_VERSION = 1

INFARCT = "infarct-pattern"
NO_INFARCT = "no-infarct-pattern"
UNREADABLE = "unreadable"

DISCLAIMER = (
    "Beatwise is a research tool, not a medical device. If you have symptoms, call emergency "
    "services. Wear electrodes only on battery-powered or isolated equipment."
)


@dataclass(frozen=True, slots=True)
class Event:
    """Each key of `findings` can also be read as an attribute. docs/formats.md lists them."""

    event: ClassVar[str]
    time_s: float
    findings: dict[str, Any] = field(default_factory=dict, kw_only=True, hash=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `monitor --jsonl` prints."""
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        findings = values.pop("findings") or no_findings(self.event)
        return (
            {"event": self.event} | values | {k: v for k, v in findings.items() if k not in values}
        )

    def __getattr__(self, key: str) -> Any:
        if key != "findings" and not key.startswith("_"):
            findings = self.findings if key in self.findings else no_findings(self.event)
            if key in findings:
                return findings[key]
        raise AttributeError(f"a {type(self).__name__} has no {key!r}")

    def __getitem__(self, key: str) -> Any:
        """Fields can be read as from the JSON, too."""
        return self.to_dict()[key]


@dataclass(frozen=True, slots=True)
class Beat(Event):
    """An R peak. `cause` is a short code, such as `ectopic`, for why it has no probability."""

    event: ClassVar[str] = "beat"
    probability: float | None
    rr_s: float | None = None
    cause: str | None = None


@dataclass(frozen=True, slots=True)
class Verdict(Event):
    """The rolling verdict, once a second. `reason` spells out `cause` and says what to do.

    `sites` holds a probability for each infarct site that the model knows, and `site` names the
    likely ones when the verdict is an infarct pattern.
    """

    event: ClassVar[str] = "verdict"
    verdict: str
    probability: float | None
    heart_rate_bpm: float | None
    changed: bool
    cause: str | None = None
    reason: str | None = None
    site: str | None = None
    sites: dict[str, float] | None = None


@dataclass(frozen=True, slots=True)
class Gap(Event):
    """Samples are missing from `time_s` on. `duration_s` is None while the gap is open."""

    event: ClassVar[str] = "gap"
    duration_s: float | None
    cause: str


@dataclass(frozen=True, slots=True)
class Status(Event):
    """Anything else worth telling: a connection, a measured rate, a full disk."""

    event: ClassVar[str] = "status"
    message: str
    details: dict[str, Any] | None = None


@dataclass(frozen=True, slots=True)
class Finding(Event):
    """A kind of event that consists of its findings alone. `event` says which."""

    name: str

    @property
    def event(self) -> str:  # type: ignore[override]
        return self.name

    def to_dict(self) -> dict[str, Any]:
        return {"event": self.name, "time_s": self.time_s} | self.findings


@dataclass(frozen=True, slots=True)
class Summary(Event):
    """The last event: the verdict on all the readable signal. `time_s` is the signal's length."""

    event: ClassVar[str] = "summary"
    verdict: str
    probability: float | None
    heart_rate_bpm: float | None
    cause: str | None
    reason: str | None
    site: str | None
    sites: dict[str, float] | None
    model: str | None
    threshold: float | None
    beats: int
    classified_beats: int
    readable_s: float
    infarct_pattern_s: float
    gaps: int
    gap_s: float


def json_line(event: Event) -> str:
    return json.dumps(event.to_dict()) + "\n"
