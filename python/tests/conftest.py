"""Builds the program from this checkout, unless GPSTREAM_PROGRAM names one."""

import os
import subprocess

import pytest
from helpers import ROOT, houses

from gpstream import GPStreamRegressor


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the everyday tables and the installs")


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::gpstream.GPStreamWarning")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if "slow" in item.keywords and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="needs --slow"))


@pytest.fixture(scope="session", autouse=True)
def program(tmp_path_factory):
    if "GPSTREAM_PROGRAM" not in os.environ:
        folder = tmp_path_factory.mktemp("bin")
        subprocess.run(["go", "build", "-o", folder, "./cmd/gpstream"], cwd=ROOT, check=True)
        os.environ["GPSTREAM_PROGRAM"] = str(next(folder.iterdir()))
    return os.environ["GPSTREAM_PROGRAM"]


@pytest.fixture(scope="session")
def fitted(program):
    """A regressor of `houses`, which no test may change."""
    return GPStreamRegressor(map="none", kernel="se").fit(*houses(200))
