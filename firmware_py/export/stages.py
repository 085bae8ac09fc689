"""The stages that an export can leave out."""

from collections.abc import Iterable

from beatwise.errors import InputError

# Each with the stage that it cannot do without.
STAGES = {
    "rhythm": None,
    "measurements": None,
    "st-change": "measurements",
    "pattern": None,
    "setup-check": "pattern",
}


def left_out(names: Iterable[str]) -> frozenset[str]:
    """These stages, and those that need them."""
    asked = {names} if isinstance(names, str) else set(names)
    if unknown := sorted(asked - {*STAGES}):
        raise InputError(
            f"{unknown[0]!r} cannot be left out: give --without one of {', '.join(STAGES)}"
        )
    return frozenset(name for name, needed in STAGES.items() if asked & {name, needed})


def switches(without: frozenset[str]) -> dict[str, int]:
    """The definitions for bw_stages.h."""
    return {f"BW_WITH_{name.upper().replace('-', '_')}": 0 for name in sorted(without)}
