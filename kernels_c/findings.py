"""The findings of a `bw_event` as Python values, by the table in bw_findings.h."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any

from beatwise.kernels._core import ffi, lib

from .samples import LEADS, RATE_HZ

EVENT_NAMES: list[str] = ffi.string(lib.bw_event_names()).decode().split()


@dataclass(frozen=True, slots=True)
class Declared:
    """A row of the table. `group` is the nested object that holds the key, or empty."""

    row: Any
    type: int
    group: str
    key: str
    words: list[str]

    def value(self, found: Any, slots: Sequence[str]) -> Any:
        if not lib.bw_finding_is_known(found, self.row):
            return None
        number = lib.bw_finding_get(found, self.row, 0)
        match self.type:
            case lib.BW_TYPE_WORD:
                return self.words[number] if number < len(self.words) else "other"
            case lib.BW_TYPE_FLAG:
                return bool(number)
            case lib.BW_TYPE_TENTHS:
                return number / 10
            case lib.BW_TYPE_TICKS | lib.BW_TYPE_TIME:
                return number / RATE_HZ
            case lib.BW_TYPE_LEADS:
                return [name for slot, name in enumerate(slots) if number >> slot & 1]
            case lib.BW_TYPE_PER_LEAD:
                numbers = (lib.bw_finding_get(found, self.row, at) for at in range(len(slots)))
                return {
                    name: None if each == lib.BW_SLOT_UNMEASURED else each
                    for name, each in zip(slots, numbers, strict=True)
                    if each != lib.BW_SLOT_ABSENT
                }
        return number


def _declared(row: Any) -> Declared:
    group, _, key = ffi.string(row.key).decode().rpartition(".")
    return Declared(row, row.type, group, key, ffi.string(row.words).decode().split())


TABLE = [_declared(row) for row in takewhile(bool, map(lib.bw_finding_at, count()))]
# By bw_event_kind.
CARRIED = [[d for d in TABLE if d.row.events >> kind & 1] for kind in range(len(EVENT_NAMES))]


def unknown_names(channels: int) -> list[str]:
    """For channels that nothing names."""
    return [f"ECG{number if number > 1 else ''}" for number in range(1, channels + 1)]


def slot_names(leads: Sequence[str]) -> list[str]:
    """What a finding calls each of its slots, in a signal with these channels."""
    return [*LEADS, *(name for name in leads if name not in LEADS)][: lib.BW_SLOTS]


def read_findings(event: Any, slots: Sequence[str]) -> dict[str, Any]:
    """Every finding that this kind of event carries; None for one that is not known."""
    found = ffi.addressof(event.found)
    values: dict[str, Any] = {}
    for each in CARRIED[event.kind]:
        holder = values.setdefault(each.group, {}) if each.group else values
        holder[each.key] = each.value(found, slots)
    return values


def no_findings(event_name: str) -> dict[str, Any]:
    if event_name not in EVENT_NAMES:
        return {}
    event = ffi.new("bw_event *", {"kind": EVENT_NAMES.index(event_name)})
    return read_findings(event, ())


def delay_event(event: Any, ticks: int) -> None:
    """Move an event, and every moment that it names, to a later time."""
    event.tick += ticks
    found = ffi.addressof(event.found)
    for each in TABLE:
        if each.type == lib.BW_TYPE_TIME and lib.bw_finding_is_known(found, each.row):
            moment = min(lib.bw_finding_get(found, each.row, 0) + ticks, 2**63 - 1)
            lib.bw_finding_set(found, each.row, 0, moment)
