"""An opened file, ready for the signal path."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import Profile
from beatwise.errors import InputError
from beatwise.kernels.samples import Samples, rate_millihz

from .channels import choose, modified_notes
from .options import Options
from .raw_file import MAX_RATE_HZ, MIN_RATE_HZ, RawFile
from .scale import find_scale

MAX_DAYS = 31


@dataclass(frozen=True)
class Recording:
    """`blocks()` reads the file afresh, as int32 microvolts shaped (samples, channels).

    `samples` counts gaps too. `notes` says what was inferred, overridden or left out. `model`
    and `threshold` are those of the live run, for a session that `monitor` recorded.
    """

    format: SignalFormat
    samples: int
    notes: tuple[str, ...]
    blocks: Callable[[], Iterator[Samples]]
    model: str | None = None
    threshold: float | None = None


def interpret(raw: RawFile, options: Options, profile: Profile | None) -> Recording:
    """Settle the rate, the leads and the scale."""
    rate_hz = options.rate or raw.rate_hz
    if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"the file's sample rate is {rate_hz:g} Hz, outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz: "
            "record at a rate in that range"
        )
    rate_millihz(rate_hz)
    assert rate_hz is not None
    if raw.rate_hz and abs(rate_hz / raw.rate_hz - 1) > 0.002:
        raw.notes.append(
            f"The file gives {raw.rate_hz:g} Hz; using {rate_hz:g} Hz, as --rate says."
        )
    if raw.samples > MAX_DAYS * 86400 * rate_hz:
        raise InputError(f"the recording spans more than {MAX_DAYS} days: split it")
    chosen = choose(raw, rate_hz, options.leads)
    names = [*(raw.channels[index].name for index in chosen), *(options.leads or ())]
    raw.notes += (torso := modified_notes(names, chosen.values()))
    scale = find_scale(raw, chosen, rate_hz, options, profile)
    highpass_hz = max(raw.channels[index].highpass_hz for index in chosen)
    highpass_hz = highpass_hz if options.highpass is None else options.highpass
    return Recording(
        SignalFormat(float(rate_hz), tuple(chosen.values()), scale.known, highpass_hz, bool(torso)),
        raw.samples,
        tuple(raw.notes),
        lambda: map(scale.apply, raw.read(list(chosen))),
    )
