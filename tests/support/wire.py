"""Bytes as a front end would send them."""

import numpy as np

from beatwise.device.sources.frontends import get_profile, make_encoder


def complete(name):
    """The profile, with a rate and leads where it leaves them to the stream."""
    profile = get_profile(name)
    return profile if profile.rate_hz else profile.override(rate=500, leads=["I", "II"])


def encode(profile, signal_uv, block=50):
    encoder = make_encoder(profile)
    blocks = (signal_uv[at : at + block] for at in range(0, len(signal_uv), block))
    return encoder.greeting + b"".join(map(encoder.encode, blocks))


def decode(decoder, data, sizes=()):
    """All the samples in `data`, which is fed in pieces of `sizes` and then the rest."""
    blocks = []
    for size in [*sizes, len(data)]:
        if data:
            blocks.append(decoder.feed(data[:size]))
            data = data[size:]
    blocks = [block for block in [*blocks, decoder.finish()] if len(block)]
    return np.concatenate(blocks) if blocks else decoder.missing(0)
