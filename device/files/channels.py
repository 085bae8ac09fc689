"""Which channels of a file are the ECG, and which lead each one is."""

from collections.abc import Sequence

import numpy as np

from beatwise.device.leads import LIMB_LEADS, lead_matrix
from beatwise.errors import InputError
from beatwise.kernels.samples import LEADS, MAX_CHANNELS

from .formatting import count
from .names import label, lead_of, says_ecg, says_other
from .preview import preview
from .raw_file import Channel, RawFile

_SKIP = ("-", "")
_ECG_SPIKINESS = 6


def named_as_ecg(channels: Sequence[Channel]) -> list[int]:
    """The channels that their names make the likeliest to be an ECG."""
    for test in (lead_of, says_ecg, lambda name: not says_other(name)):
        if found := [i for i, channel in enumerate(channels) if test(channel.name)]:
            return found
    return list(range(len(channels)))


def choose(raw: RawFile, rate_hz: float, leads: Sequence[str] | None) -> dict[int, str]:
    """The name to use for each chosen channel, by its index. Adds to the notes."""
    channels = raw.channels
    if not channels:
        raise InputError("the file holds no signal: give an ECG recording")
    chosen = _as_told(raw, rate_hz, leads) if leads else _unaided(raw, rate_hz)
    if not chosen:
        raise InputError("--leads skips every channel: name at least one")
    for index, lead in chosen.items():
        if (stated := lead_of(channels[index].name)) not in (None, lead):
            raw.notes.append(f"The file's lead {stated} is read as {lead}, as --leads says.")
    return chosen


def _unaided(raw: RawFile, rate_hz: float) -> dict[int, str]:
    channels, notes = raw.channels, raw.notes
    chosen: dict[int, str] = {}
    if standard := _in_standard_order(raw):
        notes.append("Inferred the standard order of leads, which the limb leads bear out.")
        return standard
    for index in _likely(raw, rate_hz)[:MAX_CHANNELS]:
        if label(channels[index]) not in chosen.values() or not lead_of(channels[index].name):
            chosen[index] = label(channels[index])
    if left := [c for i, c in enumerate(channels) if i not in chosen and c.name != "digital"]:
        notes.append(f"Not used: {_listed(left)}. Choose channels with --leads.")
    if not set(chosen.values()) & set(LEADS):
        example = ",".join(("II",) if len(chosen) == 1 else LEADS[: len(chosen)])
        notes.append(f"The file names no standard lead: if you know it, give --leads {example}.")
    return chosen


def _in_standard_order(raw: RawFile) -> dict[int, str]:
    """Six or twelve nameless channels, if III, aVR, aVL and aVF follow from the first two."""
    channels = raw.channels
    if len(channels) not in (6, 12) or any(lead_of(channel.name) for channel in channels):
        return {}
    limbs = next(raw.read(range(6)), np.empty((0, 6)))
    limbs = limbs[(np.abs(limbs) < 1e30).all(axis=1)]
    if len(limbs) < 100:
        return {}
    error = limbs - limbs[:, :2] @ lead_matrix(LIMB_LEADS[:2], LIMB_LEADS)
    fits = (error.std(axis=0) < 0.1 * limbs.std(axis=0)).all()
    return dict(enumerate(LEADS[: len(channels)])) if fits else {}


def _likely(raw: RawFile, rate_hz: float) -> list[int]:
    """By name where names tell, and otherwise by which channels have beats."""
    found = named_as_ecg(raw.channels)
    if len(found) == 1 or lead_of(raw.channels[found[0]].name):
        return found
    shapes = preview(raw.read(found), len(found), rate_hz)
    enough = max(_ECG_SPIKINESS, max(shape.spikiness for shape in shapes) / 3)
    return [i for i, shape in zip(found, shapes, strict=True) if shape.spikiness >= enough] or found


def _as_told(raw: RawFile, rate_hz: float, leads: Sequence[str]) -> dict[int, str]:
    channels = raw.channels
    if any("=" in lead for lead in leads):
        return _assigned(channels, leads)
    found = [_find(channels, lead) for lead in leads]
    if None not in found and len(set(found)) == len(found):
        indexes = [index for index in found if index is not None]
        if indexes != sorted(indexes):
            raw.notes.append(
                "--leads chose channels by the file's own names; to rename one, write NUMBER=LEAD."
            )
        return {index: label(channels[index]) for index in indexes}
    indexes = list(range(len(channels)))
    if len(indexes) != len(leads):
        indexes = named_as_ecg(channels)
    if len(indexes) != len(leads):
        indexes = _likely(raw, rate_hz)
    if len(indexes) != len(leads):
        raise InputError(
            f"--leads names {count(len(leads), 'lead')} but the file has {_listed(channels)}: "
            f"name each in order (- skips one), or write NUMBER=LEAD, as in "
            f"--leads {channels[indexes[0]].number}=II"
        )
    chosen = {i: _lead(lead) for i, lead in zip(indexes, leads, strict=True) if lead not in _SKIP}
    if len(indexes) < len(channels):
        pairs = ", ".join(f"{label(channels[i])} is {lead}" for i, lead in chosen.items())
        raw.notes.append(f"Inferred which channels --leads means: {pairs}.")
    return chosen


def _assigned(channels: Sequence[Channel], leads: Sequence[str]) -> dict[int, str]:
    chosen = {}
    for item in leads:
        source, _, lead = (part.strip() for part in item.partition("="))
        numbered = (i for i, channel in enumerate(channels) if str(channel.number) == source)
        index = next(numbered, _find(channels, source))
        if index is None or index in chosen:
            raise InputError(
                f"--leads {item}: the file has {_listed(channels)}; name each at most once"
            )
        chosen[index] = _lead(lead) if lead else label(channels[index])
    return chosen


def _find(channels: Sequence[Channel], name: str) -> int | None:
    lead = lead_of(name)
    for index, channel in enumerate(channels):
        names = (channel.name.strip().lower(), label(channel).lower())
        if lead == lead_of(channel.name) if lead else name not in _SKIP and name.lower() in names:
            return index
    return None


def _lead(name: str) -> str:
    return lead_of(name) or name


def _listed(channels: Sequence[Channel]) -> str:
    names = [label(channel) for channel in channels[:MAX_CHANNELS]]
    more = len(channels) - len(names)
    return ", ".join(names) + (f" and {more} more" if more else "")
