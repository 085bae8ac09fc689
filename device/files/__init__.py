"""ECG files as people have them: text, arrays, clinical formats and captured bytes."""

from .folders import find_recordings
from .opening import open_recording
from .recording import Recording

__all__ = ["Recording", "find_recordings", "open_recording"]
