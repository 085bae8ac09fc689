"""Everything that runs where the ECG is: sources, models, back ends and the live monitor."""

from .analysis import Analysis, analyze
from .events import Beat, Event, Finding, Gap, Status, Summary, Verdict
from .monitoring import monitor

__all__ = [
    "Analysis",
    "Beat",
    "Event",
    "Finding",
    "Gap",
    "Status",
    "Summary",
    "Verdict",
    "analyze",
    "monitor",
]
