"""What --frontend means for a file: the board's serial bytes, or a table of its counts."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from beatwise.device.formatting import count
from beatwise.device.sources.frontends import Decoder, Profile, get_profile, make_decoder
from beatwise.device.sources.serial.port_probe import EVIDENCE_BYTES, recognise
from beatwise.errors import InputError
from beatwise.kernels.samples import Samples

from .channels import named_as_ecg
from .names import lead_of
from .options import Options
from .raw_file import RawFile
from .recording import Recording

_CHUNK_BYTES = 1 << 18


def read_capture(path: Path, profile: Profile, options: Options) -> Recording:
    """Decode the bytes just as `monitor` would have."""
    profile = profile.override(
        rate=options.rate,
        leads=options.leads,
        units=options.units,
        scale=options.scale,
        highpass=options.highpass,
    )

    def decode(decoder: Decoder) -> Iterator[Samples]:
        with path.open("rb") as file:
            while data := file.read(_CHUNK_BYTES):
                yield decoder.feed(data)
        yield decoder.finish()

    def blocks() -> Iterator[Samples]:
        return (block for block in decode(make_decoder(profile, from_start=True)) if len(block))

    decoder = make_decoder(profile, from_start=True)
    samples = sum(map(len, decode(decoder)))
    if not samples:
        cure = name_the_board(path, profile) or "check --frontend"
        raise InputError(f"the file holds no {profile.name} samples; {cure}")
    found, notes = decoder.profile, list(decoder.notes)
    if options.rate is None and profile.rate_hz:
        if found.clock == "guess":
            raise InputError(f"{profile.name} has no sample clock: give the rate with --rate HZ")
        notes.append(_rate_note(found))
    if options.leads is None and profile.leads:
        notes.append(_leads_note(found))
    if not found.scale_known:
        notes.append(
            f"The gain of {profile.name} is not known: give --scale, in microvolts per count."
        )
    if decoder.lost_samples or decoder.skipped_bytes:
        notes.append(
            f"Skipped {count(decoder.skipped_bytes, 'byte')} outside whole frames; "
            f"marked {count(decoder.lost_samples, 'lost sample')}."
        )
    return Recording(found.format(), samples, tuple(notes), blocks)


def name_the_board(path: Path, given: Profile | None) -> str | None:
    """What to tell a user whose file looks like a known protocol, but not the `given` one."""
    with path.open("rb") as file:
        boards = recognise(file.read(EVIDENCE_BYTES))
    names = " or ".join(name for name in boards if get_profile(name).protocol != "ascii")
    cure = f"change --frontend to {names}" if given else f"give --frontend {names}"
    return f"these are a board's bytes: {cure}" if names else None


def nominal_rate(profile: Profile | None) -> float | None:
    return profile.rate_hz if profile and profile.clock != "guess" else None


def fill_in(raw: RawFile, profile: Profile, options: Options) -> None:
    """Take from the profile whatever neither the file nor the user states."""
    if not profile.limits:
        return  # no board in particular
    channels, notes = raw.channels, raw.notes
    if options.rate is None and raw.rate_hz is None and nominal_rate(profile):
        raw.rate_hz = profile.rate_hz
        notes.append(_rate_note(profile))
    ecg = named_as_ecg(channels)
    unnamed = not options.leads and not any(lead_of(channel.name) for channel in channels)
    if unnamed and len(ecg) == len(profile.leads):
        for index, lead in zip(ecg, profile.leads, strict=True):
            channels[index] = replace(channels[index], name=lead)
        notes.append(_leads_note(profile))
    raw.channels = [replace(c, highpass_hz=c.highpass_hz or profile.highpass_hz) for c in channels]


def _rate_note(profile: Profile) -> str:
    return f"Assumed {profile.name}'s usual {profile.rate_hz:g} Hz; if that is wrong, give --rate."


def _leads_note(profile: Profile) -> str:
    leads = ", ".join(profile.leads)
    return f"Assumed {profile.name}'s usual wiring, lead {leads}; if that is wrong, give --leads."
