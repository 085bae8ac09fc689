"""Measures again, and rewrites every table of speed and size in the manual."""

import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import BEATWISE, ROOT, pages


def main():
    report = subprocess.run([*BEATWISE, "bench"], check=True, stdout=subprocess.PIPE, text=True)
    (summary,) = [part for part in report.stdout.split("\n\n") if part.startswith("MODEL")]
    pages.replace_block(ROOT / "docs/benchmarks.md", r"^MODEL .*(\n[^`\n].*)*", [summary])
    for command in (["tests/firmware/figures.py"], ["-m", "pytest", "bench"]):
        subprocess.run([sys.executable, *command, "--update"], check=True, cwd=ROOT)


if __name__ == "__main__":
    main()
