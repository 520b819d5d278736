import datetime
import decimal

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, houses, sine

from gpstream import GPStreamRegressor, InputError

SPELLINGS = {
    "other order, extra column": lambda X: X.iloc[:, ::-1].assign(notes=[[1]] * len(X)),
    "other case": lambda X: X.rename(columns=str.upper).assign(notes=[[1]] * len(X)),
    "dict": lambda X: {**X.to_dict("list"), "notes": [[1]] * len(X)},
    "array of objects": lambda X: X.to_numpy(),
    "lists": lambda X: X.to_numpy().tolist(),
    "nullable types": lambda X: X.convert_dtypes(),
    "category": lambda X: X.astype({"place": "category"}),
    "zone": lambda X: X.assign(sold=X["sold"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
    "zone in objects": lambda X: X.assign(sold=X["sold"].dt.tz_localize("UTC").dt.tz_convert("EST").astype(object)),
    "dates": lambda X: X.assign(sold=X["sold"].dt.date),
    "dates as text": lambda X: X.assign(sold=X["sold"].dt.strftime("%d %b %Y")),
    "decimals": lambda X: X.assign(area=X["area"].map(decimal.Decimal)),
    "durations": lambda X: X.assign(age=pd.to_timedelta(X["age"].dropna(), unit="s")),
    "masked": lambda X: {**X.to_dict("list"), "age": np.ma.masked_equal(X["age"].fillna(-1).to_numpy(), -1)},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_of_a_table_has_the_same_answers(fitted, spelling):
    X, _ = houses(8, seed=1)
    assert (fitted.predict(SPELLINGS[spelling](X)) == fitted.predict(X)).all()


def test_each_spelling_of_a_gap_has_the_same_answer(fitted):
    row = {"area": 100, "place": "town", "garden": True, "sold": datetime.date(2024, 5, 1), "age": 30}
    for name in row:
        gaps = [None, np.nan, pd.NA, pd.NaT, np.datetime64("NaT", "D"), ""]
        means = fitted.predict([[gap if key == name else cell for key, cell in row.items()] for gap in gaps])
        assert np.isfinite(means[0]) and (means == means[0]).all()


def test_names_and_cells_are_only_data():
    odd = ["--out=x", "a,b\\", '$(exit 1); "é"\n', "y"]
    x, y = sine(60)
    X = pd.DataFrame({odd[0]: x[:, 0], odd[1]: [[]] * 60, odd[2]: ["Total", "#\t,\n'x"] * 30, odd[3]: [1, 2, 3] * 20})
    model = GPStreamRegressor(ignore=[odd[1]], categorical=[odd[3]], **QUICK).fit(X, y + 10 * (X[odd[2]] == "Total"))
    assert model.gradient_names_ == [odd[0]]
    assert model.predict(X.tail(2).assign(**{odd[0]: 0.25})) == pytest.approx([11, 1], abs=0.3)


def test_a_category_of_numbers_holds_labels():
    x, y = sine(60)
    X = pd.DataFrame({"x": x[:, 0], "code": pd.Categorical([10, 20, 30] * 20)})
    assert GPStreamRegressor(**QUICK).fit(X, y).gradient_names_ == ["x"]


@pytest.mark.parametrize("X, y, message", [
    ([[1, 2], [3]], [1, 2], "rows of equal length"),
    ({"a": [1, 2], "b": [1]}, [1, 2], "column 'b' has the shape"),
    ({"a": 1}, [1], "column 'a' has the shape"),
    (pd.DataFrame({"a": [1, 2], 0: [1, 2]}), [1, 2], "only some of the columns' names"),
    (pd.DataFrame([[1, 2], [3, 4]], columns=["a", "a"]), [1, 2], 'both named "a"'),
    ([[1], [2]], [1], "X has 2 rows and y has 1"),
    ([[1], [2]], [1, None], "row 2: y is missing"),
    ([[1], [2]], np.ma.masked_equal([1, 2], 2), "row 2: y is missing"),
    ([[1], [2]], ["low", "high"], '"low" is not a number'),
])
def test_bad_tables_are_named(X, y, message):
    with pytest.raises(InputError, match=message):
        GPStreamRegressor(**QUICK).fit(X, y)
