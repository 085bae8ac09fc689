"""What `monitor --record` stored, read as the very samples that the live run analysed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatwise.device.leads import LIMB_LEADS
from beatwise.device.model import shipped_models
from beatwise.device.recorder import RecordedSession, find_sessions, recorded_part
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MISSING

from .channels import modified_notes
from .options import Options
from .raw_file import OFF, Channel, RawFile, Values
from .recording import Recording, interpret
from .wfdb_file import header_of


def session_at(path: Path) -> RecordedSession | None:
    """`path` is a folder with one session, a session's name within its folder, or one part."""
    if path.is_dir() and not header_of(path):
        sessions = find_sessions(path)
        if len(sessions) > 1:
            raise InputError(
                f"the folder holds several sessions: name one, as {path / sessions[0].name}"
            )
        return sessions[0] if sessions else None
    if not path.exists():
        for session in find_sessions(path.parent) if path.name.startswith("ecg_") else ():
            if session.name == path.name:
                return session
    header = header_of(path)
    return recorded_part(header) if header else None


def read_session(session: RecordedSession, options: Options) -> Recording:
    format = session.format
    if options != Options():
        return interpret(_raw_file(session), options, None)
    notes = modified_notes(_names(format), format.leads)
    recording = Recording(format, session.samples, tuple(notes), session.blocks)
    if session.model in shipped_models():
        return replace(recording, model=session.model, threshold=session.threshold)
    note = "The live run used a model file: give it with --model for the same verdicts."
    return replace(recording, notes=(*notes, note)) if session.model else recording


def _names(format: SignalFormat) -> list[str]:
    torso = LIMB_LEADS[:3] if format.modified else ()
    return [f"ML{lead}" if lead in torso else lead for lead in format.leads]


def _raw_file(session: RecordedSession) -> RawFile:
    format = session.format
    channels = [
        Channel(i + 1, lead, 1.0 if format.scale_known else None, highpass_hz=format.highpass_hz)
        for i, lead in enumerate(_names(format))
    ]

    def read(indexes: Sequence[int]) -> Iterator[Values]:
        for block in session.blocks():
            uv = block[:, list(indexes)]
            yield np.select([uv == MISSING, uv == LEAD_OFF], [np.nan, OFF], uv)

    return RawFile(channels, format.rate_hz, session.samples, read)
