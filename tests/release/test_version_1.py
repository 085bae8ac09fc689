"""What was stored with, or written against, the first release keeps working.

Everything in v1/ was made by that release, from a simulated ECG. Never regenerate it.
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb

from beatwise.device.files import open_recording
from beatwise.firmware.export import export
from beatwise.kernels import frame
from release.surface import surface
from support import C_FLAGS, beatwise
from support.build import run

V1 = Path(__file__).with_name("v1")
# Sentences for people may be reworded. A model's answer may move a little with the signal path.
PROSE = {"message", "reason", "notes"}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(V1, tmp_path / "v1")


def assert_kept(old, new, where="output"):
    """`new` says all that `old` does, and perhaps more."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where} has lost {key}"
            if key not in PROSE:
                assert_kept(value, new[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for at, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{where}[{at}]")
    elif where.endswith("probability") and old is not None:
        assert new == pytest.approx(old, abs=0.02), where
    else:
        assert new == old, where


def output(folder, *arguments):
    done = beatwise(*arguments, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


def known_events(text):
    events = map(json.loads, text.splitlines())
    return [event for event in events if event["event"] in ("beat", "verdict", "gap", "summary")]


def test_the_surface_has_not_shrunk():
    assert not set((V1 / "surface.txt").read_text().splitlines()) - surface()


def test_the_recording_opens_whole():
    decoded = frame.FrameDecoder().feed((V1 / "samples.bin").read_bytes())
    sent = np.concatenate([each.uv for each in decoded[:-1]])
    assert isinstance(decoded[-1], frame.EndFrame)
    assert np.array_equal(np.concatenate(list(open_recording(V1 / "recording").blocks())), sent)


def test_a_new_recording_holds_what_the_old_one_did(stored):
    output(stored, "monitor", "--config", "monitor.toml", "--record", "new")
    old, new = (sorted((stored / name).glob("*.hea")) for name in ("recording", "new"))
    for parts in zip(old, new, strict=True):
        for suffix in (".dat", ".leadoff"):
            assert len({part.with_suffix(suffix).read_bytes() for part in parts}) == 1
        beats = [wfdb.rdann(str(part.with_suffix("")), "qrs").sample.tolist() for part in parts]
        assert beats[0] == beats[1]
    logs = ("".join(p.with_suffix(".jsonl").read_text() for p in parts) for parts in (old, new))
    assert_kept(*map(known_events, logs))


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("analyze.json", "analyze recording --model model.tflite --json"),
        ("batch.json", "analyze PARTS --model model.tflite --json"),
        ("models.json", "models model.tflite --json"),
    ],
)
def test_json_keeps_its_keys_and_values(stored, name, command):
    parts = " ".join(sorted(f"recording/{part.name}" for part in V1.glob("recording/*.hea")))
    old = json.loads((V1 / name).read_text())
    new = json.loads(output(stored, *command.replace("PARTS", parts).split()))
    for key in ("path", "engine"):  # where the file lay, and what the engine of that day needed
        assert (old.pop(key, None) is None) == (key not in new)
    assert_kept(old, new)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("monitor.jsonl", "monitor --config monitor.toml"),
        ("board.jsonl", "monitor events.bin --frontend beatwise --jsonl"),
    ],
)
def test_live_events_keep_their_keys_and_values(stored, name, command):
    old = known_events((V1 / name).read_text())
    assert_kept(old, known_events(output(stored, *command.split())))


def test_a_boards_frames_all_decode():
    decoder = frame.FrameDecoder()
    kinds = {type(each) for each in decoder.feed((V1 / "events.bin").read_bytes())}
    assert kinds == {frame.ModelFrame, frame.EventFrame, frame.LoadFrame}
    assert decoder.skipped_bytes == 0


def test_the_python_program_runs():
    assert run(sys.executable, V1 / "program.py", V1) == (V1 / "program.py.txt").read_bytes()


def test_the_c_program_builds_and_runs(tmp_path):
    export("c", tmp_path, model=V1 / "model.tflite", rate_hz=125)
    sources = [V1 / "program.c", *tmp_path.glob("src/**/*.c")]
    run("cc", *C_FLAGS, f"-I{tmp_path}/include", *sources, "-o", tmp_path / "program")
    signal_uv = np.concatenate(list(open_recording(V1 / "recording").blocks()))
    lines = "\n".join(map(str, signal_uv[:, 0])).encode()
    assert run(tmp_path / "program", input=lines) == (V1 / "program.c.txt").read_bytes()
