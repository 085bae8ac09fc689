"""The report: true to scale, true to the model, and whole for any recording."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import fontManager
from matplotlib.image import imread

from beatwise.device.analysis import analyze_blocks
from beatwise.device.events import DISCLAIMER
from beatwise.device.excerpt import read_excerpts
from beatwise.device.files import Recording, open_recording
from beatwise.device.files.span import Span
from beatwise.device.median_beat import BEFORE_S, median_beat
from beatwise.device.model import load_model
from beatwise.device.report import fonts, occlusion, write_report
from beatwise.device.report.contents import contents
from beatwise.device.report.pages import draw_pages
from beatwise.device.report.sheet import HEIGHT, WIDTH
from beatwise.device.report.subject import Subject
from beatwise.device.report.verdict_history import VerdictHistory
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels.samples import to_microvolts
from support import tool
from support.ecg import LEADS, synthetic_ecg
from support.views import chromium, resize, st_episode_uv

RATE = 250


def analysed(signal_mv, leads=("II",), model=None, threshold=None, **facts):
    format, block = SignalFormat(RATE, leads, **facts), to_microvolts(signal_mv)
    recording = Recording(format, len(block), (), lambda: iter(np.array_split(block, 3)))
    return recording, analyze_blocks(format, recording.blocks(), model=model, threshold=threshold)


def ecg(seconds=10, leads=("II",), **options):
    return synthetic_ecg(seconds, RATE, leads, **options)[0]


def excerpt_of(recording):
    return read_excerpts(recording.format, recording.blocks(), [(0, 10)])[0]


def pages(recording, analysis, model=None, title="ecg.csv"):
    model = model or (analysis.model and load_model(analysis.model))
    sheets = draw_pages(title, contents(Subject(title, recording, analysis, model)))
    return [sheet.figure.axes[0] for sheet in sheets]


def words(*subject, **options):
    """Every text of the report, each checked to lie within the printed area."""
    texts = [text for page in pages(*subject, **options) for text in page.texts]
    for text in texts:
        x, y = text.get_position()
        assert 0 <= x <= WIDTH and 0 <= y <= HEIGHT, text
    return " ".join(text.get_text() for text in texts)


def test_a_printed_page_is_true_to_scale(tmp_path):
    time_s = np.arange(10 * RATE) / RATE
    bumps = sum(np.exp(-0.5 * ((time_s - at) / 0.04) ** 2) for at in (3, 7))
    with rc_context({"savefig.bbox": "tight", "figure.dpi": 33}):
        write_report(tmp_path / "r.pdf", *analysed(bumps[:, None]))
    dots_per_mm = 10
    command = ["-r", "254", "-l", "1", "-singlefile", "-png", tmp_path / "r.pdf", tmp_path / "r"]
    subprocess.run([tool("pdftoppm"), *command], check=True)
    page = imread(tmp_path / "r.png")
    assert page.shape[:2] == pytest.approx((2100, 2970), abs=1)
    top = np.argmax((page[..., 0] - page[..., 1] > 0.1).mean(axis=1) > 0.5)  # of the pink grid
    ink = page[top : top + 35 * dots_per_mm].max(axis=2) < 0.25
    ink[:, 285:360] = False  # the lead's name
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
    assert "心电.csv" in page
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


def test_the_first_page_is_a_clinical_one():
    recording, analysis = analysed(ecg(10, LEADS), LEADS, highpass_hz=0.05)
    notes = ("Not used: X. Choose with --leads.", "Read as II, as --leads says.")
    recording = replace(recording, notes=notes)
    first = " ".join(text.get_text() for text in pages(recording, analysis)[0].texts)
    assert f"QT {analysis.measurements['qt_ms']} ms" in first and "rules nothing out" in first
    assert re.search(r"QRS axis \d+°", first) and "0.05 Hz high-pass, 35 Hz low-pass" in first
    text = words(recording, analysis) + words(*analysed(ecg() * 1000))
    assert "Not used: X. Read as II." in text and not re.search("int8|--", text)


@pytest.mark.parametrize("degrees", [-60, 0, 45, 120])
def test_the_axis(degrees):
    signal = ecg() * np.cos(np.radians([degrees, degrees - 60]))
    recording, analysis = analysed(signal, ("I", "II"))
    beat = median_beat(excerpt_of(recording), np.array([beat.time_s for beat in analysis.beats]))
    assert beat.axis_degrees(analysis.measurements["qrs_ms"]) == pytest.approx(degrees, abs=2)


@pytest.mark.parametrize("gain", [1, 4])
def test_no_complex_is_cut_off_and_nothing_is_overprinted(gain):
    for page in pages(*analysed(gain * ecg(10, LEADS), LEADS)):
        renderer = FigureCanvasAgg(page.figure).get_renderer()
        boxes = [text.get_window_extent(renderer) for text in page.texts if text.get_text()]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
        for line in (line for line in page.lines if line.get_gid() == "trace"):
            points = page.transData.transform(line.get_xydata())
            assert not any(box.count_contains(points) for box in boxes)
            paper = page.collections[1].get_segments()[0][:, 1]
            assert paper.min() < line.get_ydata().min() < line.get_ydata().max() < paper.max()


def test_the_last_page_is_not_nearly_blank():
    last = pages(*analysed(ecg(10)))[-1]
    assert max(t.get_position()[1] for t in last.texts if t.get_position()[1] < HEIGHT) > 70


def test_an_st_episode_leads_the_report():
    text = words(*analysed(st_episode_uv() / 1000, LEADS))
    assert "can be an emergency" in text and "(the largest ST change)" in text
    assert re.search(r"V3 change \+0\.2\d mV", text) and "The reference beat, at 1 min" in text


def test_a_report_says_that_a_smaller_model_took_over(tmp_path):
    signal = ecg(20, LEADS)
    signal[RATE:, 8] = np.nan
    write_report(tmp_path / "r.html", *analysed(signal, LEADS))
    page = (tmp_path / "r.html").read_text()
    assert "A lead has no signal" in page and "model limb" in page


def test_each_kind_of_rhythm_episode_gets_a_strip():
    recording, analysis = analysed(ecg(60))
    spans = [("slow", 5, 9), ("slow", 20, 40), ("pause", 50, None)]
    episodes = [{"kind": kind, "start_s": start, "end_s": end} for kind, start, end in spans]
    text = words(
        recording, replace(analysis, findings=analysis.findings | {"rhythm_episodes": episodes})
    )
    assert re.findall(r"(\w+): the longest episode, from (\d+)", text) == [
        ("Slow", "20"),
        ("Pause", "50"),
    ]


def test_ventricular_flutter_is_not_listed_as_noise(data_dir):
    recording = Span(1500, 1650).cut(open_recording(data_dir / "mitdb/207"))
    text = words(recording, analyze_blocks(recording.format, recording.blocks()))
    assert "there was noise, or a chaotic rhythm" in text
    assert (
        re.search(r"s: (noise, or a chaotic|fast wide) rhythm", text) and "V = ventricular" in text
    )


def test_a_name_is_drawn_with_a_font_that_has_its_letters(monkeypatch):
    bundled = [font for font in fontManager.ttflist if font.name.startswith(("DejaVu", "STIX"))]
    monkeypatch.setattr(fontManager, "ttflist", bundled)
    fonts._family_with.cache_clear()
    # Of the fonts that come with matplotlib, only STIX has this Japanese letter.
    assert fonts.drawable("aの心") == ("aの[U+5FC3]", ["DejaVu Sans", "STIXGeneral"])
    fonts._family_with.cache_clear()


def test_on_a_phone_the_text_flows_and_the_ecg_keeps_its_size(tmp_path):
    write_report(tmp_path / "r.html", *analysed(ecg()))
    with chromium() as browser:
        resize(browser, 360, 740)
        browser.get((tmp_path / "r.html").as_uri())
        assert browser.execute_script("return document.documentElement.scrollWidth") == 360
        width = browser.find_element("css selector", "svg").size["width"]
    assert width / 96 * 25.4 == pytest.approx(WIDTH + 2, abs=0.5)


def test_limb_leads_follow_from_any_two():
    signal = ecg(10, LEADS[:6])
    whole, pair = (
        excerpt_of(analysed(signal[:, at], tuple(np.take(LEADS, at)))[0])
        for at in (range(6), [2, 4])
    )
    for lead in LEADS[:6]:
        assert (
            np.abs(whole.traces[lead] - pair.traces[lead]).max() < 0.005
        )  # rounding to microvolts


@pytest.mark.parametrize("bpm", [50, 80, 110])
@pytest.mark.parametrize("shift_mv", [-0.2, 0, 0.3])
def test_the_drawn_beat_keeps_its_st_level(shift_mv, bpm):
    signal, peaks_s = synthetic_ecg(10, RATE, ("I", "V2"), bpm)
    after_s = np.arange(len(signal))[:, None] / RATE - peaks_s
    signal[:, 1] += shift_mv * np.interp(after_s, [0, 0.04, 0.18, 0.3], [0, 1, 1, 0]).sum(axis=1)
    wander = 0.3 * np.sin(np.arange(len(signal))[:, None] / RATE)
    recording, analysis = analysed(signal + wander, ("I", "V2"))
    beat = median_beat(excerpt_of(recording), VerdictHistory(analysis).normal_s)
    at = round((BEFORE_S + 0.113 + peaks_s[2] - analysis.beats[2].time_s) * RATE)
    # The QRS ends 53 ms after R. At a high rate the T wave has begun 60 ms later.
    truth_mv = signal[np.rint((peaks_s + 0.113) * RATE).astype(int)].mean(axis=0)
    assert [beat.traces[lead][at] for lead in ("I", "V2")] == pytest.approx(truth_mv, abs=0.025)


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
    excerpt = excerpt_of(recording)
    found = occlusion.influence(excerpt, recording.format, VerdictHistory(analysis), model, None)
    first, second = (found.logits[lead] for lead in window.leads[:2])
    assert not first.any() and second.min() == 0
    assert np.average(found.at_s, weights=second) == pytest.approx(0.24, abs=0.01)


@pytest.mark.parametrize(
    ("threshold", "expected"),
    [
        (None, "found 81 of every 100 infarcts and missed 19"),
        (None, "got 93 right and wrongly flagged 7"),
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
    assert "There is no pattern verdict" in text and "Page 1 of 1" in text


def test_a_long_recording_lists_its_unreadable_stretches():
    signal = np.tile(ecg(10), (400, 1))
    signal[1000 * RATE : 1100 * RATE] = np.nan
    signal[: 60 * RATE] = 0
    text = words(*analysed(signal, threshold=0.0001))
    assert "Highest probability" in text
    assert re.search(r"16 min 40 s to 18 min 2\d s: samples missing", text)
    assert "flat line" in text and not re.search(r"\d:\d\d", text)
    assert re.search(r"ECG, from \d+ min", text)
