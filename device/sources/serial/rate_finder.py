"""Settles a board's rate from its first seconds, before the signal path is set up for it."""

from dataclasses import dataclass

from beatwise.device.events import Status
from beatwise.device.sources.frontends import Profile
from beatwise.device.sources.rate_meter import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    RateMeter,
    differs,
    is_usable,
    most_hz,
    session_hz,
)
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, Samples

from .clock_sync import rate_status, unbelievable
from .link import Link

# A short look can confirm the stated rate; to overrule it takes a longer one.
_CONFIRM_S = 1.5
_MEASURE_S = 4.0
_GIVE_UP_S = 12.0
_QUIET_S = 1.5
# So few samples before a silence may be from before a reset, and the board gets longer.
_FEW_SAMPLES, _RESET_S = 1000, 5.0


@dataclass(frozen=True)
class Choice:
    """The signal path runs at `rate_hz`. It differs from `board_hz` only for a slow board."""

    rate_hz: float
    board_hz: float
    paced: bool
    reports: tuple[Status, ...] = ()
    guessed: bool = False


class RateFinder:
    def __init__(self, profile: Profile, link: Link, trust_rate: bool) -> None:
        self.most_hz = most_hz(profile, link)
        self._profile = profile
        self._link = link
        self._paced = link.kind != "stream" and not trust_rate
        self._meter = RateMeter()
        self._measured_hz: float | None = None
        self._began_s: float | None = None
        self._arrival_s = 0.0
        self._samples = 0
        self._paused = False

    def add(self, block: Samples, now_s: float) -> bool:
        """True once there is nothing to gain from waiting."""
        stated_hz = self._profile.rate_hz
        if not self._paced or self._profile.clock == "crystal":
            return True
        if self._began_s is None:
            self._began_s = now_s
        elapsed_s = now_s - self._began_s
        self._samples += len(block)
        if self._samples > self.most_hz * (2 * elapsed_s + 2):
            self._paced = False
            return True
        if not len(block):
            return now_s - self._arrival_s > (
                _QUIET_S if self._samples > _FEW_SAMPLES else _RESET_S
            )
        if self._arrival_s and now_s - self._arrival_s > _QUIET_S and not self._paused:
            self._meter, self._began_s, self._paused = RateMeter(), now_s, True
            elapsed_s = 0.0
        self._arrival_s = now_s
        off = not self._profile.lead_off_paced and (block == LEAD_OFF).any()
        if off:
            self._meter = RateMeter()
        else:
            self._meter.add(len(block), now_s)
        span_s = self._meter.span_s
        measured_hz = self._meter.rate_hz() if span_s >= _CONFIRM_S else None
        if measured_hz:
            confirmed = stated_hz and not differs(measured_hz, stated_hz)
            if confirmed or span_s >= _MEASURE_S or measured_hz > 1.2 * self.most_hz:
                self._measured_hz = measured_hz
                return True
        elif span_s >= _MEASURE_S:
            self._meter = RateMeter()
        # An unsteady start gets a second try, unless a rate was stated or the electrodes are off.
        needed = (not stated_hz or self._profile.clock == "guess") and not off
        return elapsed_s > (_GIVE_UP_S if needed else _MEASURE_S + 1)

    def choose(self) -> Choice:
        stated_hz, measured_hz = self._profile.rate_hz, self._measured_hz
        if measured_hz and is_usable(measured_hz) and measured_hz <= self.most_hz:
            message = f"measured {measured_hz:.1f} Hz with this computer's clock"
            board_hz = round(measured_hz, 2)
            if stated_hz and not differs(measured_hz, stated_hz):
                message += f", which agrees with {stated_hz:g} Hz"
                board_hz = stated_hz
            elif stated_hz:
                message += f", not {stated_hz:g} Hz: using the measured rate"
            rate_hz = max(session_hz(board_hz), MIN_RATE_HZ)
            return Choice(rate_hz, board_hz, True, (rate_status(message, measured_hz, rate_hz),))
        if measured_hz and (self._link.kind == "hardware" or not stated_hz):
            raise InputError(
                f"{self._link.name} sends {measured_hz:.0f} samples a second, and {MIN_RATE_HZ} "
                f"to {MAX_RATE_HZ} are needed: change the board's rate or baud rate; for a played "
                "recording, give --rate and --trust-rate"
            )
        if not stated_hz:
            raise InputError(
                f"the sample rate of {self._link.name} cannot be measured: give it with --rate HZ"
            )
        if measured_hz:
            return Choice(stated_hz, stated_hz, False, (unbelievable(measured_hz, stated_hz),))
        if self._profile.clock != "guess":
            return Choice(stated_hz, stated_hz, self._paced)
        cure = "until it can be measured" if self._paced else "since it is not measured here"
        message = (
            f"{self._profile.name} has no sample clock: assuming {stated_hz:g} Hz {cure}; "
            "a wrong rate gives a wrong heart rate, so give --rate if you know it"
        )
        report = Status(0.0, message, {"warning": True})
        return Choice(stated_hz, stated_hz, self._paced, (report,), guessed=True)
