"""Delimited text, in any usual encoding, separator and decimal mark."""

from .decoding import NotText, open_text
from .reader import read_text

__all__ = ["NotText", "open_text", "read_text"]
