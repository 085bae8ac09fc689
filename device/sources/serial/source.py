"""A front end on a port, a URL or a pipe, as a source for the monitor."""

import contextlib
import itertools
import time
from collections import deque

from beatwise.device.events import Event, Status
from beatwise.device.reasons import PLACEMENTS
from beatwise.device.signal import SignalFormat
from beatwise.device.sources.frontends import Profile, make_decoder
from beatwise.device.sources.interface import Interrupted
from beatwise.device.sources.rate_meter import session_hz
from beatwise.errors import InputError
from beatwise.kernels.samples import RATE_HZ, Samples

from .board import Board
from .clock_sync import ClockSync
from .link import Disconnected, Port, make_link
from .old_bytes import first_bytes
from .port_probe import EVIDENCE_BYTES, recognise, start_board
from .rate_finder import RateFinder

WAIT_S = 10.0
_PORT_SILENCE_S = 2.0
_STREAM_SILENCE_S = 5.0
_RETRY_S = 0.5
_HANG_UP_S = 4.0
_RESTART_S = 5.0
_REPORT_S = 5.0
_WRONG_BAUD_BYTES = 600


class SerialSource:
    """With `trust_rate`, the rate is never checked against the host's clock."""

    def __init__(
        self, source: str, profile: Profile, *, trust_rate: bool = False, wait_s: float = WAIT_S
    ) -> None:
        self._link = make_link(source, profile.baud)
        self.name = self._link.name
        self.board: Board | None = None
        self._decoder = make_decoder(profile, from_start=self._link.kind == "stream")
        self._leads_assumed = bool(profile.wiring) and not profile.wiring_given
        self._bauds = itertools.cycle((*profile.other_bauds, profile.baud))
        self._trust_rate = trust_rate
        self._wait_s = wait_s
        self._items: deque[Samples | Event] = deque()
        self._sync: ClockSync | None = None
        self._unread = b""
        self._connected = self._ended = self._interrupted = False
        self._acted_s = self._reported_s = self._lost_s = 0.0
        self._reported_samples = 0

    @property
    def stalled(self) -> bool:
        """While the port is gone it is opened again and again, which is all that can be done."""
        silent = self.board.silent if self.board else self._sync is not None and self._sync.silent
        return self._connected and silent

    def expected_format(self) -> SignalFormat | None:
        """As far as it is known before `open`. Our own frames describe themselves."""
        profile = self._decoder.profile
        if not profile.leads and profile.protocol == "frame":
            return None
        named = profile if profile.leads else profile.override(leads=["ECG"])
        return named.format(session_hz(profile.rate_hz or RATE_HZ))

    def interrupt(self) -> None:
        """End as if the signal had. Safe in a signal handler."""
        self._interrupted = True

    def open(self) -> SignalFormat:
        try:
            return self._open()
        except BaseException:
            self.close()
            raise

    def _open(self) -> SignalFormat:
        self._connect()
        self._until_s = time.monotonic() + self._wait_s
        self._drop_old_bytes()
        first = self._first_samples()
        if self.board:
            self._items.extend(self.board.read(time.monotonic()))
            return self.board.format
        profile = self._decoder.profile
        finder = RateFinder(profile, self._link, self._trust_rate)
        arrivals = [first]
        while not finder.add(*arrivals[-1]) and self._connected and not self._interrupted:
            arrivals.append(self._receive())
        if self._interrupted and not profile.rate_hz:
            raise Interrupted
        choice = finder.choose()
        format = profile.format(choice.rate_hz)
        self._sync = ClockSync(
            format.rate_hz,
            len(format.leads),
            paced=choice.paced,
            most_hz=finder.most_hz,
            silence_s=_STREAM_SILENCE_S if self._link.kind == "stream" else _PORT_SILENCE_S,
            lead_off_paced=profile.lead_off_paced,
            guessed=choice.guessed,
        )
        self._sync.board_hz = choice.board_hz
        self._items.extend(choice.reports)
        if not format.scale_known:
            self._report("the scale is unknown, so nothing is measured in mV: give --scale")
        if self._leads_assumed:
            leads = f"lead{'s' * (len(format.leads) > 1)} {', '.join(format.leads)}"
            self._report(f"assuming {leads}; if that is wrong, give --leads ({PLACEMENTS})")
        for block, now_s in arrivals:
            self._items.extend(self._sync.push(block, now_s))
        return format

    def _drop_old_bytes(self) -> None:
        link = self._link
        if not isinstance(link, Port) or link.is_url or self._decoder.profile.clock == "crystal":
            return
        self._unread, dropped = first_bytes(
            self._read,
            lambda: self._connected and not self._interrupted and time.monotonic() < self._until_s,
        )
        if dropped:
            self._report(f"dropped {dropped} bytes from before the board's reset")

    def _try_another_baud(self) -> None:
        link, decoder = self._link, self._decoder
        wrong = decoder.profile.other_bauds and decoder.skipped_bytes > _WRONG_BAUD_BYTES
        if wrong and isinstance(link, Port) and self._connected:
            decoder.skipped_bytes = 0
            with contextlib.suppress(Disconnected):
                link.set_baud(next(self._bauds))

    def _first_samples(self) -> tuple[Samples, float]:
        heard = b""
        while not self._interrupted:
            data = self._read()
            heard = (heard + data)[-EVIDENCE_BYTES:]
            block = self._decode(data)
            if len(block):
                return block, time.monotonic()
            self.board = Board.behind(self._decoder)
            if self.board:
                return block, time.monotonic()
            empty = not self._connected and not heard.strip() and self._link.kind == "stream"
            if empty and self._decoder.profile.rate_hz:
                # An empty recording has an answer too: it is too short.
                if not self._decoder.profile.leads:
                    self._decoder = make_decoder(self._decoder.profile.override(leads=["ECG"]))
                return self._decoder.missing(0), time.monotonic()
            if not (self._connected or data) or time.monotonic() > self._until_s:
                raise InputError(self._diagnose(heard))
            self._try_another_baud()
        raise Interrupted

    def _diagnose(self, heard: bytes) -> str:
        profile = self._decoder.profile
        if not heard:
            if self._link.kind == "stream":
                return (
                    f"nothing came from {self.name}: check the program that sends the data, "
                    "--rate and --wait"
                )
            waited = f"in {self._wait_s:g} s" if self._connected else "before it closed"
            return (
                f"nothing came from {self.name} {waited}: check that the board is on and sending, "
                "and give --frontend if it needs a start command"
            )
        cause = self._decoder.diagnose(heard)
        others = [name for name in recognise(heard) if name != profile.name]
        if not cause and others:
            cause = f"it looks like another protocol: try --frontend {' or '.join(others)}"
        elif not cause and self._link.kind == "stream":
            cause = "check --frontend, or give a saved file to `beatwise analyze`"
        elif not cause:
            cause = (
                f"the baud rate ({profile.baud}) or the protocol is wrong: "
                f"find --baud and --frontend with `beatwise ports {self.name}`"
            )
        return f"{self.name} sends no valid {profile.name} data; {cause}"

    def read(self) -> Samples | Event | None:
        if not self._items and not self._ended:
            self._step()
        if self._items:
            return self._items.popleft()
        return None if self._ended else self._decoder.missing(0)

    def close(self) -> None:
        if self._connected and self._decoder.stop_command:
            with contextlib.suppress(Disconnected):
                self._link.write(self._decoder.stop_command)
        self._connected = False
        self._link.close()

    def _connect(self) -> None:
        self._link.open()
        self._start()
        self._connected = True

    def _start(self) -> None:
        self._unread = start_board(self._link, self._decoder)
        self._acted_s = time.monotonic()

    def _read(self) -> bytes:
        data, self._unread = self._unread, b""
        if not data and self._connected:
            try:
                return self._link.read()
            except Disconnected:
                self._connected = False
                self._link.close()
        return data

    def _decode(self, data: bytes) -> Samples:
        block = self._decoder.feed(data) if self._connected or data else self._decoder.finish()
        while self._decoder.notes:
            self._report(self._decoder.notes.popleft(), concluded=True)
        return block

    def _receive(self) -> tuple[Samples, float]:
        before_s = time.monotonic()
        data = self._read()
        # If this thread is held up just after an empty read, that is no silence of the board's.
        now_s = time.monotonic() if data else before_s
        return self._decode(data), now_s

    def _step(self) -> None:
        if self._interrupted or self._decoder.ended or (self.board and self.board.ended):
            self._end()
        elif not self._connected:
            self._reconnect()
        elif self.board:
            self._items.extend(self.board.read(self._receive()[1]))
        else:
            self._follow(*self._receive())

    def _follow(self, block: Samples, now_s: float) -> None:
        sync = self._sync
        assert sync is not None
        was_silent = sync.silent
        self._items.extend(sync.push(block, now_s))
        if sync.silent and not was_silent:
            self._report(f"no samples are coming from {self.name}: check the board and its cable")
            self._decoder.reset()
            self._acted_s = now_s
        elif was_silent and not sync.silent:
            self._report(f"samples are coming from {self.name} again")
        elif sync.silent and not len(block) and now_s - self._acted_s > _RESTART_S:
            # A board that was switched off and on has forgotten that it was started.
            self._start()
        if now_s - self._reported_s > _REPORT_S:
            self._report_losses(now_s)

    def _reconnect(self) -> None:
        now_s, link = time.monotonic(), self._link
        # A server that played a recording and hung up has most likely finished.
        paced = self._sync is not None and self._sync.paced
        playback = isinstance(link, Port) and link.is_url and not paced
        if not link.can_return or (playback and 0 < self._lost_s < now_s - _HANG_UP_S):
            if link.kind != "stream":
                self._report(f"{self.name} has closed")
            self._end()
            return
        if not self._lost_s:
            self._report(f"{self.name} is disconnected: waiting for it to come back")
            self._lost_s = self._acted_s = now_s
            self._decoder.reset()
        if self.board:
            self._items.extend(self.board.read(now_s))
        elif self._sync and not playback:
            self._items.extend(self._sync.fall_silent(now_s))
        time.sleep(0.1)
        if now_s - self._acted_s < _RETRY_S:
            return
        self._acted_s = now_s
        try:
            self._connect()
        except InputError:
            return
        self._lost_s = 0.0
        if self._sync:
            self._items.extend(self._sync.fall_silent(now_s))
        self._report(f"{self.name} is connected again")

    def _end(self) -> None:
        if self._sync:
            self._items.extend(self._sync.release())
        self._report_losses(0.0)
        self._ended = True

    def _report(self, message: str, **details: int) -> None:
        self._items.append(Status(0.0, message, details or None))

    def _report_losses(self, now_s: float) -> None:
        lost = self._decoder.lost_samples
        if lost > self._reported_samples:
            self._report(
                f"samples lost or damaged in transmission so far: {lost}",
                lost_samples=lost,
                skipped_bytes=self._decoder.skipped_bytes,
            )
            self._reported_s, self._reported_samples = now_s, lost
