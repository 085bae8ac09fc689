"""Numbers, times and verdicts as people read them."""

from beatwise.device.events import INFARCT, NO_INFARCT, UNREADABLE
from beatwise.kernels.samples import LEADS

VERDICTS = {INFARCT: "Infarct pattern", NO_INFARCT: "No infarct pattern", UNREADABLE: "Unreadable"}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 119.5:
        return f"{seconds:.2g} s" if seconds < 9.95 else f"{seconds:.0f} s"
    if seconds < 3599.5:
        return "{} min {} s".format(*divmod(round(seconds), 60)).removesuffix(" 0 s")
    return "{} h {} min".format(*divmod(round(seconds / 60), 60)).removesuffix(" 0 min")


def chance(probability: float) -> str:
    """Two decimals, but never a certainty."""
    if 0.005 < probability < 0.995:
        return f"{probability:.2f}"
    return "<0.01" if probability < 0.5 else ">0.99"


def lead_list(leads: list[str]) -> str:
    if len(leads) > 4:
        return count(len(leads), "lead" if set(leads) <= set(LEADS) else "channel")
    noun = f"lead{'s' * (len(leads) > 1)} " if set(leads) <= set(LEADS) else ""
    return noun + ", ".join(leads)


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def printable(text: object) -> str:
    """A path may hold a newline, or an escape that would drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
