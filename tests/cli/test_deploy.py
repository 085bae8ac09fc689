import os
import shutil
import stat
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from beatwise.cli import deploy, monitor
from beatwise.device.config import load_config
from beatwise.device.model import load_model, shipped_models
from beatwise.errors import InputError
from beatwise.firmware.pi import remote
from beatwise.firmware.pi.bundle import make_bundle
from beatwise.firmware.pi.selfcheck import warnings
from support import ROOT, beatwise, tool
from support.adc import iio_device, iio_trigger
from support.pi import sshd, stand_in_tools

BOARD = ROOT / "firmware_py/pi/board"


@pytest.fixture(scope="module")
def pi(tmp_path_factory):
    """Beatwise is deployed on it, and reads an MCP3008."""
    folder = tmp_path_factory.mktemp("pi")
    enter, prefix = stand_in_tools(folder), folder / "prefix"
    iio_device(folder, "mcp3008")
    with sshd(folder, enter) as (host, ssh):

        def deploy(*more, source=f"iio:mcp3008,root={folder}"):
            flags = ["--ssh", ssh, "--prefix", prefix, "--source", source, "--frontend", "ad8232"]
            return beatwise("deploy", host, *flags, *more, timeout=900)

        def state():
            assert not subprocess.run([*enter, "systemctl", "is-active", "beatwise"]).returncode
            return (prefix / "current").resolve(), (folder / "state/pid").read_text()

        try:
            yield SimpleNamespace(
                **locals(), dry=deploy("--dry-run"), untouched=not prefix.exists()
            )
        finally:
            subprocess.run([*enter, "systemctl", "stop", "beatwise"])


@pytest.fixture(scope="module")
def first(pi):
    return pi.deploy("--leads", "II")


def install(pi, folder, *flags, edit=None):
    """By hand from a bundle, which spares the benchmark."""
    source = f"iio:mcp3008,root={pi.folder}"
    assert not beatwise("deploy", "--out", folder, "--source", source, *flags).returncode
    if edit:
        edit()
    command = [*pi.enter, "sh", folder / "install.sh", pi.prefix]
    return subprocess.run(command, capture_output=True, text=True, timeout=900)


def test_a_dry_run_shows_the_commands_and_does_nothing(pi):
    assert pi.dry.returncode == 0 and pi.untouched
    assert "install.sh" in pi.dry.stdout and 'frontend = "ad8232"' in pi.dry.stdout


def test_it_installs_starts_and_benchmarks(pi, first):
    # Whether the bounds hold depends on the load here; that they were judged does not.
    assert first.returncode == 0 or "its benchmark failed" in first.stderr, first.stderr
    assert "p99" in first.stdout and "lead-ii" in first.stdout
    assert "Beatwise is running" in first.stderr
    release, pid = pi.state()
    with open(f"/proc/{pid}/maps") as maps:
        assert f"{release}/lib/beatwise/kernels/_core" in maps.read()
    calls = (pi.folder / "state/calls").read_text()
    assert "useradd --system" in calls and "--groups dialout" in calls and "apt-get" not in calls
    deadline = time.monotonic() + 60
    while "verdict" not in (pi.folder / "state/journal").read_text():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_systemd_accepts_the_unit(pi, first):
    unit = pi.prefix / "beatwise.service"
    done = subprocess.run([tool("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0 and "beatwise" not in done.stderr, done.stderr
    assert {"User=beatwise", "Restart=always", "WatchdogSec=30"} <= set(unit.read_text().split())


def test_repeating_changes_nothing(pi, first, tmp_path):
    before = pi.state()
    done = install(pi, tmp_path, "--frontend", "ad8232", "--leads", "II")
    assert done.returncode == 0 and "already installed" in done.stderr
    assert pi.state() == before


def test_an_upgrade_that_does_not_start_is_rolled_back(pi, first):
    release, _ = pi.state()
    done = pi.deploy(source=f"iio:ads1115,root={pi.folder}")
    assert done.returncode == 1 and not done.stdout
    assert "matches 0 devices" in done.stderr and "previous version is running again" in done.stderr
    assert pi.state()[0] == release and max((pi.prefix / "releases").iterdir()) == release


@pytest.mark.parametrize(
    ("name", "sign", "message"),
    [
        ("lib/beatwise/errors.py", False, "incomplete or was edited"),
        ("lib/beatwise/device/pipeline.py", True, "failed its check"),
        ("lib/beatwise/kernels/include/bw_types.h", True, "did not compile"),
    ],
)
def test_a_broken_bundle_never_stops_the_service(pi, first, tmp_path, name, sign, message):
    def edit():
        (tmp_path / name).write_text("broken (")
        if sign:
            sums = "cut -c 67- SHA256SUMS | xargs sha256sum >new && mv new SHA256SUMS"
            subprocess.run(sums, shell=True, cwd=tmp_path, check=True)

    before, releases = pi.state(), set((pi.prefix / "releases").iterdir())
    done = install(pi, tmp_path, edit=edit)
    assert done.returncode == 1 and message in done.stderr
    assert pi.state() == before and set((pi.prefix / "releases").iterdir()) == releases


def test_an_upgrade_keeps_local_edits_and_one_old_release(pi, first, tmp_path):
    assert install(pi, tmp_path / "a", "--rate", "200").returncode == 0
    old, _ = pi.state()
    with (old / "beatwise.toml").open("a") as config:
        config.write("# mine\n")
    done = install(pi, tmp_path / "b", "--rate", "125")
    assert done.returncode == 0 and "Compiling" not in done.stderr
    new, _ = pi.state()
    assert load_config(new / "beatwise.toml")["rate"] == 125
    assert set((pi.prefix / "releases").iterdir()) == {old, new}
    (kept,) = pi.prefix.glob("edited-*.toml")
    assert kept.read_text().endswith("# mine\n") and str(kept) in done.stderr


def test_a_folder_of_other_files_is_not_a_prefix(pi, tmp_path):
    (tmp_path / "releases/mine").mkdir(parents=True)
    done = pi.deploy("--prefix", tmp_path)
    assert done.returncode == 1 and "holds other files" in done.stderr
    assert [path.name for path in tmp_path.rglob("*")] == ["releases", "mine"]


def test_a_refused_login_names_the_cure(pi):
    done = pi.deploy("--ssh", pi.ssh + " -o PubkeyAuthentication=no")
    assert done.returncode == 1 and "cannot log in" in done.stderr.splitlines()[-1]


def test_the_bundle_holds_the_model_and_overwrites_nothing(tmp_path):
    name, out = shipped_models()[0], tmp_path / "out"
    (tmp_path / "c.toml").write_text(f'version = 1\nmodel = "{name}"\nbaud = 9600\nrate = 100')
    flags = ["deploy", "--out", out, "--config", tmp_path / "c.toml", "--web", "--rate"]
    assert beatwise(*flags, 250).returncode == 0
    options = load_config(out / "beatwise.toml")
    assert load_model(options.pop("model")).content == load_model(name).content
    assert options == {
        "source": "/dev/ttyACM0",
        "frontend": "beatwise",
        "baud": 9600,
        "rate": 250,
        "web": True,
        "web_host": "0.0.0.0",
    }
    assert not list(out.rglob("*.so"))
    assert "--force" in beatwise(*flags, 500).stderr


def test_every_option_of_monitor_reaches_the_service(tmp_path):
    assert {each.name for each in monitor.command.params} <= {
        each.name for each in deploy.command.params
    }
    flags = "--frontend olimex --leads I --scale 1.7 --highpass 0.05 --trust-rate --wait 20 --jsonl"
    flags += " --record ecg --record-limit 500 --rotate 600 --web --web-host ::1 --web-port 80"
    done = beatwise("deploy", "pi", "--source", "/dev/ttyUSB0", *flags.split(), "--dry-run")
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    (tmp_path / "c.toml").write_text(done.stdout.partition("\n\n")[2])
    by_file = monitor.command.make_context("monitor", ["--config", str(tmp_path / "c.toml")])
    by_flags = monitor.command.make_context("monitor", ["/dev/ttyUSB0", *flags.split()])
    assert by_file.params == by_flags.params


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"frontend": "beatwise"}, None),
        ({"frontend": "olimex", "leads": "I,II"}, "scale is unknown"),
        ({"source": "spi:0.0,reset=27", "leads": "II"}, None),
        ({"source": "iio:ads1115", "frontend": "ad8232"}, None),
        ({"source": "spi:0.0,reset=27"}, "no verdict: the lead is unknown"),
        ({"source": "spi:0.0", "leads": "II"}, "PWDN/RESET"),
        ({"frontend": "ascii"}, "no verdict, unless"),
        ({"frontend": "ad8232", "leads": "V2"}, "no verdict: the lead is unknown"),
        ({"frontend": "ad8232", "highpass": 7}, "passband"),
        ({"frontend": "ad8232", "rate": 54}, "100 Hz"),
        ({"frontend": "ad8232", "model": "limb"}, "no verdict"),
        ({"frontend": "beatwise", "record": "ecg"}, "--record-limit"),
    ],
)
def test_a_set_up_that_cannot_do_its_job_is_warned_of(options, words):
    said = list(warnings({"source": "/dev/ttyACM0"} | options))
    assert [words in warning for warning in said] == [True] * bool(words), said


def test_an_installed_package_gives_the_same_bundle_as_the_checkout(tmp_path):
    assert beatwise("deploy", "--out", tmp_path / "a").returncode == 0
    site = shutil.copytree(tmp_path / "a/lib", tmp_path / "site")
    for core in (ROOT / "kernels_c").glob("_core*.so"):
        shutil.copy(core, site / "beatwise/kernels")
    (site / "beatwise/marker.txt").touch()
    env = os.environ | {"PYTHONPATH": str(site)}
    assert beatwise("deploy", "--out", tmp_path / "b", env=env).returncode == 0
    a, b = (set((tmp_path / name / "SHA256SUMS").read_text().splitlines()) for name in "ab")
    assert [line[66:] for line in a ^ b] == ["lib/beatwise/marker.txt"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "name one place"),
        (["--sampler", "port", "--web"], "--web cannot be used with --sampler"),
        (["--out", "out", "--prefix", "/x"], "--prefix cannot be used with --out"),
    ],
)
def test_bad_usage(tmp_path, flags, message):
    done = beatwise("deploy", *flags, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "-"}, "no standard input"),
        ({"frontend": "nope"}, "nope"),
        ({"source": "spi:0.0,gain=5"}, "gain"),
        ({"record_limit": 5}, "give --record too"),
        ({"record": "ecg", "rotate": 1}, "--rotate"),
        ({"wait": float("inf")}, "wait must be a number"),
        ({"backend": "gpu"}, "--backend"),
        ({"threshold": "7"}, "--threshold"),
        ({"model": "12-lead", "leads": "II"}, "which --leads does not give"),
    ],
)
def test_options_that_could_not_start_are_refused_here(options, message):
    with pytest.raises(InputError, match=message):
        make_bundle({"source": "/dev/ttyACM0"} | options)


@pytest.mark.parametrize(
    ("host", "prefix"), [("-v", "/x"), ("a b", "/x"), ("pi@", "/x"), ("pi", "x"), ("pi", "/a b")]
)
def test_hosts_and_prefixes_stay_plain_words(host, prefix):
    with pytest.raises(InputError):
        remote.plan(host, ssh="ssh", prefix=prefix, options={})


def test_the_sampler_goes_through_its_own_installer():
    done = beatwise("deploy", "--sampler", "/dev/ttyACM0", "--leads", "I", "--dry-run")
    assert done.returncode == 0 and "main.py" in done.stdout


def test_the_service_is_given_the_adc_and_nothing_else(tmp_path):
    device, trigger = iio_device(tmp_path, "ads1115"), iio_trigger(tmp_path)
    (device / "scan_elements/in_voltage0_type").chmod(0o444)
    command = [*stand_in_tools(tmp_path), "sh", BOARD / "prepare-iio.sh", tmp_path]
    subprocess.run(command, check=True)
    calls = (tmp_path / "state/calls").read_text().splitlines()
    shared = {line.removeprefix("chgrp beatwise ") for line in calls}
    needed = [
        device / "buffer/enable",
        trigger / "sampling_frequency",
        tmp_path / "dev/iio:device0",
    ]
    assert all(str(path) in shared and path.stat().st_mode & stat.S_IWGRP for path in needed)
    assert not {f"{device}/name", f"{device}/scan_elements/in_voltage0_type"} & shared
    assert (tmp_path / "sys/kernel/config/iio/triggers/hrtimer/beatwise").is_dir()


def test_the_scripts_pass_shellcheck():
    found = shutil.which("shellcheck", path=os.path.dirname(sys.executable))
    subprocess.run([found or tool("shellcheck"), "-S", "warning", *BOARD.glob("*.sh")], check=True)
