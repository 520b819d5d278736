"""A declared type wins over a guess, in each library's frames. A test skips where its library is absent."""

import datetime
import decimal

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, houses

from gpstream import GPStreamClassifier, GPStreamRegressor, GPStreamWarning, InputError

BIG = 2**60  # floats are 256 apart here


def polars():
    return pytest.importorskip("polars")


def pyarrow():
    return pytest.importorskip("pyarrow")


def dictionary(cells):
    half = len(cells) // 2
    whole = pyarrow().array(cells).dictionary_encode()
    return pyarrow().chunked_array([whole[:half], whole[half:]])


def enum(cells):
    return polars().Series(cells, dtype=polars().Enum(sorted({cell for cell in cells if cell is not None})))


CATEGORIES = {
    "pandas": lambda cells: pd.DataFrame({"code": pd.Categorical(cells)}),
    "dict": lambda cells: {"code": pd.Categorical(cells)},
    "pyarrow": lambda cells: pyarrow().table({"code": dictionary(cells)}),
    "pyarrow in pandas": lambda cells: CATEGORIES["pyarrow"](cells).to_pandas(types_mapper=pd.ArrowDtype),
    "polars Enum": lambda cells: polars().DataFrame({"code": enum(cells)}),
    "polars Categorical": lambda cells: polars().DataFrame({"code": cells}, {"code": polars().Categorical}),
}
INTEGERS = {
    "pandas": lambda cells: pd.DataFrame({"code": pd.array(cells, dtype="Int64")}),
    "lists": lambda cells: {"code": cells},
    "pyarrow": lambda cells: pyarrow().table({"code": cells}),
    "polars": lambda cells: polars().DataFrame({"code": cells}),
    "polars Int128": lambda cells: polars().DataFrame({"code": cells}, {"code": polars().Int128}),
}


def fit_levels(frame_of, levels, **options):
    """The target is 0, 10 and 20 for the three levels, and a gap has each of those in turn."""
    cells = [*levels * 20, *[None] * 6]
    y = np.tile([0, 10, 20], 22) + np.random.default_rng(0).normal(0, 0.1, 66)
    return GPStreamRegressor(**QUICK, **options).fit(frame_of(cells), y)


def assert_levels_and_gaps_differ(model, frame_of, levels):
    mean, sd = model.predict(frame_of([*levels, None]), return_std=True)
    assert mean == pytest.approx([0, 10, 20, 10], abs=1.5)
    assert sd[3] > 2 * sd[:3].max()
    assert model.gradient_names_ == []


@pytest.mark.parametrize("library", CATEGORIES)
@pytest.mark.parametrize("levels", [["NA", "EU", "null"], ["01067", "10115", "1067"], ["mW", "W", "MW"]], ids=str)
def test_a_declared_level_is_a_level_and_a_null_is_a_gap(library, levels):
    assert_levels_and_gaps_differ(fit_levels(CATEGORIES[library], levels), CATEGORIES[library], levels)


@pytest.mark.parametrize("frame_of, options", [
    *(pytest.param(CATEGORIES[library], {}, id=f"{library} category") for library in ("pandas", "pyarrow")),
    *(pytest.param(INTEGERS[library], {"categorical": ["code"]}, id=library) for library in INTEGERS),
])
def test_large_integers_are_distinct_levels(frame_of, options):
    levels = [BIG + 1, BIG + 2, BIG + 3]
    assert_levels_and_gaps_differ(fit_levels(frame_of, levels, **options), frame_of, levels)


def test_large_integers_in_an_array():
    codes, y = BIG + 1 + 1000 * (np.arange(60)[:, None] % 6), np.random.default_rng(0).normal(np.arange(60) % 6, 0.1)
    model = GPStreamRegressor(**QUICK, categorical=[0]).fit(codes, y)
    assert model.predict(codes[:2]) == pytest.approx([0, 1], abs=0.2)
    with pytest.warns(GPStreamWarning, match=f'"{BIG + 2}" not seen'):
        model.predict(codes[:1] + 1)
    as_floats = GPStreamRegressor(**QUICK, categorical=[0]).fit(codes.astype(float), y)  # as the last release read them
    assert as_floats.predict(codes[:2]) == pytest.approx([0, 1], abs=0.2)
    assert GPStreamRegressor(**QUICK).fit(codes, y).gradient_names_ == ["x1"]


@pytest.mark.parametrize("trained_as", ["int64", "float64", "category"])
def test_truth_values_stand_for_0_and_1(trained_as):
    X, y = houses(80)
    digits = X.assign(garden=X["garden"].astype(int).astype(trained_as))
    model = GPStreamRegressor(**QUICK).fit(digits, y + 50 * X["garden"])
    want = model.predict(digits)
    assert (model.predict(X) == want).all()
    assert (model.predict(X.to_numpy()) == want).all()
    gain = model.predict(X.assign(garden=True)) - model.predict(X.assign(garden=False))
    assert gain.mean() == pytest.approx(50, abs=5)


def typed_cells():
    X, _ = houses(8, seed=1)
    sold = [day.to_pydatetime().replace(tzinfo=datetime.timezone.utc) for day in X["sold"]]
    return {
        "area": [None, *(decimal.Decimal(f"{area:.2f}") for area in X["area"][1:])],
        "place": [*X["place"][:7], None],
        "garden": [True, None, *X["garden"].tolist()[2:]],
        "sold": [*sold[:2], None, *sold[3:]],
        "age": [None if np.isnan(age) else int(age) for age in X["age"]],
        "notes": [[1, 2]] * 8,
    }


FRAMES = {
    "polars": lambda cells: polars().DataFrame(cells),
    "polars in a zone": lambda cells: polars().DataFrame(cells).with_columns(
        polars().col("sold").dt.convert_time_zone("Asia/Tokyo")
    ),
    "polars dates": lambda cells: polars().DataFrame(cells).with_columns(polars().col("sold").dt.date()),
    "pyarrow": lambda cells: pyarrow().table(cells),
    "pyarrow batch": lambda cells: pyarrow().record_batch(cells),
    "pyarrow in pandas": lambda cells: pyarrow().table(cells).to_pandas(types_mapper=pd.ArrowDtype),
}


@pytest.mark.parametrize("library", FRAMES)
def test_each_librarys_types_and_nulls(fitted, library):
    assert (fitted.predict(FRAMES[library](typed_cells())) == fitted.predict(typed_cells())).all()


@pytest.mark.parametrize("series_of", [dictionary, enum])
def test_a_target_of_levels(series_of):
    x, labels = np.linspace(0, 1, 40)[:, None], ["NA"] * 20 + ["EU"] * 20
    assert GPStreamClassifier(**QUICK).fit(x, series_of(labels)).predict([[0.1], [0.9]]).tolist() == ["NA", "EU"]
    with pytest.raises(InputError, match="row 40: y is missing"):
        GPStreamClassifier(**QUICK).fit(x, series_of([*labels[:39], None]))


def test_a_lazy_frame_is_refused(fitted):
    with pytest.raises(InputError, match=r"pass X.collect\(\)"):
        fitted.predict(polars().LazyFrame(typed_cells()))
