"""Bounds-checked access to a FlatBuffer.

The `flatbuffers` package follows offsets unchecked, and is not part of the base install.
"""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.errors import InputError


def damaged(why: str) -> InputError:
    return InputError(f"the model file is damaged ({why}): copy it or quantise it again")


def _unpack(content: bytes, code: str, position: int) -> Any:
    if not 0 <= position <= len(content) - struct.calcsize(code):
        raise damaged("an offset points outside the file")
    return struct.unpack_from(code, content, position)[0]


class Table:
    """The table that the offset at `position` points to. Fields go by their index in the schema."""

    def __init__(self, content: bytes, position: int = 0) -> None:
        self._content = content
        self._start = position + _unpack(content, "<I", position)
        vtable = self._start - _unpack(content, "<i", self._start)
        size = _unpack(content, "<H", vtable)
        if size < 4 or size > 256 or vtable + size > len(content):
            raise damaged("a table has no valid layout")
        self._offsets = struct.unpack_from(f"<{size // 2 - 2}H", content, vtable + 4)

    def _field(self, index: int) -> int | None:
        offset = self._offsets[index] if index < len(self._offsets) else 0
        return self._start + offset if offset else None

    def _vector(self, index: int, item_bytes: int, limit: int | None) -> tuple[int, int]:
        position = self._field(index)
        if position is None:
            return 0, 0
        position += _unpack(self._content, "<I", position)
        count = _unpack(self._content, "<I", position)
        if position + 4 + count * item_bytes > len(self._content):
            raise damaged("a list runs past the end of the file")
        if limit is not None and count > limit:
            raise InputError(
                f"the model file has a list of {count} entries where at most {limit} are "
                "supported: it is damaged, or the network must be made smaller"
            )
        return position + 4, count

    def scalar(self, index: int, code: str, default: float = 0) -> Any:
        """A number, of the type that `code` has in `struct`."""
        position = self._field(index)
        return default if position is None else _unpack(self._content, "<" + code, position)

    def table(self, index: int) -> "Table | None":
        position = self._field(index)
        return None if position is None else Table(self._content, position)

    def tables(self, index: int, limit: int) -> list["Table"]:
        start, count = self._vector(index, 4, limit)
        return [Table(self._content, start + 4 * item) for item in range(count)]

    def array(self, index: int, dtype: str, limit: int | None = None) -> NDArray[Any]:
        """A read-only view, with no copy."""
        start, count = self._vector(index, np.dtype(dtype).itemsize, limit)
        return np.frombuffer(self._content, dtype, count, start)

    def integers(self, index: int, limit: int) -> tuple[int, ...]:
        start, count = self._vector(index, 4, limit)
        return struct.unpack_from(f"<{count}i", self._content, start)

    def text(self, index: int) -> str:
        """A short name, made safe to print."""
        start, count = self._vector(index, 1, None)
        raw = self._content[start : start + min(count, 64)]
        return "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in raw)
