"""Runs the user's command whenever the verdict changes, or an urgent finding begins."""

import contextlib
import os
import signal
import subprocess

from beatwise.device.events import Event, Status, Verdict, json_line
from beatwise.device.headlines import urgent_keys

from .sink import EventSink, Session

TIMEOUT_S = 30.0
# A finding that comes back within this time is the same alert, flickering.
REARM_S = 30.0
_STDERR = 2


class OnVerdict(EventSink):
    """One run at a time, in order. Nothing from the signal ever becomes part of the command."""

    flag = "--on-verdict"

    def __init__(self, command: str, timeout_s: float = TIMEOUT_S) -> None:
        self._command = command
        self._timeout_s = timeout_s
        self._verdict: str | None = None

    def start(self, session: Session) -> None:
        self._report = session.report

    def event(self, event: Event) -> None:
        if isinstance(event, Verdict) and self._is_news(event):
            trouble = self._run(json_line(event).encode())
            if trouble:
                self._report(Status(0.0, f"the {self.flag} command {trouble}", {"warning": True}))

    def _is_news(self, verdict: Verdict) -> bool:
        before, self._verdict = self._verdict, verdict.verdict
        return verdict.verdict != before

    def _run(self, line: bytes) -> str | None:
        try:
            # Its output must not land among the results.
            process = subprocess.Popen(
                self._command,
                shell=True,
                stdin=subprocess.PIPE,
                stdout=_STDERR,
                start_new_session=True,
            )
        except OSError as error:
            return f"could not be started: {error.strerror}"
        try:
            process.communicate(line, self._timeout_s)
        except subprocess.TimeoutExpired:
            if os.name == "posix":
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
            return f"was stopped after {self._timeout_s:g} s: put slow work in the background"
        return f"failed with exit status {process.returncode}" if process.returncode else None


class OnAlert(OnVerdict):
    """For each urgent finding that begins, even under the headline of a more urgent one."""

    flag = "--on-alert"

    def __init__(self, command: str, timeout_s: float = TIMEOUT_S) -> None:
        super().__init__(command, timeout_s)
        self._seen_s: dict[str, float] = {}

    def _is_news(self, verdict: Verdict) -> bool:
        urgent, now_s = urgent_keys(verdict.findings), verdict.time_s
        new = any(key not in self._seen_s or now_s > self._seen_s[key] + REARM_S for key in urgent)
        self._seen_s |= dict.fromkeys(urgent, now_s)
        return new
