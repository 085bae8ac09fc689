"""Synthetic ECGs with a known ST shift."""

import numpy as np

from beatwise.device import analyze
from beatwise.host.data import Signal
from beatwise.host.st_shift import add_st_shift

from .ecg import synthetic_ecg


def ecg(seconds=10, leads=("II",), rate=250, shift=None, course=np.ones_like, **options):
    """A lead named ECG is lead II."""
    sources = [lead.replace("ECG", "II") for lead in leads]
    signal = Signal(synthetic_ecg(seconds, rate, sources, **options)[0], rate, tuple(leads))
    return add_st_shift(signal, shift, course) if shift else signal


def ramp(start_s, length_s=60):
    return lambda times_s: np.clip((times_s - start_s) / length_s, 0, 1)


def seconds_of(signal):
    return np.arange(len(signal.mv)) / signal.rate_hz


def read(signal, **options):
    """The set-up check knows real ECGs only."""
    return analyze(signal.mv, signal.rate_hz, signal.leads, trust_setup=True, **options)
