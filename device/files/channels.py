"""Which channels of a file are the ECG, and which lead each one is."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from beatwise.device.formatting import count
from beatwise.device.leads import LIMB_LEADS, lead_matrix, modified_leads
from beatwise.device.reasons import PLACEMENTS
from beatwise.errors import InputError
from beatwise.kernels.findings import unknown_names
from beatwise.kernels.samples import LEADS, MAX_CHANNELS

from .names import label, lead_of, own_name, says_ecg, says_other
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


def modified_notes(names: Sequence[str], used: Collection[str]) -> list[str]:
    """For each lead in use that one of `names` says was taken on the torso."""
    return [
        f"ML{lead} is a modified lead, taken on the torso. It is read as lead {lead}, "
        "but its waves can differ from that lead's."
        for lead in modified_leads(names)
        if lead in used
    ]


def _unaided(raw: RawFile, rate_hz: float) -> dict[int, str]:
    channels, notes = raw.channels, raw.notes
    chosen: dict[int, str] = {}
    if standard := _in_standard_order(raw):
        notes.append("Inferred the standard order of leads, because the limb leads agree with it.")
        return standard
    for index, name in _named(channels, _likely(raw, rate_hz)[:MAX_CHANNELS]).items():
        if name not in chosen.values() or name not in LEADS:
            chosen[index] = name
    if left := [c for i, c in enumerate(channels) if i not in chosen and c.name != "digital"]:
        notes.append(f"Not used: {_listed(left)}. Choose channels with --leads.")
    if not set(chosen.values()) & set(LEADS):
        notes.append(
            f"The file names no standard lead. If you know it, give --leads: {PLACEMENTS}."
        )
    return chosen


def _named(channels: Sequence[Channel], indexes: Sequence[int]) -> dict[int, str]:
    """Each channel's own name, or else the next of ECG, ECG2 and so on."""
    names = {index: own_name(channels[index]) for index in indexes}
    taken = {name.upper() for name in names.values() if name}
    spare = (name for name in unknown_names(len(names)) if name not in taken)
    return {index: name or next(spare) for index, name in names.items()}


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
    asks_for_spare = any(re.match(r"(?i)ECG\d*\b", lead) for lead in leads)
    given = _named(channels, _likely(raw, rate_hz)) if asks_for_spare else {}
    if any("=" in lead for lead in leads):
        return _assigned(channels, leads, given)
    found = [_find(channels, lead, given) for lead in leads]
    if None not in found and len(set(found)) == len(found):
        indexes = [index for index in found if index is not None]
        if indexes != sorted(indexes):
            raw.notes.append(
                "--leads chose channels by the file's own names; to rename one, write NUMBER=LEAD."
            )
        return {i: given.get(i, name) for i, name in _named(channels, indexes).items()}
    indexes = list(range(len(channels)))
    if len(indexes) != len(leads):
        indexes = named_as_ecg(channels)
    if len(indexes) != len(leads):
        indexes = _likely(raw, rate_hz)
    if list(leads) == ["ECG"]:
        indexes = indexes[:1]  # it claims no placement, so no choice is wrong
    if len(indexes) != len(leads):
        raise InputError(
            f"--leads names {count(len(leads), 'lead')} but the file has {_listed(channels)}: "
            "name each in order (- skips one), or write NUMBER=LEAD, as in "
            f"{channels[indexes[0]].number}={_lead(leads[0]) if leads[0] not in _SKIP else 'I'}"
        )
    chosen = {i: _lead(lead) for i, lead in zip(indexes, leads, strict=True) if lead not in _SKIP}
    if len(indexes) < len(channels):
        pairs = ", ".join(f"{label(channels[i])} is {lead}" for i, lead in chosen.items())
        raw.notes.append(f"Inferred which channels --leads means: {pairs}.")
    return chosen


def _assigned(
    channels: Sequence[Channel], leads: Sequence[str], given: Mapping[int, str]
) -> dict[int, str]:
    chosen = {}
    for item in leads:
        source, _, lead = (part.strip() for part in item.partition("="))
        numbered = (i for i, channel in enumerate(channels) if str(channel.number) == source)
        index = next(numbered, _find(channels, source, given))
        if index is None or index in chosen:
            raise InputError(
                f"--leads {item}: the file has {_listed(channels)}; name each at most once"
            )
        chosen[index] = _lead(lead)
    return chosen | _named(channels, [index for index, lead in chosen.items() if not lead])


def _find(channels: Sequence[Channel], name: str, given: Mapping[int, str]) -> int | None:
    """By the file's name for it, its label, or the name that it is `given` for want of one."""
    lead = lead_of(name)
    for index, channel in enumerate(channels):
        names = [n.lower() for n in (channel.name.strip(), label(channel), given.get(index, ""))]
        if lead == lead_of(channel.name) if lead else name not in _SKIP and name.lower() in names:
            return index
    return None


def _lead(name: str) -> str:
    return lead_of(name) or name


def _listed(channels: Sequence[Channel]) -> str:
    names = [label(channel) for channel in channels[:MAX_CHANNELS]]
    more = len(channels) - len(names)
    return ", ".join(names) + (f" and {more} more" if more else "")
