"""Installs into a new virtual environment, which borrows NumPy and scikit-learn so that nothing is downloaded."""

import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from helpers import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="goes by the layout of a POSIX venv")]

FIT = """
import numpy as np, gpstream
x = np.linspace(0, 1, 50)[:, None]
print(f"{gpstream.GPStreamRegressor(map='none').fit(x, np.sin(6 * x[:, 0])).predict([[0.25]])[0]:.2f}")
"""


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout.strip()


def install(requirement, folder):
    venv.create(folder / "venv", system_site_packages=True)
    python = folder / "venv/bin/python"
    output(python, "-m", "pip", "install", "--no-index", "--no-build-isolation", requirement, cwd=folder)
    return python


def test_a_wheel_needs_nothing_on_the_path(tmp_path):
    platform = "/".join(output("go", "env", "GOOS", "GOARCH").split())
    wheel = output(sys.executable, ROOT / "python/tools/build_wheels.py", "--platform", platform, "--out", tmp_path)
    python, bare = install(wheel, tmp_path), {"PATH": str(tmp_path / "nothing")}
    assert output(python, "-c", FIT, cwd=tmp_path, env=bare) == "1.00"
    assert output(python, "-c", FIT, env={**bare, "GPSTREAM_PROGRAM": python.with_name("gpstream")}) == "1.00"
    version = Path(wheel).name.split("-")[1]
    for name in ("gpstream", "ingest"):
        assert not python.with_name(name).read_bytes().startswith(b"#!")  # so no interpreter has to start
        assert output(python.with_name(name), "--version", env=bare).split()[:2] == [name, version]
    output(sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--target", tmp_path / "target", wheel)
    assert output(sys.executable, "-c", FIT, env={**bare, "PYTHONPATH": tmp_path / "target"}) == "1.00"


def test_an_install_from_git_uses_the_program_on_the_path(program, tmp_path):
    commit = output("git", "rev-parse", "HEAD", cwd=ROOT)
    python = install(f"git+{ROOT.as_uri()}@{commit}#subdirectory=python", tmp_path)
    assert output(python, "-c", FIT, cwd=tmp_path, env={"PATH": str(Path(program).parent)}) == "1.00"
