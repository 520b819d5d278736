"""The child processes: how they are found, shared and ended."""

import copy
import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import ROOT, houses, start_python

from gpstream import ProgramError
from gpstream._child import Child
from gpstream._pool import MOST_CHILDREN, POOL
from gpstream._program import environment

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals or a shell script")
X, _ = houses(5, seed=1)


@pytest.fixture
def requests(monkeypatch):
    """Lists what is sent to the children, of which there are none at first."""
    sent, write = [], Child._write

    def spy(child, data):
        sent.append(data)
        write(child, data)

    POOL.end()
    monkeypatch.setattr(Child, "_write", spy)
    return sent


def test_a_model_is_loaded_once_and_forgotten_with_its_estimator(fitted, requests):
    others = [copy.deepcopy(fitted) for _ in range(20)]
    for _ in range(2):
        assert len({model.predict(X).tobytes() for model in others}) == 1
    assert requests.count(fitted._model.file) == 20

    numbers = [model._model.number for model in others]
    others.clear()
    fitted.predict(X)
    (child,) = POOL._all
    for number in numbers:
        assert "there is no model" in child.ask({"do": "predict", "model": number}, b"").head["error"]


def test_threads_get_their_own_answers(fitted):
    want = fitted.predict(X).tolist()
    rows = [X.iloc[[i]] for i in range(5)]
    with ThreadPoolExecutor(8) as threads:
        got = list(threads.map(lambda row: fitted.predict(row)[0], rows * 20))
    assert got == want * 20
    assert len(POOL._all) <= MOST_CHILDREN


def test_a_child_that_died_is_replaced(fitted):
    want = fitted.predict(X)
    for child in POOL._all:
        child._process.kill()
        child._process.wait()
    assert (fitted.predict(X) == want).all()


def test_an_interrupt_ends_the_child_and_leaves_no_stale_reply(fitted, monkeypatch):
    want, interrupted = fitted.predict(X), []

    def interrupt(child, length):
        interrupted.append(child)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Child, "_read", interrupt)
        fitted.predict(X.head(1))
    assert not interrupted[0].is_running()
    assert (fitted.predict(X) == want).all()


@posix_only
def test_a_fork_has_children_of_its_own(fitted):
    want, ours = fitted.predict(X).tolist(), {child._process.pid for child in POOL._all}
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    fork = context.Process(target=lambda: sender.send((fitted.predict(X), [c._process.pid for c in POOL._all])))
    fork.start()
    sender.close()
    got, theirs = receiver.recv()
    fork.join()
    assert got.tolist() == fitted.predict(X).tolist() == want
    assert len(theirs) == 1 and theirs[0] not in ours
    assert {child._process.pid for child in POOL._all} == ours


# The child inherits a pipe of the test's, which ends only when both processes have. The fork outlives them.
LONG_FIT = """
import functools, os, signal, subprocess, sys
import numpy as np
from gpstream import GPStreamRegressor, _child

signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would ignore it
watched = os.dup(1)
subprocess.Popen = functools.partial(subprocess.Popen, pass_fds=[watched])
read = _child.Child._read

def announce(child, length):
    if os.fork() == 0:
        os.close(1), os.close(watched), sys.stdin.read(), os._exit(0)
    print("training", flush=True)
    return read(child, length)

_child.Child._read = announce
x = np.random.default_rng(0).random((100_000, 20))
GPStreamRegressor(map="network", cell_size=4096).fit(x, np.sin(9 * x).sum(axis=1))
"""


@posix_only
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_training_ends_with_the_interpreter(ending):
    with start_python(LONG_FIT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as python:
        assert python.stdout.readline() == "training\n"
        python.send_signal(getattr(signal, ending))
        assert python.stdout.read() == ""
        assert python.wait() == -getattr(signal, ending)


@posix_only
@pytest.mark.parametrize("script, message", [
    (None, "was not found; .*go install"),
    ("echo 'gpstream: unexpected argument pipe; see --help' >&2; exit 2", "is older than this package"),
    ("echo 'out of memory' >&2; exit 3", "ended with status 3: out of memory"),
    ("echo 'some other program of that name'; while read -r line; do :; done", "does not answer as gpstream does"),
])
def test_a_missing_or_wrong_program_is_explained(fitted, script, message, tmp_path, monkeypatch):
    if script:
        (tmp_path / "gpstream").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "gpstream").chmod(0o755)
    monkeypatch.delenv("GPSTREAM_PROGRAM")
    monkeypatch.setenv("PATH", str(tmp_path))
    POOL.end()
    with pytest.raises(ProgramError, match=message):
        fitted.predict(X)


def launcher(folder, script):
    (folder / "launcher").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "launcher").chmod(0o755)
    return str(folder / "launcher")


@posix_only
def test_the_program_may_be_named_by_a_launcher_of_the_package(fitted, program, tmp_path, monkeypatch):
    want = fitted.predict(X)
    (tmp_path / "gpstream").symlink_to(program)
    once = f'[ -z "$LAUNCHED" ] && LAUNCHED=yes exec "{sys.executable}" -m gpstream "$@"'  # so a loop fails, and ends
    monkeypatch.setenv("GPSTREAM_PROGRAM", launcher(tmp_path, once))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python/src"))
    POOL.end()
    assert (fitted.predict(X) == want).all()


WORKER = """
import joblib, numpy as np
from gpstream import GPStreamRegressor

x = np.linspace(0, 1, 20)
with joblib.parallel_backend("loky", inner_max_num_threads=1):
    joblib.Parallel(n_jobs=2)([joblib.delayed(GPStreamRegressor(map="none").fit)(x[:, None], x)])
"""


@posix_only
def test_a_worker_of_joblib_keeps_to_its_share_of_the_cores(program, tmp_path, monkeypatch):
    tell = f'echo "$GOMAXPROCS" > "$0.cores"; exec "{program}" "$@"'
    monkeypatch.setenv("GPSTREAM_PROGRAM", launcher(tmp_path, tell))
    monkeypatch.delenv("GOMAXPROCS", raising=False)
    assert start_python(WORKER).wait() == 0
    assert (tmp_path / "launcher.cores").read_text() == "1\n"


def test_a_limit_for_go_wins_over_the_workers(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("GOMAXPROCS", "3")
    assert environment()["GOMAXPROCS"] == "3"
