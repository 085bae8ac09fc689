"""Drives a view with a synthetic ECG and scripted events, and opens pages in Chromium."""

import contextlib
import functools
import os

import numpy as np

from beatwise.device.demo import simulated_ecg
from beatwise.device.events import INFARCT, NO_INFARCT, UNREADABLE, Beat, Verdict
from beatwise.device.live.sink import Session
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.kernels.samples import LEAD_OFF, LEADS, to_microvolts

from . import tool
from .ecg import synthetic_ecg

CURE = "an electrode is off (lead II): press it back on"


def session(leads=("II",), source="/dev/ttyUSB0", scale_known=True):
    return Session(source, SignalFormat(500, leads, scale_known), "lead-ii", 0.5)


def verdict(second, probability, **findings):
    name = INFARCT if probability >= 0.5 else NO_INFARCT
    return Verdict(second, name, probability, 72.0, False, findings=findings)


@functools.cache
def st_episode_uv(rate_hz=250):
    """Two minutes of twelve leads, in which V2 and V3 rise by 290 µV from 75 s to 90 s."""
    return np.concatenate(list(simulated_ecg(120, rate_hz, st_rise_s=(75, 90))))


def play_st_episode(view):
    """Through the real signal path."""
    format = SignalFormat(250, LEADS)
    pipeline = Pipeline(format)
    view.start(Session("simulated", format, pipeline.model.info.name, pipeline.threshold))
    for second, block_uv in enumerate(np.split(st_episode_uv(), 120)):
        view.samples(250 * second, block_uv)
        for event in pipeline.push(block_uv):
            view.event(event)


def play(view, seconds=9, leads=("II",), probability=0.1, off=None, samples=True, **findings):
    """`off` is a (start, end) in seconds for which the electrodes are off."""
    signal_mv, peaks_s = synthetic_ecg(seconds, 500, leads)
    signal_uv = to_microvolts(signal_mv + 300)
    start_s, end_s = off or (seconds + 1, seconds + 1)
    signal_uv[int(start_s * 500) : int(end_s * 500)] = LEAD_OFF
    peaks_s = [peak for peak in peaks_s if not start_s <= peak <= end_s and peak < seconds - 1]
    if samples:
        view.samples(0, signal_uv)
    for number, peak_s in enumerate(peaks_s):
        kind = "ventricular" if number % 3 == 1 else "normal"
        view.event(Beat(peak_s, probability if kind == "normal" else None, findings={"kind": kind}))
    for second in range(1, seconds + 1):
        if second > start_s:
            view.event(Verdict(second, UNREADABLE, None, None, False, "lead-off", CURE))
        else:
            view.event(verdict(second, probability, **findings))
    return peaks_s


@contextlib.contextmanager
def chromium():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = tool("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync disable-dev-shm-usage hide-scrollbars"
    for flag in flags.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(tool("chromedriver"))) as browser:
        yield browser


def resize(browser, width, height, scale=1):
    metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": width < 500}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
