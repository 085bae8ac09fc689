"""Numbers and times as people read them."""

from collections.abc import Sequence

from beatwise.kernels.samples import LEADS


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 119.5:
        return f"{seconds:.2g} s" if seconds < 9.95 else f"{seconds:.0f} s"
    if seconds < 3599.5:
        return "{} min {} s".format(*divmod(round(seconds), 60)).removesuffix(" 0 s")
    return "{} h {} min".format(*divmod(round(seconds / 60), 60)).removesuffix(" 0 min")


def moment(time_s: float) -> str:
    """Time from the first sample, to the second. With units, since 19:36 reads as a time of day."""
    minutes, seconds = divmod(int(time_s), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{number} {unit}" for number, unit in parts if number) or "0 s"


def millivolts(uv: float) -> str:
    return f"{round(uv / 1000, 2) + 0.0:+.2f} mV".replace("+0.00", "0.00")


def chance(probability: float) -> str:
    """Two decimals, but never a certainty."""
    if 0.005 < probability < 0.995:
        return f"{probability:.2f}"
    return "<0.01" if probability < 0.5 else ">0.99"


def lead_list(leads: Sequence[str]) -> str:
    if len(leads) > 4:
        return count(len(leads), "lead" if set(leads) <= set(LEADS) else "channel")
    noun = f"lead{'s' * (len(leads) > 1)} " if set(leads) <= set(LEADS) else ""
    return noun + ", ".join(leads)


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def printable(text: object) -> str:
    """A path may hold a newline, or an escape that would drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
