"""The report: true to scale, true to the model, and whole for any recording."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.image import imread

from beatwise.device.analysis import analyze_blocks
from beatwise.device.events import DISCLAIMER
from beatwise.device.files import Recording
from beatwise.device.model import load_model
from beatwise.device.report import occlusion, write_report
from beatwise.device.report.excerpt import read_excerpts
from beatwise.device.report.median_beat import median_beat
from beatwise.device.report.pages import draw_pages
from beatwise.device.report.sheet import HEIGHT, WIDTH
from beatwise.device.report.verdict_history import VerdictHistory
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels.samples import to_microvolts
from support import tool
from support.ecg import LEADS, synthetic_ecg

RATE = 250


def analysed(signal_mv, leads=("II",), model=None, threshold=None, **facts):
    format, block = SignalFormat(RATE, leads, **facts), to_microvolts(signal_mv)
    recording = Recording(format, len(block), (), lambda: iter(np.array_split(block, 3)))
    return recording, analyze_blocks(format, recording.blocks(), model=model, threshold=threshold)


def ecg(seconds=10, leads=("II",), **options):
    return synthetic_ecg(seconds, RATE, leads, **options)[0]


def words(recording, analysis, model=None):
    """Every text of the report, each checked to lie within the printed area."""
    model = model or (analysis.model and load_model(analysis.model))
    sheets = draw_pages("ecg.csv", recording, analysis, model, None)
    texts = [text for sheet in sheets for text in sheet.figure.axes[0].texts]
    for text in texts:
        x, y = text.get_position()
        assert 0 <= x <= WIDTH and 0 <= y <= HEIGHT, text
    return " ".join(text.get_text() for text in texts)


def test_a_printed_page_is_true_to_scale(tmp_path):
    time_s = np.arange(10 * RATE) / RATE
    bumps = sum(np.exp(-0.5 * ((time_s - at) / 0.04) ** 2) for at in (3, 7))
    with rc_context({"savefig.bbox": "tight", "figure.dpi": 33}):
        write_report(tmp_path / "r.pdf", *analysed(bumps[:, None]))
    dots_per_mm, top_mm = 10, 47
    command = ["-r", "254", "-l", "1", "-singlefile", "-png", tmp_path / "r.pdf", tmp_path / "r"]
    subprocess.run([tool("pdftoppm"), *command], check=True)
    page = imread(tmp_path / "r.png")
    assert page.shape[:2] == pytest.approx((2100, 2970), abs=1)
    ink = page[(top_mm + 11) * dots_per_mm : (top_mm + 25) * dots_per_mm, :, 0] < 0.4
    baseline = np.median(ink.argmax(axis=0)[ink.any(axis=0)])
    height_mm = np.where(ink.any(axis=0), baseline - ink.argmax(axis=0), 0) / dots_per_mm
    edges = np.flatnonzero(np.diff(height_mm > 9)).reshape(-1, 2)
    pulse, first, second = edges
    assert np.ptp(pulse) / dots_per_mm == pytest.approx(5, abs=0.4)
    assert (second.mean() - first.mean()) / dots_per_mm == pytest.approx(100, abs=0.3)
    assert [height_mm[a:b].max() for a, b in edges] == pytest.approx([10] * 3, abs=0.3)


def test_png_and_html(tmp_path):
    recording, analysis = analysed(ecg())
    write_report(tmp_path / "r.PNG", recording, analysis)
    assert imread(tmp_path / "r.PNG").shape[1] == 297 * 8
    write_report(tmp_path / "r.html", recording, analysis, title="<script>$\\x$\x1b心电.csv")
    page = (tmp_path / "r.html").read_text()
    assert page.count(DISCLAIMER) == 1
    assert "&lt;script&gt;$\\x$" in page
    assert not re.search(r"<script|\x1b|https?:|src=|href=\"[^#]", page)
    with pytest.raises(InputError, match=r"\.pdf"):
        write_report(tmp_path / "r.doc", recording, analysis)
    with pytest.raises(InputError, match="made with lead-ii"):
        write_report(tmp_path / "r.pdf", recording, analysis, model="lead-i")


def test_eight_leads_are_shown_as_twelve():
    text = words(*analysed(ecg(10, LEADS[:2] + LEADS[6:]), LEADS[:2] + LEADS[6:]))
    assert "I aVR V1 V4 II aVL V2 V5 III aVF V3 V6 II" in text
    assert len(re.findall(r"ST [+−]?\d\.\d\d mV", text)) == 12
    assert "Page 2 of 2" in text


def test_limb_leads_follow_from_any_two():
    signal = ecg(10, LEADS[:6])
    whole, pair = (
        read_excerpts(analysed(signal[:, at], tuple(np.take(LEADS, at)))[0], [(0, 10)])[0]
        for at in (range(6), [2, 4])
    )
    for lead in LEADS[:6]:
        assert (
            np.abs(whole.traces[lead] - pair.traces[lead]).max() < 0.005
        )  # rounding to microvolts


@pytest.mark.parametrize("bpm", [50, 80, 110])
@pytest.mark.parametrize("shift_mv", [-0.2, 0, 0.3])
def test_st_level(shift_mv, bpm):
    signal, peaks_s = synthetic_ecg(10, RATE, ("I", "V2"), bpm)
    after_s = np.arange(len(signal))[:, None] / RATE - peaks_s
    signal[:, 1] += shift_mv * np.interp(after_s, [0, 0.04, 0.18, 0.3], [0, 1, 1, 0]).sum(axis=1)
    wander = 0.3 * np.sin(np.arange(len(signal))[:, None] / RATE)
    recording, analysis = analysed(signal + wander, ("I", "V2"))
    beat = median_beat(read_excerpts(recording, [(0, 10)])[0], VerdictHistory(analysis))
    assert beat.j_point_s - beat.onset_s == pytest.approx(0.095, abs=0.015)
    # The QRS ends 53 ms after R. At a high rate the T wave has begun 60 ms later.
    truth_mv = signal[np.rint((peaks_s + 0.113) * RATE).astype(int)].mean(axis=0)
    assert [beat.st_mv("I"), beat.st_mv("V2")] == pytest.approx(truth_mv, abs=0.025)


@pytest.mark.parametrize("kind", ["median", "beat", "segment"])
def test_occlusion_finds_what_the_network_reads(monkeypatch, kind):
    model = load_model("limb")
    window = replace(model.info.window, kind=kind)
    model = replace(model, info=replace(model.info, window=window))
    at = round((window.before_ms / 1000 + 0.24) * window.rate_hz)

    class ReadsTheTWave:
        def run(self, values):
            height = int(values[at, 1]) - model.input_zero
            return np.int8([model.output_zero + height // 2] * len(model.info.classes))

    monkeypatch.setattr(occlusion, "open_backend", lambda model, name: ReadsTheTWave())
    recording, analysis = analysed(ecg(10, window.leads, bpm=55), window.leads, model)
    excerpt = read_excerpts(recording, [(0, 10)])[0]
    found = occlusion.influence(excerpt, recording.format, VerdictHistory(analysis), model, None)
    first, second = (found.logits[lead] for lead in window.leads[:2])
    assert not first.any() and second.min() == 0
    assert np.average(found.at_s, weights=second) == pytest.approx(0.24, abs=0.01)


@pytest.mark.parametrize(
    ("threshold", "expected"),
    [
        (None, "found 81 of every 100 infarcts and missed 19"),
        (None, "passed 93 and wrongly flagged 7"),
        (0.01, "found 99 of every 100"),
        (0.99, "not the one used here"),
    ],
)
def test_accuracy_is_the_models_own(threshold, expected):
    model = load_model("lead-ii")
    point = {"threshold": 0.01, "sensitivity": 0.99, "specificity": 0.2}
    scores = {"sensitivity": 0.812, "specificity": 0.93, "operating_points": {"keen": point}}
    model = replace(model, info=replace(model.info, scores={"test": scores}))
    assert expected in words(*analysed(ecg(), model=model, threshold=threshold), model)


def test_an_unknown_scale_claims_no_millivolts():
    text = words(*analysed(ecg(10, ("I", "II")), ("ecg", "ecg"), scale_known=False))
    assert "not calibrated" in text and "72 bpm" in text and "Median beat" in text
    assert "mV" not in text and "sensitivity" not in text


@pytest.mark.parametrize(
    "signal",
    [ecg()[:0], ecg()[:1], ecg() * 0, ecg() * np.nan, ecg() * 1000, ecg(noise_mv=3)],
    ids=["empty", "one sample", "flat", "missing", "huge", "noise"],
)
def test_an_unreadable_signal_still_gets_a_page(signal):
    text = words(*analysed(signal))
    assert "There is no verdict" in text and "Page 1 of 1" in text


def test_a_long_recording_lists_its_unreadable_stretches():
    signal = np.tile(ecg(10), (400, 1))
    signal[1000 * RATE : 1100 * RATE] = np.nan
    signal[: 60 * RATE] = 0
    text = words(*analysed(signal))
    assert re.search(r"0:16:40 to 0:18:2\d: samples missing", text)
    assert "flat line" in text and "Highest probability" in text
    assert re.search(r"ECG, 0:(0[1-9]|[1-5]\d):\d\d to", text)
