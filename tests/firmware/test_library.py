"""The `c` and `arduino` targets, and what every export promises."""

import ctypes
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from beatwise.device.demo import simulated_ecg
from beatwise.device.events import Verdict
from beatwise.device.model import load_model
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.firmware.export import export
from beatwise.firmware.files import read_folder
from support import C_FLAGS, beatwise, tool
from support.boards import framed
from support.build import run
from support.ecg import synthetic_ecg

RIGS = Path(__file__).with_name("rigs")
ECG_UV = np.rint(synthetic_ecg(seconds=10, rate=250)[0] * 1000).astype(np.int32)
NASTY = '*/ "; \\\n#error ??/ $(shell touch owned) %s é'


def assert_says_what_the_host_does(lines, signal_uv=ECG_UV, **options):
    pipeline = Pipeline(SignalFormat(250, ("II",)), model="lead-ii", **options)
    expected = [event for event in pipeline.push(signal_uv) if isinstance(event, Verdict)]
    assert expected[-1].probability is not None
    assert len(lines) >= len(expected) >= 8
    for line, verdict in zip(lines, expected, strict=False):
        found = re.fullmatch(
            r"(\S+?)(?: \((\S+)\)|, p=(\d\.\d{3}))(?:, (\d+) bpm)?",
            line.removesuffix(", borderline"),
        )
        assert (found[1], found[2]) == (verdict.verdict, verdict.cause)
        assert float(found[3] or -1) == pytest.approx(verdict.probability or -1, abs=6e-4)
        assert int(found[4] or 0) == pytest.approx(verdict.heart_rate_bpm or 0, abs=0.55)


@pytest.fixture(scope="module")
def c_project(tmp_path_factory):
    """With names that a model file could not even hold, and a threshold of its own."""
    folder = tmp_path_factory.mktemp("c")
    model = load_model("lead-ii")
    model = replace(model, info=replace(model.info, name=NASTY, description=NASTY))
    export("c", folder, model=model, threshold=0.001)
    flags = " ".join([*C_FLAGS, "-fPIC"])
    run("cmake", "-B", "build", "-DCMAKE_BUILD_TYPE=Debug", f"-DCMAKE_C_FLAGS={flags}", cwd=folder)
    run("cmake", "--build", "build", cwd=folder)
    return folder


def test_the_c_example_gives_the_hosts_verdicts(c_project):
    text = "\n".join(map(str, ECG_UV[:, 0])).encode()
    lines = run(c_project / "build/example", input=text).decode().splitlines()
    assert lines[-1].startswith("summary: infarct-pattern, p=")
    assert_says_what_the_host_does([line.split(": ")[1] for line in lines], threshold=0.001)


def test_the_c_example_leads_with_an_st_episode(c_project):
    # Lead V2 stands in for II, in which the simulated episode is small.
    signal_uv = np.concatenate(list(simulated_ecg(115, 250, ["V2"], st_rise_s=(70, 80))))
    text = "\n".join(map(str, signal_uv[:, 0])).encode()
    lines = run(c_project / "build/example", input=text).decode().splitlines()
    assert "ST CHANGE" not in lines[70]
    assert lines[-1].startswith("summary: ST CHANGE, can be an emergency: ")


def test_the_c_interface_checks_memory_and_keeps_names_as_text(c_project):
    whole = "-Wl,--whole-archive", "build/libbeatwise.a", "-Wl,--no-whole-archive"
    run("cc", "-shared", *whole, "-o", "library.so", cwd=c_project)
    library = ctypes.CDLL(str(c_project / "library.so"))
    library.beatwise_start.restype = ctypes.c_void_p
    size = library.beatwise_size(library.beatwise_format)
    memory = (ctypes.c_uint64 * (size // 8 + 2))()

    def start(offset, room):
        arguments = ctypes.byref(memory, offset), ctypes.c_size_t(room), library.beatwise_format
        return library.beatwise_start(*arguments, library.bw_queue_add, None)

    assert start(0, size) and not start(0, size - 1) and not start(4, size)
    scores = np.arange(-32768, 32768, 7)
    permille = [library.beatwise_permille(int(score)) for score in scores]
    np.testing.assert_allclose(permille, 1000 / (1 + np.exp(-scores / 256)), atol=0.501)
    assert NASTY.encode() + b"\0infarct\0" in (c_project / "library.so").read_bytes()
    assert not list(c_project.rglob("owned"))


def test_it_builds_for_a_cortex_m0_plus_with_no_heap_floats_or_globals(c_project):
    tool("arm-none-eabi-gcc")
    run("cmake", "-B", "m0", "-DCMAKE_TOOLCHAIN_FILE=cortex-m0plus.cmake", cwd=c_project)
    run("cmake", "--build", "m0", cwd=c_project)
    archive = c_project / "m0/libbeatwise.a"
    assert set(re.findall(rb"Tag_CPU_arch: (\S+)", run("readelf", "-A", archive))) == {b"v6S-M"}
    symbols = re.findall(r" (\w) (\S+)", run("arm-none-eabi-nm", archive).decode())
    assert not [name for kind, name in symbols if kind in "bBdDC"]
    outside = {name for kind, name in symbols if kind == "U"}
    outside -= {name for kind, name in symbols if kind != "U"}
    integer = (
        r"mem(set|cpy|move|cmp|chr)|__aeabi_(u?[il]div(mod)?|l(mul|asr|ls[lr]))|__\w+[sd]i[23]"
    )
    assert outside and not [name for name in outside if not re.fullmatch(integer, name)]


@pytest.fixture(scope="module")
def arduino(tmp_path_factory):
    """Built as the Arduino tools do: every file under src/, with only src/ on the include path."""
    folder = tmp_path_factory.mktemp("arduino")
    export("arduino", folder, model="lead-ii")
    run("cc", "-Isrc", "-c", *folder.glob("src/**/*.c"), cwd=folder)
    (folder / "Ticker.h").touch()
    return folder


def run_sketch(folder, example, data, *defines):
    source = ["-std=gnu++11", "-Wall", "-Werror", "-Isrc", "-I.", *defines, RIGS / "arduino.cpp"]
    source.append(f'-DSKETCH="examples/{example}/{example}.ino"')
    run("arm-none-eabi-g++", "-mcpu=cortex-m0plus", "-fsyntax-only", *source, cwd=folder)
    run("c++", *source, *folder.glob("*.o"), "-o", "sketch", cwd=folder)
    return run(folder / "sketch", input=data).decode().splitlines()


@pytest.mark.parametrize(
    "core", ["ARDUINO_ARCH_ESP32", "ARDUINO_ARCH_RP2040", "ARDUINO_ARCH_STM32", "TEENSYDUINO"]
)
def test_the_ad8232_example_gives_the_hosts_verdicts(arduino, core):
    readings = np.rint(2048 + ECG_UV * (1100 * 4096 / 3.3e6)).astype(int)
    pin_uv = readings * 3_300_000 // 4096
    if "ESP32" in core:
        pin_uv = (readings * 3300 / 4096 * 22 / 32 + 0.5).astype(int) * 32_000 // 22
    rounded_uv = ((pin_uv - 1_650_000) / 1100).astype(np.int32)
    np.testing.assert_allclose(rounded_uv, ECG_UV, atol=2)
    data = " ".join(map(str, [*readings[:, 0], *[-1] * 750])).encode()
    period, *lines = run_sketch(arduino, "Ad8232", data, f"-D{core}")
    assert period == "period 4000"
    assert_says_what_the_host_does(lines, rounded_uv)
    assert lines[-1].startswith("unreadable (lead-off)")


@pytest.mark.parametrize(
    "core", ["", "-DARDUINO_ARCH_STM32", "-DARDUINO_ARCH_STM32 -DHAVE_HWSERIAL1"]
)
def test_the_frames_example_gives_the_hosts_verdicts(arduino, core):
    data = framed(ECG_UV, ["II"], 250)
    assert_says_what_the_host_does(run_sketch(arduino, "Frames", data, *core.split()))
    properties = (arduino / "library.properties").read_text()
    assert "name=Beatwise\n" in properties and "includes=beatwise.h\n" in properties


def test_export_overwrites_only_when_told_to(tmp_path):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    command = "export", "--target", "cortex-m4", "--out", out
    assert "wrote lead-ii" in beatwise(*command).stdout
    (out / "notes.txt").write_text("mine")
    assert beatwise(*command).returncode == 0  # nothing would change

    elsewhere.write_text("edited")
    (out / "main.c").unlink()
    (out / "main.c").symlink_to(elsewhere)
    (out / "Makefile").unlink()
    before = read_folder(out)
    refused = beatwise(*command)
    assert (refused.returncode, read_folder(out)) == (2, before)
    assert "main.c" in refused.stderr and "--force" in refused.stderr

    assert beatwise(*command, "--force").returncode == 0
    assert "int main" in (out / "main.c").read_text()
    assert (elsewhere.read_text(), (out / "notes.txt").read_text()) == ("edited", "mine")


@pytest.mark.parametrize(
    ("target", "options", "cure"),
    [
        ("c", {"model": "12-lead", "leads": ["I", "II"]}, "also needs V1"),
        ("c", {"model": "lead-ii", "leads": ["II", "pulse"]}, "not a lead"),
        ("c", {"leads": ["V3"]}, "give --model"),
        ("c", {"model": "none"}, "there is no model"),
        ("c", {"rate_hz": 0}, "--rate"),
        ("c", {"threshold": 2}, "--threshold"),
        ("uno", {"model": "lead-ii"}, "leave it out"),
        ("coral", {"threshold": 0.5}, "leave it out"),
        ("pdp-11", {}, "cortex-m4"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, target, options, cure):
    with pytest.raises(InputError, match=cure):
        export(target, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_file_is_not_taken_for_a_folder(tmp_path):
    (tmp_path / "src").write_text("mine")
    for out in (tmp_path, tmp_path / "src"):
        with pytest.raises(InputError, match="not a folder"):
            export("c", out, overwrite=True)
    assert read_folder(tmp_path) == {"src": b"mine"}
