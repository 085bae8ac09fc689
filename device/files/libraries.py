"""Calling a library that reads a file: on a bad one it may raise anything, and quote the file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from beatwise.errors import InputError

MAX_WHOLE_BYTES = 1 << 27


@contextmanager
def guarded(problem: str) -> Iterator[list[warnings.WarningMessage]]:
    """Nothing that the library says gets out, since it may hold a name or a birth date.

    Gives the warnings that it raised.
    """
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield caught
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise
        raise InputError(f"{problem}: copy or export it again") from None


def check_size(kind: str, size_bytes: int) -> None:
    """For a format that has to be read whole."""
    if size_bytes > MAX_WHOLE_BYTES:
        raise InputError(
            f"{kind} is read whole, up to {MAX_WHOLE_BYTES >> 20} MB unpacked: "
            "save the signal as CSV, EDF or .npy, which may be larger"
        )
