"""What a report is about."""

from dataclasses import dataclass

from beatwise.device.analysis import Analysis
from beatwise.device.files import Recording
from beatwise.device.median_beat import MedianBeat
from beatwise.device.model import Model


@dataclass(frozen=True)
class Subject:
    """`start_s` is added to every time that is printed.

    `reference` is the beat that ST was compared with, if that is from outside the recording.
    """

    title: str
    recording: Recording
    analysis: Analysis
    model: Model | None = None
    backend: str | None = None
    start_s: float = 0.0
    reference: MedianBeat | None = None
