"""The manual's examples run, its other commands parse, and its links lead somewhere."""

import importlib
import os
import re
import shlex
import subprocess
import sys
from itertools import chain, islice
from pathlib import Path

import click
import pytest

from beatwise.cli import COMMANDS
from beatwise.device.demo import simulated_ecg
from beatwise.kernels.findings import EVENT_NAMES, TABLE
from support import C_FLAGS, ROOT, beatwise
from support.build import run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in found if language in languages]


def each_page(*languages):
    pages = [page for page in PAGES if not languages or blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def load(name):
    return importlib.import_module(f"beatwise.cli.{name}").command


def options_of(command):
    names = {name for option in command.params for name in option.opts + option.secondary_opts}
    for subcommand in command.commands.values() if isinstance(command, click.Group) else ():
        names |= options_of(subcommand)
    return names | {"--help"}


def check_commands(text):
    for line in re.findall(r"(?:^|[\s/])beatwise ([a-z].*)", text.replace("\\\n", " ")):
        name, *words = shlex.split(re.split(r" [|>&#]|\)", line)[0])
        assert name in COMMANDS, line
        flags = {word.partition("=")[0] for word in words if word.startswith("--")}
        assert flags <= options_of(load(name)), line


@each_page("sh", "python")
def test_examples_run(page, tmp_path, request):
    examples = blocks(page, "sh", "python")
    if any("BEATWISE_DATA" in text for _, text in examples):
        request.getfixturevalue("data_dir")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    python = ""
    for language, text in examples:
        # A Python example may use what the page's earlier ones defined.
        python += text if language == "python" else ""
        command = ["bash", "-euc", text] if language == "sh" else [sys.executable, "-c", python]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, f"{text}\n{done.stdout[-2000:]}{done.stderr[-2000:]}"


def test_the_c_example_gives_a_verdict_each_second(tmp_path):
    [(_, source)] = blocks(ROOT / "docs/boards/c-library.md", "c")
    (tmp_path / "example.c").write_text(source)
    library = tmp_path / "library"
    assert beatwise("export", "--target", "c", "--out", library).returncode == 0
    sources = [tmp_path / "example.c", *library.glob("src/**/*.c")]
    run("cc", *C_FLAGS, f"-I{library}/include", *sources, "-o", tmp_path / "example")
    blocks_uv = simulated_ecg(rate_hz=250, leads=["II"])
    samples = list(islice(chain.from_iterable(blocks_uv), 20 * 250))
    lines = "".join(f"{uv}\n" for [uv] in samples)
    verdicts = run(tmp_path / "example", input=lines.encode()).decode().splitlines()
    assert len(verdicts) == 20
    assert verdicts[0] == "unreadable (too-short)"
    assert verdicts[-1].startswith("no-infarct-pattern, p=")


@each_page("console")
def test_commands_that_cannot_run_here_name_real_options(page):
    for _, text in blocks(page, "console"):
        check_commands("\n".join(re.findall(r"^\$ (.*)", text.replace("\\\n", " "), re.MULTILINE)))


@each_page()
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_finding_is_in_the_manual():
    page = (ROOT / "docs/formats.md").read_text()
    for name in [*EVENT_NAMES, *(word for each in TABLE for word in (each.key, *each.words))]:
        assert f"`{name}`" in page


def test_every_page_is_linked_from_another():
    linked = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\(([^)#]+\.md)", page.read_text())
    }
    assert not set(PAGES[1:]) - linked


def test_the_manual_stays_short():
    pages = [page for page in PAGES if page.parent.name != "cards"]
    assert sum(len(page.read_text().split()) for page in pages) < 22_000


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(name):
    done = beatwise(name, "--help")
    assert done.returncode == 0
    example = re.search(r"Examples?:\n(.*?)(\n\n|$)", done.stdout, re.DOTALL)
    assert f"beatwise {name}" in example[1]
    check_commands(example[1])
