"""`beatwise bench`. No test rests on a time: bounds are either impossible or out of reach."""

import json

import pytest

from beatwise.device.bench import Bounds, run_benchmark
from beatwise.device.model import shipped_models
from support import beatwise

SHORT = ["bench", "--duration", 20]
ONE = [*SHORT, "--model", "lead-ii", "--backend", "native"]
UNBREAKABLE = ["--max-beat-ms", 1e9, "--max-cpu-percent", 1e9]


def test_every_model_is_measured_on_every_back_end_present():
    done = beatwise(*SHORT, *UNBREAKABLE, "--json", timeout=600)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert report["passed"]
    assert report["machine"]["architecture"]
    assert (report["signal"]["leads"], report["signal"]["rate_hz"]) == (12, 1000)
    run = {(entry["model"], entry["backend"]) for entry in report["results"]}
    assert run == {(model, name) for model in shipped_models() for name in ("native", "litert")}
    assert {entry["backend"] for entry in report["skipped"]} == {"edgetpu"}
    for result in report["results"]:
        times = result["latency_ms"]
        assert set(times) >= {"resampler", "detector", "mains", "baseline", "network", "beat"}
        assert all(0 <= t["p50"] <= t["p99"] <= t["worst"] for t in times.values())
        assert times["beat"]["count"] == result["classified_beats"] > 10
        assert result["cpu_percent"] == pytest.approx(100 * result["real_time_factor"])
        assert 10 < result["peak_memory_mb"] < 200
        assert result["delay_s"] > 0.48  # the window itself ends that long after the R peak
        assert result["delay_s"] <= 1.4 or not result["default_model"]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--max-beat-ms", "p99 of a beat"),
        ("--max-cpu-percent", "share of one core"),
        ("--max-delay-s", "delay from R peak"),
        ("--max-memory-mb", "peak memory"),
    ],
)
def test_an_impossible_bound_fails(option, words):
    done = beatwise(*ONE, *UNBREAKABLE, option, 1e-9)
    assert done.returncode == 1
    (broken,) = [line for line in done.stdout.splitlines() if line.startswith("BROKEN")]
    assert words in broken
    assert words in done.stderr.splitlines()[-1]


def test_the_text_report():
    done = beatwise(*ONE, *UNBREAKABLE, "--clock", "wall")
    assert done.returncode == 0, done.stderr
    for words in ("Machine:", "lead-ii on native, wall ms", "REAL-TIME FACTOR", "limits are met"):
        assert words in done.stdout


def test_modules_in_the_current_folder_are_not_run(tmp_path, monkeypatch):
    (tmp_path / "numpy.py").write_text("raise SystemExit('the folder was searched')")
    monkeypatch.chdir(tmp_path)
    report = run_benchmark(models=["lead-i"], backends=["native"], bounds=Bounds(), duration_s=20)
    assert len(report["results"]) == 1


def test_default_bounds():
    result = {
        "model": "m",
        "backend": "b",
        "default_model": True,
        "classified_beats": 9,
        "latency_ms": {"beat": {"p99": 9.9}},
        "cpu_percent": 4.9,
        "delay_s": 1.4,
        "peak_memory_mb": None,
    }

    def broken(**changes):
        return len(list(Bounds().broken_by(result | changes)))

    assert broken() == broken(delay_s=3, default_model=False) == 0
    assert broken(latency_ms={"beat": {"p99": 10.1}}, cpu_percent=5.1, delay_s=1.41) == 3
    assert broken(classified_beats=0, latency_ms={}) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--model", "nothing"], "no model"),
        (["--backend", "nothing"], "no back end"),
        (["--backend", "edgetpu"], "Edge TPU"),
        (["--max-beat-ms", "nan"], "above 0"),
        (["--max-delay-s", "0"], "above 0"),
        (["--duration", "1"], "--duration"),
    ],
)
def test_bad_usage(arguments, words):
    done = beatwise("bench", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr
