"""Check that Beatwise's dependencies can be had on 64-bit and 32-bit Raspberry Pi OS, and Alpine.

Needs the package indexes and a Debian host, and installs nothing. Pi OS takes its packages from
Debian's release of the same name, so the host's apt sources stand in for it.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from packaging.requirements import Requirement

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[1]
# Pi OS Bookworm and Trixie: their Python, and the minor version of their glibc.
RELEASES = {"3.11": 36, "3.13": 41}
MODULES = {"pyserial": "serial", "python-periphery": "periphery"}


def requirements(machine: str, python: str) -> list[Requirement]:
    """pip would judge markers by this machine, so they are judged here for the board."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    board = {"platform_machine": machine, "python_version": python, "sys_platform": "linux"}
    found = map(Requirement, project["dependencies"] + extras["web"] + extras["pi"])
    return [each for each in found if not each.marker or each.marker.evaluate(board)]


def run(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)}\n{done.stdout}{done.stderr}")
    return done.stdout


def check_apt(architecture: str, machine: str, folder: Path) -> None:
    """What `beatwise deploy` installs: it resolves, and its versions are ones we accept."""
    lines = (ROOT / "firmware_py/pi/board/packages.txt").read_text().splitlines()
    packages = dict(line.split() for line in lines)
    (folder / "lists/partial").mkdir(parents=True)
    (folder / "status").touch()
    apt = ["apt-get", "-q", f"-oDir::State::Lists={folder}/lists", f"-oDir::Cache={folder}"]
    apt += [f"-oDir::State::status={folder}/status", "-oAPT::Sandbox::User=root"]
    apt += [f"-oAPT::Architecture={architecture}", f"-oAPT::Architectures={architecture}"]
    run(*apt, "update")
    wanted = [*packages.values(), "gcc", "libc6-dev", "python3-dev"]
    plan = run(*apt, "--simulate", "--no-install-recommends", "install", *wanted)
    versions = dict(re.findall(r"^Inst (\S+) \((?:\d+:)?([\d.]*\d)", plan, re.MULTILINE))
    found = []
    for each in requirements(machine, versions["python3"].rpartition(".")[0]):
        version = versions.get(packages.get(MODULES.get(each.name, each.name), ""))
        if version is None or version not in each.specifier:
            sys.exit(f"{architecture}: {each} is needed, but deploy's apt list gives {version}")
        found.append(f"{each.name} {version}")
    print(f"apt {architecture}, Python {versions['python3']}: {', '.join(found)}")


def manylinux(glibc: int) -> list[str]:
    return ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, glibc + 1))]


def check_wheels(python: str, tags: list[str], folder: Path) -> None:
    """`pip install` on a 64-bit Pi needs no compiler but for our own C."""
    plan = run(
        *[sys.executable, "-m", "pip", "install", "--dry-run", "--ignore-installed"],
        *["--only-binary=:all:", f"--python-version={python}", f"--target={folder}"],
        *(f"--platform={tag}_aarch64" for tag in tags),
        *(f"{each.name}{each.specifier}" for each in requirements("aarch64", python)),
    )
    found = plan.rpartition("Would install ")[2].strip()
    print(f"pip {tags[-1]}_aarch64, Python {python}: {found}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        check_apt("arm64", "aarch64", Path(temporary, "arm64"))
        # On a Pi 4 or 5, the 32-bit system has a 64-bit kernel, and so calls itself aarch64.
        check_apt("armhf", "aarch64", Path(temporary, "armhf"))
        for python, glibc in RELEASES.items():
            check_wheels(python, manylinux(glibc), Path(temporary, python))
        check_wheels("3.12", ["musllinux_1_1", "musllinux_1_2"], Path(temporary, "alpine"))
