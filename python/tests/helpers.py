"""Tables with known answers, and ways to run other processes."""

import contextlib
import io
import os
import re
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
QUICK = {"map": "none", "kernel": "se"}


def houses(rows, seed=0):
    """The price is 2 * area, and 100 more in town, with noise of sd 5. One age in ten is missing."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({
        "area": rng.uniform(50, 150, rows),
        "place": rng.choice(["town", "village"], rows),
        "garden": rng.random(rows) < 0.5,
        "sold": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 365, rows), unit="D"),
        "age": np.where(np.arange(rows) % 10 == 3, np.nan, rng.integers(0, 80, rows)),
    })
    return X, (true_price(X) + rng.normal(0, 5, rows)).rename("price")


def true_price(X):
    return 2 * X["area"] + 100 * (X["place"] == "town")


def sine(rows):
    """y is sin(6x), with noise of sd 0.1."""
    rng = np.random.default_rng(1)
    x = rng.random((rows, 1))
    return x, np.sin(6 * x[:, 0]) + rng.normal(0, 0.1, rows)


def command(*arguments):
    done = subprocess.run([os.environ["GPSTREAM_PROGRAM"], *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def command_predicts(*arguments):
    return pd.read_csv(io.StringIO(command("predict", *arguments)), float_precision="round_trip")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def serving(*arguments):
    """Run `gpstream serve` on loopback, and give its URLs for HTTP and for NATS."""
    serve = [os.environ["GPSTREAM_PROGRAM"], "serve", "--listen=127.0.0.1:0", "--http=127.0.0.1:0", *arguments]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as service:
        log, drain = "", threading.Thread(target=service.stderr.read)  # a full pipe would stop the service
        try:
            while "nats://" not in log:
                line = service.stderr.readline()
                assert line, log
                log += line
            drain.start()
            yield [re.search(rf"{scheme}://127\.0\.0\.1:\d+", log).group() for scheme in ("http", "nats")]
        finally:
            service.terminate()
            if drain.is_alive():
                drain.join()


def start_python(script, **options):
    """Start an interpreter that can import the package and these helpers."""
    path = os.pathsep.join([str(ROOT / "python/src"), str(ROOT / "python/tests")])
    environment = {**os.environ, "PYTHONPATH": path}
    return subprocess.Popen([sys.executable, "-c", script], env=environment, text=True, **options)
