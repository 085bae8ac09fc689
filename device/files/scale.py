"""The amplitude scale: as told, as the file states, as its values imply, or unknown."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from beatwise.device.sources.frontends import Profile, has_converter, recognise_converter
from beatwise.kernels.samples import LEAD_OFF, LEADS, Samples, to_microvolts

from .names import UV_PER_UNIT
from .options import Options
from .preview import Shape, preview
from .raw_file import OFF, RawFile, Values

_NOMINAL_UV = 1500
_PLAUSIBLE_UV = (300, 6000)


@dataclass(frozen=True)
class Scale:
    """Per channel. Unless `known`, the gain only makes the signal about as large as an ECG."""

    uv_per_unit: Values
    zero: Values
    known: bool = True

    def apply(self, values: Values) -> Samples:
        with np.errstate(over="ignore", invalid="ignore"):
            mv = values - self.zero
            mv *= self.uv_per_unit / 1000
        uv = to_microvolts(mv)
        uv[values == OFF] = LEAD_OFF
        return uv


def find_scale(
    raw: RawFile,
    chosen: Mapping[int, str],
    rate_hz: float,
    options: Options,
    profile: Profile | None,
) -> Scale:
    """Adds to the notes whatever was not plainly stated."""
    channels, notes = [raw.channels[index] for index in chosen], raw.notes
    stated = np.array([channel.uv_per_unit or np.nan for channel in channels])
    zero = np.array([channel.zero for channel in channels])
    zero *= options.units is None  # voltages have no offset, though counts do
    told = options.scale or UV_PER_UNIT.get(options.units or "")
    if told and (np.isfinite(stated) & (stated != told)).any():
        notes.append(
            f"The file gives another scale; using --{'units' if options.units else 'scale'}."
        )
    if told or np.isfinite(stated).all():
        scale = Scale(np.full(len(channels), told) if told else stated, zero)
        if profile and has_converter(profile) and not options.scale:
            return _at_the_skin(scale, preview(raw.read(list(chosen)), len(chosen), rate_hz), notes)
        return scale

    advice = "give --units for voltages at the skin, or --scale for a board's readings"
    advice += "" if profile else ", or name the board with --frontend"
    shapes = preview(raw.read(list(chosen)), len(chosen), rate_hz)
    if profile and profile.limits:
        if of_board := _board_scale(profile, shapes, notes):
            return of_board
        advice = "give --scale, in microvolts at the skin for each unit in the file"
    elif set(chosen.values()) <= set(LEADS) and (unit := _implied_unit(shapes)):
        notes.append(
            f"Inferred {unit} from the size of the values; if that is wrong, give --units."
        )
        return Scale(np.where(np.isnan(stated), UV_PER_UNIT[unit], stated), zero)
    notes.append(f"The scale is unknown: {advice}.")
    gains = [_NOMINAL_UV / shape.size if shape.size > 1e-30 else 1.0 for shape in shapes]
    return Scale(np.array(gains), np.array([shape.centre for shape in shapes]), known=False)


def _at_the_skin(scale: Scale, shapes: list[Shape], notes: list[str]) -> Scale:
    """Voltages that rest where the amplifier's output does were measured after its gain."""
    volts = scale.uv_per_unit / 1e6
    converter = recognise_converter(volts * [shape.centre for shape in shapes])
    if converter is None or converter.limits:
        return scale
    notes.append(
        f"Read as an AD8232's output: {converter.uv_per_count:.0f} uV at the skin per volt."
    )
    return Scale(volts * converter.uv_per_count, converter.offset / volts)


def _board_scale(profile: Profile, shapes: list[Shape], notes: list[str]) -> Scale | None:
    assert profile.limits
    (low, high), each = profile.limits, np.ones(len(shapes))
    if has_converter(profile):
        rests = [round(s.centre) if s.whole_numbers else s.centre for s in shapes if s.size]
        if converter := recognise_converter(rests):
            notes.append(converter.note)
            return Scale(each * converter.uv_per_count, each * converter.offset)
    if not all(shape.whole_numbers and low <= shape.centre <= high for shape in shapes):
        notes.append(f"The values are not {profile.name} counts, so its scale is not used.")
    elif profile.scale_known:
        notes.append(f"Read as {profile.name} counts of {profile.uv_per_count:.3g} uV.")
        return Scale(each * profile.uv_per_count, each * profile.offset)
    return None


def _implied_unit(shapes: list[Shape]) -> str | None:
    """Fractions that rest near zero and have an ECG's size in one unit only.

    Counts are whole numbers, and an amplifier's output rests at half its supply. Microvolts are
    never inferred: filtered counts look just the same.
    """
    shapes = [shape for shape in shapes if shape.size]
    if not shapes or any(shape.whole_numbers or shape.normalised for shape in shapes):
        return None
    size = float(np.median([shape.size for shape in shapes]))
    if np.median([shape.centre for shape in shapes]) > 0.3 * size:
        return None
    low, high = _PLAUSIBLE_UV
    return next((unit for unit in ("mV", "V") if low <= size * UV_PER_UNIT[unit] <= high), None)
