"""`beatwise analyze`, as a user runs it."""

import csv
import json
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
import wfdb

from beatwise.cli import main
from beatwise.device.files.batch import Job, analyze_many
from beatwise.device.files.options import Options
from support import beatwise
from support.files import ecg_mv, lines
from support.views import st_episode_uv

MV = ecg_mv(10, 250)[:, 0]
TEXT = "time,II (mV)\n" + lines("{:.3f},{}", np.arange(len(MV)) / 250, MV)
APPLE = "Name,Erika Mustermann\nDate of Birth,12.08.1964\nSample Rate,250 hertz\n\nLead,Lead I\n"
APPLE += "Unit,µV\n\n" + lines("{:.1f}", 1000 * MV)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """In this process, which is quicker. Gives the status and both streams."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ecg.csv").write_text(TEXT)

    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main(["analyze", *map(str, arguments)])
        return exit.value.code, *capsys.readouterr()

    return run


def test_json_on_the_base_install(tmp_path):
    (tmp_path / "ecg.csv").write_text(TEXT)
    (tmp_path / "ecg.hea").write_text("ecg 1 250\n")
    absent = ["wfdb", "edfio", "matplotlib", "pandas", "scipy", "tensorflow"]
    code = f"import sys; sys.modules.update(dict.fromkeys({absent}))\n"
    code += "from beatwise.cli import main; main()"

    def run(*arguments):
        command = [sys.executable, "-c", code, "analyze", *arguments]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    done = run("ecg.csv", "--json")
    result = json.loads(done.stdout)
    assert result["verdict"] != "unreadable" and result["reason"] is None
    assert (result["model"], result["leads"], result["rate_hz"]) == ("lead-ii", ["II"], 250)
    assert result["heart_rate_bpm"] == pytest.approx(72, abs=1.5)
    assert len(result["beats"]) == 12 and {"time_s", "probability"} <= set(result["beats"][0])
    assert done.stderr.splitlines() == result["notes"] != []
    for arguments in (["ecg.hea"], ["ecg.csv", "--report", "r.pdf"]):
        done = run(*arguments)
        assert done.returncode == 2 and "[files]" in done.stderr and done.stderr.count("\n") == 1


def test_a_few_plain_lines(run):
    status, out, _ = run("ecg.csv")
    assert status == 0
    names = [line[:12].strip() for line in out.splitlines()]
    assert names[0] == "Verdict" and {"What to do", "Probability", "Intervals"} <= set(names)
    assert len(names) < 16 and max(map(len, out.splitlines())) <= 80
    status, out, _ = run("ecg.csv", "--units", "V")
    assert status == 0 and "for an ECG" in out


def test_a_wrong_unit_is_not_taken_for_a_chaotic_rhythm(run):
    assert "Unreadable" in run("ecg.csv", "--units", "V")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gone.csv"], "gone.csv: there is no such file"),
        (["x" * 300], "check the path"),
        (["ecg.csv", "--rate", "nan"], "--rate"),
        (["ecg.csv", "--leads", "I,II"], "--leads names 2 leads"),
        (["ecg.csv", "--scale", "0"], "--scale"),
        (["ecg.csv", "ecg.csv", "--frontend", "toaster"], "unknown front end"),
        (["ecg.csv", "ecg.csv", "--model", "toaster"], "no model"),
        (["ecg.csv", "--threshold", "2"], "--threshold"),
        (["ecg.csv", "--report", "r.doc"], ".pdf"),
        (["ecg.csv", "--report", "no/r.pdf"], "does not exist"),
        (["ecg.csv", "--csv", "ecg.csv", "--force"], "being analysed"),
        (["ecg.csv", "--csv", "-", "--json"], "both use standard output"),
        ([".", "--report", "r.pdf"], "one recording"),
        ([".", "--annotations", "r.bw"], "one recording"),
        (["ecg.csv", "--annotations", "ecg.dat"], "WFDB record file"),
        (["ecg.csv", "--csv", "r.pdf", "--report", "r.pdf"], "same name"),
        (["ecg.csv", "--start", "-1"], "give seconds"),
        (["ecg.csv", "--start", "1min"], "ends at 10 s"),
        (["ecg.csv", "--start", "1:30", "--end", "80"], "not after --start (90 s)"),
        (["ecg.csv", "--end", "9" * 400], "too large"),
        ([os.devnull], "beatwise monitor"),
    ],
)
def test_bad_input_is_one_line(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


def test_a_span_keeps_the_files_times_and_finds_its_episode(run, tmp_path):
    np.save(tmp_path / "long.npy", st_episode_uv() / 1000)
    flags = ["long.npy", "--rate", 250, "--units", "mV", "--json"]
    whole = json.loads(run(*flags)[1])
    span = ["--start", "1min35s", "--end", 115, "--annotations", "long.bw", "--csv", "out.csv"]
    part = json.loads(run(*flags, *span, "--report", "r.html")[1])
    times_s = [beat["time_s"] for beat in part["beats"]]
    expected = [beat["time_s"] for beat in whole["beats"] if 95 < beat["time_s"] < 115]
    assert times_s == pytest.approx(expected, abs=0.01) and part["duration_s"] == 20
    assert wfdb.rdann("long", "bw").sample / 250 == pytest.approx(times_s)
    # ST is raised throughout the span, so only the signal before it can show the change.
    assert part["headline"] == "st-change" and part["st_change"] == part["st_episodes"][0]["leads"]
    assert part["st_episodes"][0]["alert_s"] == whole["st_episodes"][0]["alert_s"]
    assert "The reference beat, recorded earlier" in (tmp_path / "r.html").read_text()
    calm = json.loads(run(*flags, "--start", 62, "--end", 72)[1])
    assert (calm["headline"], calm["st_episodes"]) == ("no-infarct-pattern", [])
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        [row] = csv.DictReader(file)
    assert (row["headline"], row["st_episodes"], row["start_s"]) == ("st-change", "1", "95.0")
    assert int(row["qrs_ms"]) == part["measurements"]["qrs_ms"] and "V2 V3" in row["st_change"]


def test_a_modified_lead_is_noted_with_the_verdict(run, tmp_path):
    (tmp_path / "torso.csv").write_text(TEXT.replace("II", "MLII"))
    assert "Caution      MLII is a modified lead" in run("torso.csv", "--report", "r.html")[1]
    assert 'class="caution">MLII is a modified lead' in (tmp_path / "r.html").read_text()
    plain, torso = run("ecg.csv", "torso.csv", "--jobs", 1)[1].splitlines()[1:3]
    assert "modified lead" in torso and "modified" not in plain


def test_nothing_is_replaced_unasked(run, tmp_path):
    (tmp_path / "out.csv").write_text("mine")
    assert run("ecg.csv", "--csv", "out.csv")[0] == 2
    assert (tmp_path / "out.csv").read_text() == "mine"
    assert run("ecg.csv", "--csv", "out.csv", "--force")[0] == 0
    assert "lead-ii" in (tmp_path / "out.csv").read_text()


def test_names_and_birth_dates_reach_no_output(run, tmp_path):
    (tmp_path / "watch.csv").write_text(APPLE)
    status, *texts = run("watch.csv", "--json", "--csv", "out.csv", "--report", "r.html")
    texts += [(tmp_path / name).read_text() for name in ("out.csv", "r.html")]
    assert status == 0 and "lead-i" in texts[0]
    assert not any(word in text for text in texts for word in ("Erika", "Muster", "08.1964"))


def test_a_folder_in_parallel_with_a_bad_file(tmp_path):
    (tmp_path / "deeper").mkdir()
    for name in ("=1+1.csv", "deeper/a\x1b[2J.csv"):
        (tmp_path / name).write_text(TEXT)
    (tmp_path / "bad.edf").write_text("no")
    done = beatwise("analyze", ".", "--jobs", "2", "--csv", "all.csv", cwd=tmp_path)
    assert done.returncode == 2 and "\x1b" not in done.stdout + done.stderr
    assert "3 files" in done.stdout and "1 error" in done.stdout
    with (tmp_path / "all.csv").open(encoding="utf-8-sig") as file:
        first, bad, last = csv.DictReader(file)
    assert first["file"] == "'=1+1.csv" and first["probability"] == last["probability"] != ""
    assert bad["error"].startswith("the EDF header is damaged")


def test_several_files_as_json(run):
    status, out, _ = run("ecg.csv", "gone.csv", "--json", "--jobs", "1")
    good, bad = json.loads(out)["files"]
    assert (status, good["error"], good["beat_count"], bad["verdict"]) == (2, None, 12, None)


@dataclass(frozen=True)
class Fragile(Job):
    def attempt(self, path):
        return os._exit(9) if path.name == "fatal" else super().attempt(path)


def test_a_killed_worker_costs_one_file(tmp_path):
    (tmp_path / "ecg.csv").write_text(TEXT)
    paths = [tmp_path / name for name in ("ecg.csv", "fatal", "ecg.csv")]
    results, status = analyze_many(Fragile(Options(), None, None, None, None), paths, 2)
    assert status == 1 and [bool(result["error"]) for result in results] == [False, True, False]


def test_a_recorded_session_gives_the_live_result(run, tmp_path):
    flags = ["--rate", "250", "--leads", "II", "--threshold", "0.01", "--jsonl"]
    live = beatwise(
        "monitor", "-", *flags, "--record", "night", input=lines("{}", MV), cwd=tmp_path
    )
    *events, summary = map(json.loads, live.stdout.splitlines())
    result = json.loads(run("night", "--json")[1])
    assert (result["probability"], result["threshold"]) == (summary["probability"], 0.01)
    beats = [event["time_s"] for event in events if event["event"] == "beat"]
    assert [beat["time_s"] for beat in result["beats"]] == beats != []
    assert json.loads(run("night", "--leads", "I", "--json")[1])["model"] == "lead-i"
    assert len(json.loads(run(".", "--json", "--jobs", "1")[1])["files"]) == 2


@pytest.mark.parametrize(
    ("name", "flags", "rate_hz", "bpm", "answer"),
    [
        ("arduino_micros_volts.csv", [], 256, 83, "unknown-lead"),
        ("arduino_semicolon_ms.csv", [], 500, 70, "unknown-lead"),
        ("bitalino_opensignals.txt", [], 1000, 79, "unknown-lead"),
        ("physiobank_atm_ptb_15lead.csv", [], 1000, 81, "infarct-pattern"),
        (
            "olimex_p2_packets_nsr.bin",
            ["--frontend", "olimex", "--rate", 125],
            125,
            72,
            "reversed",  # as the author of this capture found it
        ),
    ],
)
def test_captures(run, captures_dir, name, flags, rate_hz, bpm, answer):
    result = json.loads(run(captures_dir / name, *flags, "--json")[1])
    assert result["rate_hz"] == pytest.approx(rate_hz, abs=0.5)
    assert result["heart_rate_bpm"] == pytest.approx(bpm, abs=1.5)
    assert (result["cause"] or result["verdict"]) == answer


def test_captured_bytes_name_their_board(run, captures_dir):
    assert "--frontend olimex" in run(captures_dir / "olimex_p2_packets_nsr.bin")[2]


def test_a_real_record(run, data_dir):
    result = json.loads(run(data_dir / "ptbdb/patient001/s0010_re", "--json")[1])
    assert (result["verdict"], result["model"]) == ("infarct-pattern", "12-lead")
