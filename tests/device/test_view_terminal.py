import contextlib
import fcntl
import logging
import os
import re
import select
import struct
import termios
import time

import pyte
import pytest

from beatwise.device.events import DISCLAIMER, Gap, Status
from beatwise.device.views import scene
from beatwise.device.views.layout import Layout
from beatwise.device.views.terminal import TerminalView, usable
from support.ecg import LEADS
from support.views import play, play_st_episode, session


class Terminal:
    """A pseudo-terminal, and an emulator of what it would show."""

    def __init__(self, encoding):
        self.master, slave = os.openpty()
        self.stream = os.fdopen(slave, "w", encoding=encoding)
        self.screen, self.received = pyte.Screen(80, 24), b""
        self._parser = pyte.ByteStream(self.screen)
        self.resize(80, 24)

    def resize(self, columns, rows):
        self.screen.resize(rows, columns)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def wait(self, *texts):
        deadline = time.monotonic() + 60
        while True:
            while select.select([self.master], [], [], 0.05)[0]:
                self.received += (data := os.read(self.master, 65536))
                self._parser.feed(data)
            shown = "\n".join(self.screen.display)
            if all(text in " ".join(shown.split()) for text in texts):
                return self.screen.display
            assert time.monotonic() < deadline, shown


@pytest.fixture
def opened(monkeypatch):
    monkeypatch.setattr(scene, "STALE_S", 600)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.delenv("NO_COLOR", raising=False)
    with contextlib.ExitStack() as stack:

        def open_view(encoding="utf-8", **options):
            terminal = Terminal(encoding)
            view = TerminalView(notes=["Browser view: here"], stream=terminal.stream)
            stack.callback(terminal.stream.close)
            stack.callback(view.close)
            stack.callback(os.close, terminal.master)
            view.start(session(**options))
            return terminal, view

        yield open_view


def test_everything_shows_at_80_by_24_with_marks_over_their_beats(opened):
    terminal, view = opened()
    play(view, probability=0.9)
    words = "INFARCT PATTERN", "72 bpm", "Signal good", "0.90", "Browser view: here", DISCLAIMER
    lines = terminal.wait(*words, "● V ●")
    top = next(row for row, line in enumerate(lines) if line.startswith(" beat"))
    marks = [column for column, char in enumerate(lines[top]) if char in "●V"]
    peaks = [column for column, char in enumerate(lines[top + 3]) if char > "\u2800"]
    assert len(marks) >= 4 and set(marks) <= set(peaks)
    assert re.search(rb"\x1b\[[0-9;]*41m", terminal.received)


@pytest.mark.parametrize(("encoding", "locale"), [("latin-1", "de_DE"), ("utf-8", "C")])
def test_no_colour_and_no_unicode(opened, monkeypatch, encoding, locale):
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setenv("LC_ALL", locale)
    terminal, view = opened(encoding, source="pört")
    play(view, off=(6, 7))
    terminal.wait("UNREADABLE", "An electrode is off (lead II). Press it back on.", "////", "p?rt")
    assert terminal.received.isascii()
    codes = b";".join(re.findall(rb"\x1b\[([0-9;]*)m", terminal.received))
    assert set(codes.split(b";")) <= {b"0", b"1", b"2", b"7"}


def test_a_borderline_pattern_is_amber_with_its_cautions(opened):
    terminal, view = opened()
    play(view, probability=0.6, headline="borderline-pattern", caution="irregular-rhythm")
    terminal.wait("BORDERLINE PATTERN", "The rhythm is irregular, so", "from one lead")
    assert terminal.screen.buffer[1][0].bg == "brown"


def test_an_st_episode_leads_the_screen(monkeypatch):
    monkeypatch.setattr(scene, "STALE_S", 600)
    play_st_episode(view := scene.SceneSink())
    screen = pyte.Screen(80, 24)
    pyte.Stream(screen).feed(Layout(view.scene, [], True).draw(80, 24).update(None, False))
    text = " ".join(" ".join(screen.display).split())
    assert screen.display[1].strip() == "!! ST CHANGE !!" and "can be an emergency" in text
    assert "left anterior descending" in text and re.search(r"ST change \+0\.2\d mV in V[23]", text)


def test_a_larger_terminal_shows_more_leads(opened):
    terminal, view = opened(leads=LEADS)
    play(view, leads=LEADS)
    assert not any(line.startswith(" V5") for line in terminal.wait("II", "mV"))
    terminal.resize(120, 50)
    terminal.wait("V2", "V5", "aVF", DISCLAIMER)


def test_text_from_outside_stays_text(opened):
    terminal, view = opened(source="a\x1b]0;title\x07b")
    view.event(Status(0, "x\x1b[2J\x9b\n心"))
    terminal.wait("a?]0;title?b", "x?[2J???")
    assert not terminal.screen.title


def test_the_terminal_is_given_back_with_warnings(opened, monkeypatch):
    terminal, first = opened()
    first.close()
    monkeypatch.setattr(logging.getLogger(), "handlers", [logging.StreamHandler(terminal.stream)])
    before = termios.tcgetattr(terminal.stream)
    view = TerminalView(stream=terminal.stream)
    view.start(session())
    assert not termios.tcgetattr(terminal.stream)[3] & termios.ECHO
    logging.getLogger("beatwise").warning("the disk is full")
    terminal.wait("the disk is full")
    view.close()
    terminal.wait()
    assert termios.tcgetattr(terminal.stream) == before and not terminal.screen.cursor.hidden
    assert terminal.received.rpartition(b"\x1b[?1049l")[2] == b"the disk is full\r\n"


@pytest.mark.parametrize("samples", [True, False])
def test_no_size_breaks_the_layout(samples, monkeypatch):
    monkeypatch.setattr(scene, "STALE_S", 600)
    shown = scene.Scene(session(LEADS, scale_known=False))
    play(shown, 20, LEADS, off=(17, 18), samples=samples)
    shown.event(Gap(17, None, "gap"))
    for columns in (1, 15, 17, 40, 133, 500):
        for rows in (1, 5, 8, 9, 12, 24, 90):
            text = Layout(shown, [], True).draw(columns, rows).update(None, True)
            cells = re.sub(r"\x1b\[[0-9;]*[Hm]", "", text)
            assert len(cells) == columns * rows
            assert columns < 15 or rows < 2 or "UNREADABLE" in cells


def test_only_a_capable_terminal_is_used(opened, monkeypatch, tmp_path):
    terminal, _ = opened()
    with (tmp_path / "file").open("w") as file:
        assert usable(terminal.stream) and not usable(file)
    monkeypatch.setenv("TERM", "dumb")
    assert not usable(terminal.stream)
