"""Whatever the table of findings declares reaches the frame, the JSON and the line output."""

import json
import pickle
import struct
import zlib

import pytest

from beatwise.device.event_reader import EventReader
from beatwise.device.events import Beat, Finding, json_line
from beatwise.device.live.printers import plain_line
from beatwise.kernels import frame
from beatwise.kernels._core import ffi, lib
from beatwise.kernels.findings import CARRIED, EVENT_NAMES, TABLE

READ = EventReader(["a", "b", "c", "d"])
LATER = len(EVENT_NAMES)


def full_event(kind, carried, value):
    event = ffi.new("bw_event *", {"kind": kind, "tick": 1000})
    for each in carried:
        for slot in range(lib.BW_SLOTS if each.type == lib.BW_TYPE_PER_LEAD else 1):
            number = len(each.words) - 1 if each.words else value + slot
            lib.bw_finding_set(ffi.addressof(event.found), each.row, slot, number)
    return event


def split(data):
    """Each frame's type, sequence number and payload, by the manual of version 1."""
    while data:
        sync, version, kind, length, _, sequence = struct.unpack_from("<2s4BI", data)
        assert (sync, version) == (b"\xbe\xa7", 1)
        assert data[10 + length : 14 + length] == struct.pack("<I", zlib.crc32(data[: 10 + length]))
        yield kind, sequence, data[10 : 10 + length]
        data = data[14 + length :]


def test_numbers_and_keys_are_used_once():
    assert len({each.row.number for each in TABLE}) == len(TABLE)
    for carried in CARRIED:
        assert len({(each.group, each.key) for each in carried}) == len(carried)


@pytest.mark.parametrize("kind", [kind for kind, carried in enumerate(CARRIED) if carried])
@pytest.mark.parametrize("value", [7, -30000, 2**40 + 9999])
def test_every_finding_crosses_the_wire_and_is_printed(kind, value):
    sent = full_event(kind, CARRIED[kind], value)
    [received] = frame.FrameDecoder().feed(frame.encode_events([sent]))
    assert ffi.buffer(received.event)[:] == ffi.buffer(sent)[:]
    event = READ(received.event)
    assert pickle.loads(pickle.dumps(event)) == event
    printed = json.loads(json_line(event))
    for each in CARRIED[kind]:
        assert (printed[each.group] if each.group else printed)[each.key] is not None
        assert event[each.group or each.key] == getattr(event, each.group or each.key)
        if isinstance(event, Finding):
            assert each.key in plain_line(event)


def test_a_version_1_receiver_sees_an_unbroken_count_of_the_events_it_knows():
    events = [full_event(kind, TABLE, 2**40) for kind in (0, LATER, 1, LATER + 9, 4)]
    known = [each for each in split(frame.encode_events(events)) if each[0] <= 5]
    assert [(kind, sequence, payload[16]) for kind, sequence, payload in known] == [
        (3, 0, 0),
        (3, 1, 1),
        (3, 2, 4),
    ]


def test_lost_findings_are_counted_and_never_pass_to_another_event():
    first, second = (full_event(LATER, TABLE[:1], value) for value in (1, 2))
    beat, bare = full_event(0, TABLE[:1], 3), ffi.new("bw_event *", {"tick": 1001})
    data = frame.encode_events([first, second, beat, bare, first])
    sizes = [14 + len(payload) for _, _, payload in split(data)]
    pieces = [data[sum(sizes[:at]) :][:size] for at, size in enumerate(sizes)]
    del pieces[3], pieces[1]  # the beat's own frame, and `second`
    frames = frame.FrameDecoder().feed(b"".join(pieces))
    assert [each.lost for each in frames] == [0, 0, 1]
    assert not any(frames[1].event.found.known)


def test_what_a_later_release_adds_is_passed_over():
    event = full_event(4, CARRIED[4], 7)
    data = frame.encode_events([event])
    head = b"\xbe\xa7\x01\x06\x0e\xf1\0\0\0\0" + struct.pack("<Q6B", 1000, 4, 0, 127, 2, 9, 9)
    cut = len(data) - 34
    more = data[:cut] + head + struct.pack("<I", zlib.crc32(head)) + data[cut:]
    [received] = frame.FrameDecoder().feed(more)
    assert READ(received.event) == READ(event)
    assert "does not know" in READ(full_event(LATER, (), 0)).message


def test_a_new_kind_of_event_has_a_line():
    event = Finding(2.0, "pulse", findings={"width_ms": 80, "uv": {"II": 5, "V1": None}, "x": None})
    assert plain_line(event) == "    2.00 s  pulse    width_ms: 80  uv: II 5"
    assert event.to_dict()["event"] == "pulse"
    with pytest.raises(AttributeError):
        Beat(1.0, 0.5).width_ms  # noqa: B018
