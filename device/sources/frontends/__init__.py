"""Serial front ends: what each board is, and its protocol as a pure decoder and encoder."""

from .profile import Profile
from .profiles import PROFILES, get_profile
from .protocol import Decoder, Encoder, make_decoder, make_encoder

__all__ = [
    "PROFILES",
    "Decoder",
    "Encoder",
    "Profile",
    "get_profile",
    "make_decoder",
    "make_encoder",
]
