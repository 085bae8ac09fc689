"""Serial front ends: what each board is, and its protocol as a pure decoder and encoder."""

from .converters import Converter, has_converter, recognise_converter
from .profile import Profile
from .profiles import PROFILES, get_profile
from .protocol import Decoder, Encoder, make_decoder, make_encoder

__all__ = [
    "PROFILES",
    "Converter",
    "Decoder",
    "Encoder",
    "Profile",
    "get_profile",
    "has_converter",
    "make_decoder",
    "make_encoder",
    "recognise_converter",
]
