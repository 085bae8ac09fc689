"""The scoring of measurements and ST, and floors on fixed parts of the real databases."""

import numpy as np
import pytest
import wfdb

from beatwise.errors import InputError
from beatwise.host.data import Signal
from beatwise.host.data.st_episodes import Episode, StRecord, load_ltstdb
from beatwise.host.evaluation.stages import measurements, st_change, st_elevation


def test_the_official_layout_of_ltstdb_loads(tmp_path):
    folder = tmp_path / "ltstdb"
    folder.mkdir()
    samples = np.tile([200, -400], (25000, 1))
    wfdb.wrsamp(
        "s20011", 250, ["mV"] * 2, ["ML2", "MV2"], d_signal=samples, fmt=["212"] * 2,
        adc_gain=[200] * 2, baseline=[0] * 2, write_dir=str(folder),
    )  # fmt: skip
    notes = ["LRST0-7", "(st0-53", "(st1+50", "ast0-102", "st0-49)", "(rtst0-50", "artst0-138"]
    at = np.arange(1, 8) * 2500
    wfdb.wrann("s20011", "sta", at, ["s"] * 7, aux_note=notes, write_dir=str(folder))
    (record,) = load_ltstdb(tmp_path)
    assert (record.signal.mv.shape, record.signal.rate_hz) == ((25000, 1), 250)
    assert (record.signal.mv == 1).all()
    assert record.episodes == [Episode(20, 50, -102, 0, True), Episode(60, 100, -138, 0, False)]

    (folder / "s20011.dat").write_bytes(bytes(300))
    with pytest.raises(InputError, match="download it again"):
        list(load_ltstdb(tmp_path))


@pytest.mark.parametrize("stage", [measurements, st_elevation, st_change])
def test_a_missing_database_is_named(stage, tmp_path):
    with pytest.raises(InputError, match=r"no (ludb|PTB-XL|ltstdb)"):
        stage.score(tmp_path)


def test_episodes_are_counted_by_overlap():
    mv = np.zeros((1000, 1), np.float32)
    mv[850:] = np.nan
    marked = [
        Episode(100, 199, -160, 0, True),
        Episode(300, 399, 110, 0, True),
        Episode(500, 599, -200, 0, False),
        Episode(800, 899, -200, 0, True),
    ]
    raised = [{"start_s": start, "end_s": start + 19} for start in (190, 550, 700)]
    assert st_change.tally(StRecord("made up", Signal(mv, 1, ("ECG",)), marked), raised) == {
        "false_alerts": 1,
        "quiet_s": 500,
        "quiet_in_episode_s": 30,
        "episodes_100": 2,
        "found_100": 1,
        "episodes_150": 1,
        "found_150": 1,
    }


def test_intervals_and_st_levels_on_real_records(data_dir):
    report = measurements.score(data_dir, quick=True)
    for key, most_ms in {"pr_ms": 9.8, "qrs_ms": 19.3, "qt_ms": 20.1}.items():
        scores = report["intervals"]["ludb"][key]
        assert scores["mean_absolute_error"] < most_ms
        assert scores["measured"] >= 0.95 * scores["marked"]
    assert report["st"]["+100 uV added"]["within_tolerance"] >= 0.9
    assert report["st"]["two-pole high-pass, undone"]["within_tolerance"] >= 0.9
    assert "ludb QRS" in measurements.summary_text(report)


def test_st_elevation_on_real_records(data_dir):
    report = st_elevation.score(data_dir, part="validation", quick=True)
    share = {name: each["flagged"] / each["records"] for name, each in report["groups"].items()}
    assert share["PTB-XL normal"] <= 0.02
    assert share["PTB-XL acute infarct"] >= 0.45
    assert share["PTB-XL normal, anterior elevation added"] >= 0.9
    assert share["PTB-XL normal, inferior elevation added"] >= 0.9
    assert "acute infarct" in st_elevation.summary_text(report)


def test_st_change_on_real_records(data_dir):
    report = st_change.score(data_dir, part="validation", quick=True)
    long_term = report["databases"]["ltstdb"]
    assert long_term["found_100"] >= 0.75 * long_term["episodes_100"] > 0
    assert long_term["false_alerts"] <= 4 * long_term["quiet_s"] / 86400
    assert report["databases"]["qtdb, normal sinus"]["false_alerts"] == 0
    for each in report["occlusions"].values():
        assert each["in_time"] == each["territory_right"] == each["records"]
    assert "circumflex" in st_change.summary_text(report)
