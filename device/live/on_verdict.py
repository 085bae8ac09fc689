"""Runs the user's command whenever the verdict changes."""

import contextlib
import os
import signal
import subprocess

from beatwise.device.events import Event, Status, Verdict, json_line

from .sink import EventSink, Session

TIMEOUT_S = 30.0
_STDERR = 2


class OnVerdict(EventSink):
    """One run at a time, in order. Nothing from the signal ever becomes part of the command."""

    def __init__(self, command: str, timeout_s: float = TIMEOUT_S) -> None:
        self._command = command
        self._timeout_s = timeout_s
        self._verdict: str | None = None

    def start(self, session: Session) -> None:
        self._report = session.report

    def event(self, event: Event) -> None:
        if isinstance(event, Verdict) and event.verdict != self._verdict:
            self._verdict = event.verdict
            if trouble := self._run(json_line(event).encode()):
                self._report(Status(0.0, f"the --on-verdict command {trouble}", {"warning": True}))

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
            return f"was ended after {self._timeout_s:g} s: put slow work in the background"
        return f"failed with exit status {process.returncode}" if process.returncode else None
