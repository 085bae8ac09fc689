"""Why a signal is unreadable, and what to do about it, in words."""

from collections.abc import Sequence

from beatwise.kernels._core import lib
from beatwise.kernels.samples import LEADS

MAX_HIGHPASS_HZ = lib.BW_MAX_HIGHPASS_MILLIHZ / 1000

_MINIMUM = "a verdict needs at least 3 similar beats, which takes about 5 s"
_OVERRULE = "If you are sure of the set-up, give --trust-setup"
PLACEMENTS = (
    "two hands or a watch are lead I, right arm to left leg is lead II, and a chest strap is "
    "neither"
)

# bw_reason: (cause, text). Where the event names leads, " (lead II)" replaces {leads}.
REASONS: dict[int, tuple[str, str]] = {
    lib.BW_REASON_TOO_SHORT: ("too-short", f"too little signal: {_MINIMUM}"),
    lib.BW_REASON_FEW_BEATS: (
        "few-beats",
        f"too few beats, or only noise: {_MINIMUM}; check the electrodes and record for longer",
    ),
    lib.BW_REASON_FLAT: (
        "flat",
        "flat line or very small amplitude{leads}: check the electrodes, the cable and "
        f"--units; {_MINIMUM}",
    ),
    lib.BW_REASON_GAP: ("gap", "samples are missing{leads}: check the cable and the connection"),
    lib.BW_REASON_LEAD_OFF: ("lead-off", "an electrode is off{leads}: press it back on"),
    lib.BW_REASON_CLIPPED: (
        "clipped",
        "the signal is clipped{leads}: lower the gain, keep still and check the electrodes",
    ),
    lib.BW_REASON_NOISE: (
        "noise",
        "noise, with no repeating heartbeat: keep still, check the electrodes and move away from "
        "mains cables",
    ),
    lib.BW_REASON_TOO_SMALL: (
        "too-small",
        "the amplitude is too small for an ECG, under 0.03 mV: check --units, the gain and the "
        "electrodes",
    ),
    lib.BW_REASON_TOO_LARGE: (
        "too-large",
        "the amplitude is too large for an ECG, over 15 mV: check --units and the gain",
    ),
    lib.BW_REASON_LEAD_MISMATCH: (
        "lead-mismatch",
        "the limb leads do not agree with II = I + III{leads}: check their gains and the order in "
        "--leads",
    ),
    lib.BW_REASON_UNKNOWN_LEAD: (
        "unknown-lead",
        "the lead is unknown, or not one the model reads{leads}: check --leads and --model; every "
        f"default model needs I or II ({PLACEMENTS})",
    ),
    lib.BW_REASON_UNKNOWN_SCALE: (
        "unknown-scale",
        "the amplitude scale is unknown, and this signal needs it: check --units, or for raw "
        "counts --scale",
    ),
    lib.BW_REASON_PASSBAND: (
        "passband",
        "the front end's passband distorts the ST segment: use a board whose high-pass is at "
        f"{MAX_HIGHPASS_HZ} Hz or lower",
    ),
    lib.BW_REASON_EDGE: ("edge", "the beat is too near a gap or an end of the signal"),
    lib.BW_REASON_ECTOPIC: ("ectopic", "the beat differs from the usual beat"),
    lib.BW_REASON_MODEL: (
        "model",
        "the model did not run: try another --backend, or on a board check how it was exported",
    ),
    lib.BW_REASON_LOW_RATE: (
        "low-rate",
        f"the sample rate is too low to judge the pattern: record at {lib.BW_MIN_PATTERN_RATE_HZ} "
        "Hz or more",
    ),
    lib.BW_REASON_HEART_RATE: (
        "heart-rate",
        "over 250 beats a minute: check the person first, and then --rate",
    ),
    lib.BW_REASON_INVERTED: (
        "reversed",
        "a lead seems upside down{leads}: swap the two wires of that lead, or hold the device the "
        f"other way round; for a single lead, --invert does the same. {_OVERRULE}",
    ),
    lib.BW_REASON_ARMS_SWAPPED: (
        "reversed",
        f"the arm electrodes seem swapped: swap the right arm and left arm wires. {_OVERRULE}",
    ),
    lib.BW_REASON_ARM_AND_LEG_SWAPPED: (
        "reversed",
        f"the right arm and left leg electrodes seem swapped: swap those two wires. {_OVERRULE}",
    ),
    lib.BW_REASON_WRONG_RATE: (
        "wrong-rate",
        "the waves are too long or too short for an ECG: check --rate against the board's real "
        f"rate. {_OVERRULE}",
    ),
    lib.BW_REASON_HIGH_PASSED: (
        "passband",
        "the slow waves seem filtered away, as on AD8232 boards with a 7 Hz high-pass: use a front "
        f"end whose high-pass is at {MAX_HIGHPASS_HZ} Hz or lower. {_OVERRULE}",
    ),
    lib.BW_REASON_WRONG_LEAD: (
        "wrong-lead",
        "this does not look like the lead that was named{leads}: check --leads and the "
        f"electrodes ({PLACEMENTS}). {_OVERRULE}",
    ),
    lib.BW_REASON_NOT_ECG: (
        "not-ecg",
        "this is not an ECG, and may be a pulse wave: check the sensor, and the channel that "
        f"--leads picks. {_OVERRULE}",
    ),
}
# A set-up check's first class is SETUP_FAULT, and the rest are among these.
SETUP_FAULT = "setup-fault"
SETUP_CLASSES = {
    "inverted": lib.BW_REASON_INVERTED,
    "arms-swapped": lib.BW_REASON_ARMS_SWAPPED,
    "arm-and-leg-swapped": lib.BW_REASON_ARM_AND_LEG_SWAPPED,
    "wrong-rate": lib.BW_REASON_WRONG_RATE,
    "high-passed": lib.BW_REASON_HIGH_PASSED,
    "wrong-lead": lib.BW_REASON_WRONG_LEAD,
    "not-ecg": lib.BW_REASON_NOT_ECG,
}
_NEWER = ("other", "the device gives a reason this version does not know: upgrade Beatwise")


def setup_reasons(classes: Sequence[str]) -> tuple[int, ...]:
    """The bw_reason for each class of a set-up check; nothing for any other model."""
    if classes[0] != SETUP_FAULT:
        return ()
    return tuple(SETUP_CLASSES.get(name, lib.BW_REASON_NONE) for name in classes)


def cause_of(reason: int) -> str | None:
    return REASONS.get(reason, _NEWER)[0] if reason else None


def explain(reason: int, lead_bits: int = 0) -> str | None:
    if not reason:
        return None
    names = [lead for bit, lead in enumerate(LEADS) if lead_bits >> bit & 1]
    leads = f" (lead{'s' * (len(names) > 1)} {', '.join(names)})" if names else ""
    return REASONS.get(reason, _NEWER)[1].format(leads=leads)
