"""The front ends that Beatwise knows. docs/front-ends.md says where each figure comes from."""

from beatwise.errors import InputError

from .profile import UNUSED, Profile


def _signed(bits: int) -> tuple[int, int]:
    return -(1 << bits - 1), (1 << bits - 1) - 1


_TEN_BITS = (0, 1023)

# fmt: off
_TABLE = (
    Profile("ascii", "a line of numbers for each sample", "ascii", 115200, uv_per_count=1000),
    Profile(
        "ad8232", "AD8232 on an Arduino, with SparkFun's sketch", "ascii", 9600, 192, "guess",
        ("I",), 3.3e6 / 1024 / 1100, 512, _TEN_BITS, highpass_hz=0.5, lead_off_paced=False,
        resets=True,
    ),
    Profile(
        "olimex", "Olimex SHIELD-EKG-EMG (OpenEEG P2)", "olimex", 57600, 250, "stated",
        ("I",), 5e6 / 1024 / 2848, 512, _TEN_BITS, scale_known=False, resets=True,
    ),
    Profile(
        "cyton", "OpenBCI Cyton", "cyton", 115200, 250, "crystal",
        ("I",), 4.5e6 / 24 / (2**23 - 1), 0, _signed(24),
    ),
    Profile(
        "bitalino", "BITalino, with the ECG sensor on A2", "bitalino", 115200, 1000, "crystal",
        (UNUSED, "I"), 3.3e6 / 1024 / 1100, 512, _TEN_BITS, highpass_hz=0.5,
    ),
    Profile(
        "ads1292r", "ProtoCentral ADS1292R (OpenView)", "openview", 57600, 125, "stated",
        ("I",), 2 * 2.42e6 / 12 / 2**24 * 256 * 4, 0, _signed(16), highpass_hz=0.16,
        scale_known=False, resets=True,
    ),
    Profile(
        "ads1293", "ProtoCentral ADS1293 (OpenView)", "openview", 57600, 100, "guess",
        ("I", "II", "V1"), 4.8e6 / 3.5 / 0xC35000, 0xC35000 / 2, (0, 0xC35000), scale_known=False,
        resets=True, other_bauds=(115200,),
    ),
    Profile(
        "max30003", "ProtoCentral MAX30003 (OpenView)", "openview", 57600, 125, "guess",
        ("I",), 1e6 / 2**17 / 20, 0, _signed(18), highpass_hz=0.5, resets=True,
    ),
    Profile(
        "healthypi", "ProtoCentral HealthyPi 4 or 5 (OpenView)", "openview", 115200, 125, "stated",
        ("I",), 1, 0, _signed(32), scale_known=False,
    ),
    Profile("beatwise", "Beatwise's samplers and firmware", "frame", 115200, None, "crystal"),
)
# fmt: on

PROFILES = {profile.name: profile for profile in _TABLE}


def get_profile(name: str) -> Profile:
    try:
        return PROFILES[name.lower()]
    except KeyError:
        raise InputError(
            f"unknown front end {name!r}: give --frontend one of {', '.join(PROFILES)}"
        ) from None
