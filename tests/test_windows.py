"""What can be known of Windows without it. The C core's own tests also run under Wine."""

import json
import os
import runpy
import subprocess
import sys

import pytest

from support import C_FLAGS, ROOT, windows
from support.build import run
from support.live import ecg_uv, json_lines, lines

AS_WINDOWS = [sys.executable, ROOT / "tests/support/as_windows.py"]
ASCII = ["--rate", "250", "--leads", "II"]
STRING_H = """#include <stddef.h>
void *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t);
void *memset(void *, int, size_t), *memchr(const void *, int, size_t);
int memcmp(const void *, const void *, size_t);
size_t strlen(const char *);
"""


def on_windows(*arguments, **options):
    return run(*AS_WINDOWS, *arguments, **options).decode()


def test_each_compiler_gets_flags_of_its_own():
    flags = runpy.run_path(str(ROOT / "kernels_c/_build.py"))["compiler_flags"]
    assert "/std:c11" in flags("win-amd64")
    assert flags("mingw_x86_64_ucrt_gnu") == windows.FLAGS
    assert all(flag.startswith("-") for flag in flags("macosx-11.0-arm64") + flags("linux-armv7l"))


def test_the_core_needs_nothing_that_microsofts_compiler_lacks(tmp_path):
    """For this target clang hides that it is like GCC, so the plain C is what it reads."""
    (tmp_path / "string.h").write_text(STRING_H)
    core = ROOT / "kernels_c"
    flags = ["--target=x86_64-pc-windows-msvc", "-ffreestanding", "-fsyntax-only", "-Wvla"]
    flags += ["-D__attribute__(x)=@", f"-isystem{tmp_path}", f"-I{core}/include"]
    run("clang", *C_FLAGS, "-std=c11", *flags, *core.glob("src/**/*.c"))


def test_the_demo_runs_without_a_pseudo_terminal():
    verdicts = {event["verdict"] for event in json_lines(on_windows("demo", "--jsonl"), "verdict")}
    assert {"no-infarct-pattern", "infarct-pattern"} <= verdicts


def test_a_signal_is_monitored_recorded_and_analysed(tmp_path):
    options = [
        "--jsonl",
        "--record",
        "ecg",
        "--on-verdict",
        "cat > heard",
        "--web",
        "--web-port",
        0,
    ]
    live = on_windows("monitor", "-", *ASCII, *options, input=lines(ecg_uv(10)), cwd=tmp_path)
    stored = json.loads(on_windows("analyze", "ecg", "--json", cwd=tmp_path))
    assert stored["probability"] == json_lines(live, "summary")[0]["probability"] is not None
    assert json_lines((tmp_path / "heard").read_text(), "verdict")


def test_the_terminal_view_is_drawn_on_a_console(tmp_path):
    (tmp_path / "ecg").write_bytes(lines(ecg_uv(10)))
    master, slave = os.openpty()
    plain = {name: value for name, value in os.environ.items() if name != "TERM"}
    command = [*AS_WINDOWS, "monitor", tmp_path / "ecg", *ASCII]
    with subprocess.Popen(command, stdout=slave, stderr=slave, env=plain) as process:
        os.close(slave)
        screen = b""
        with pytest.raises(OSError):
            while True:
                screen += os.read(master, 4096)
    os.close(master)
    assert process.returncode == 0 and b"\x1b[?1049h" in screen, screen
    assert b"summary" in screen.partition(b"\x1b[?1049l")[2]


@pytest.mark.parametrize("command", ["ports", "deploy --out pi", "export --target arduino --out c"])
def test_the_commands_for_boards_run(command, tmp_path):
    on_windows(*command.split(), cwd=tmp_path)
    assert bool(list(tmp_path.iterdir())) == ("--out" in command)
