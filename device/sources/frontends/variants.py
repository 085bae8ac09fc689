"""The versions of a front end that a decoder tells apart, for the simulator to play."""

from dataclasses import replace

from beatwise.errors import InputError

from .converters import CONVERTERS, Converter, has_converter
from .profile import Profile
from .protocentral import BOARDS, Sketch


def variants(profile: Profile) -> dict[str, Converter | Sketch]:
    """The usual one comes first."""
    if profile.name in BOARDS:
        return {**BOARDS[profile.name].sketches}
    return {**CONVERTERS} if has_converter(profile) else {}


def as_variant(profile: Profile, name: str) -> Profile:
    known = variants(profile)
    if name not in known:
        cure = f"give --variant one of {', '.join(known)}" if known else "leave out --variant"
        raise InputError(f"{profile.name} has no variant {name!r}: {cure}")
    return replace(known[name].fit(profile), variant=name)
