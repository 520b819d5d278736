"""A data frame gives the answers that the command gives for its file."""

import gzip
import itertools
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, ROOT, command, command_predicts, houses
from numpy.testing import assert_allclose

from gpstream import GPStreamClassifier, GPStreamRegressor

pytestmark = pytest.mark.filterwarnings("ignore::gpstream.GPStreamWarning")

EVERYDAY = Path(os.environ.get("GPSTREAM_DATA", ROOT / "bench/data"), "everyday")
EVERYDAY_ROWS = 2000
TABLES = (
    "ames california churn computers credit deliveries diamonds electricity flights hotels insurance seoul soil wages"
).split()
CLASSIFIED = ["churn", "credit"]
DATES = {"electricity": ("Time", None), "hotels": ("arrival_date", None), "seoul": ("Date", "%d/%m/%Y")}


def assert_same_answers(model, X, want):
    if isinstance(model, GPStreamClassifier):
        assert model.predict(X).tolist() == want["label"].tolist()
        assert_allclose(model.predict_proba(X), want[[f"p_{label}" for label in model.classes_]], rtol=0, atol=1e-9)
        return
    got = np.column_stack([*model.predict(X, return_std=True), *model.predict_interval(X)])
    assert_allclose(got, want[["mean", "sd", "lower", "upper"]], rtol=0, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize("options, flags", [
    ({}, []),
    (
        {"hold_back_by": "sold", "ignore": ["sold"], "noise_sd": 0, "periodic": {"age": 80}, "random_state": 3},
        ["--hold-back-by=sold", "--ignore=sold", "--noise-sd=1", "--periodic=age=80", "--seed=3"],
    ),
    (
        {"target_transform": "log", "bounds": (1, None), "robust": True, "cell_size": 32, "missing": "mean"},
        ["--transform=log", "--bounds=1,", "--robust", "--cell-size=32", "--missing=mean"],
    ),
    ({"rule": "grbcm", "flags": ["--experts", "3"]}, ["--rule=grbcm", "--experts=3"]),
])
def test_options_are_the_commands_flags(options, flags, tmp_path):
    X, y = houses(100)
    X.insert(0, "error", np.tile([1.0, 4.0], 50))
    table, file = tmp_path / "houses.csv", tmp_path / "houses.gpm"
    X.assign(price=y).to_csv(table, index=False)
    command("train", table, "--target=price", "--out", file, "--map=none", "--kernel=se", *flags)
    model = GPStreamRegressor(**QUICK, **options).fit(X, y)
    assert model.version_ == GPStreamRegressor.load(file).version_
    assert_same_answers(model, X, command_predicts(file, table))


def test_the_readmes_lines(tmp_path, monkeypatch):
    lines = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL).group(1)
    X, y = houses(100)
    monkeypatch.chdir(tmp_path)
    X[["area", "place"]].assign(price=y).to_csv("houses.csv", index=False)
    (tmp_path / "new.csv").write_text("area,place\n120,town\n")
    names = {}
    exec(lines, names)
    assert [*names["mean"], *names["sd"]] == pytest.approx([340, 5], abs=4)


def read_everyday(name, split, folder):
    """Return the first rows as a file, and as a data frame with categories and dates."""
    path = folder / f"{split}.csv"
    with gzip.open(EVERYDAY / f"{name}.{split}.csv.gz") as whole:
        path.write_bytes(b"".join(itertools.islice(whole, EVERYDAY_ROWS + 1)))
    # By default pandas rounds the last digit, and takes the level "None" for a gap.
    frame = pd.read_csv(path, float_precision="round_trip", keep_default_na=False, na_values=["", "NA"])
    if name in DATES:
        column, layout = DATES[name]
        frame[column] = pd.to_datetime(frame[column], format=layout)
    texts = [column for column in frame.columns[:-1] if pd.api.types.is_string_dtype(frame[column].dtype)]
    return path, frame.astype(dict.fromkeys(texts[::2], "category"))


@pytest.mark.slow
@pytest.mark.skipif(not EVERYDAY.is_dir(), reason=f"there is no {EVERYDAY}")
@pytest.mark.parametrize("name", TABLES)
def test_an_everyday_table(name, tmp_path):
    train_file, train = read_everyday(name, "train", tmp_path)
    test_file, test = read_everyday(name, "test", tmp_path)
    target, file = train.columns[-1], tmp_path / "model.gpm"
    command("train", train_file, "--target", target, "--out", file, "--map=warp", "--kernel=matern32", "--cell-size=64")
    kind = GPStreamClassifier if name in CLASSIFIED else GPStreamRegressor
    model = kind(map="warp", kernel="matern32", cell_size=64).fit(train.drop(columns=target), train[target])
    want = command_predicts(file, test_file)
    assert_same_answers(model, test, want)
    assert_same_answers(kind.load(file), test, want)
