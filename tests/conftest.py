import os
from pathlib import Path

import pytest

from support import NO_SKIPS, skip, windows


def _folder(variable, holds):
    path = os.environ.get(variable)
    if not path or not Path(path).is_dir():
        skip(f"set {variable} to the folder that holds {holds}")
    return Path(path)


@pytest.fixture(scope="session")
def data_dir():
    return _folder("BEATWISE_DATA", "ptbxl, ptbdb, mitdb and nstdb")


@pytest.fixture(scope="session")
def captures_dir():
    return _folder("BEATWISE_CAPTURES", "the captured files")


@pytest.fixture(scope="session")
def wine(tmp_path_factory):
    with windows.running_wine(tmp_path_factory.mktemp("wine")):
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and NO_SKIPS:
        report.outcome = "failed"
        report.longrepr = f"nothing may skip with BEATWISE_NO_SKIPS: {report.longrepr}"
    return report
