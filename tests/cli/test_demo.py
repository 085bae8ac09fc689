"""The demo, and the simulated ECG that it plays."""

import itertools
import os
import pty
from urllib.request import urlopen

import numpy as np
import pytest

from beatwise.device import analyze
from beatwise.device.demo import simulated_ecg
from beatwise.kernels.samples import LEADS
from support import beatwise
from support.live import json_lines, running


def test_the_demo_shows_an_episode_building_and_says_that_it_is_simulated():
    result = beatwise("demo", "--jsonl")
    headlines = [event["headline"] for event in json_lines(result.stdout, "verdict")]
    shown = [headline for headline, _ in itertools.groupby(headlines)]
    assert shown == ["unreadable", "no-infarct-pattern"] * 2 + ["st-elevation", "st-change"]
    assert json_lines(result.stdout, "st-episode")[0]["territory"] == "anterior-descending"
    assert "simulated ECG" in result.stdout and "beatwise check" in result.stderr


def test_the_demo_serves_the_page_until_it_is_stopped():
    with running("demo", "--web", "--web-port", "0", text=True) as process:
        url = next(line for line in process.stderr if "Live view" in line).split()[-1]
        with urlopen(f"{url}events", timeout=60) as stream:
            assert b"simulated ECG" in next(line for line in stream if b"session" in line)
        process.terminate()
        assert "summary" in process.stdout.read() and process.wait(60) == 0


def test_on_a_terminal_the_summary_outlasts_the_full_screen_view():
    master, slave = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with running("demo", stdin=slave, stdout=slave, stderr=slave, env=environment) as process:
        os.close(slave)
        screen = b""
        while b"simulated ECG" not in screen.partition(b"\x1b[?1049h")[2]:
            screen += os.read(master, 4096)
        process.terminate()
        while b"beatwise check" not in screen:
            screen += os.read(master, 4096)
        assert process.wait(60) == 0
    os.close(master)
    assert b"summary" in screen.partition(b"\x1b[?1049l")[2]


@pytest.mark.parametrize("model", ["12-lead", "limb", "lead-ii"])
@pytest.mark.parametrize("infarct", [False, True])
def test_the_models_tell_the_two_simulated_ecgs_apart(model, infarct):
    signal = np.concatenate(list(simulated_ecg(12, 360, infarct=infarct, bpm=75)))
    assert signal.shape == (12 * 360, 12)
    result = analyze(signal / 1000, 360, LEADS, model=model)
    assert result.verdict == ("infarct-pattern" if infarct else "no-infarct-pattern")
    assert result.heart_rate_bpm == pytest.approx(75, abs=5)
