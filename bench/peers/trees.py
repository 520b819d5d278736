"""What a user would pick instead: boosted trees for the mean, and conformal quantile trees for the interval.

The tables may have any columns, and the target is the last. It prints one line of JSON. The errors are RMSEs in units
of the training targets' sd, or a classifier's NLPD. CatBoost is left out where it is not installed.
"""

import argparse
import importlib.util
import json
import timeit

import numpy as np
import pandas as pd
import xgboost
from numpy.typing import NDArray
from sklearn.ensemble import HistGradientBoostingRegressor

Array = NDArray[np.float64]
MISS, DEPTHS = 0.1, (3, 6, 9)


def with_calendar(table: pd.DataFrame) -> pd.DataFrame:
    """Dates become the fields that a practitioner would add. Then every column holds floats or text."""
    columns = {}
    for name, values in table.items():
        if pd.api.types.is_numeric_dtype(values):
            columns[name] = values.astype(float)
            continue
        text = values.dropna().astype(str)
        if not text.str.match(r"\d{4}-\d\d-\d\d|\d\d/\d\d/\d{4}").all():
            columns[name] = text.reindex(values.index, fill_value="")
            continue
        at = pd.to_datetime(values, dayfirst="/" in text.iloc[0], utc=True)
        columns |= {
            f"{name} (seconds)": (at - pd.Timestamp(0, tz="UTC")).dt.total_seconds(),
            f"{name} (hour)": at.dt.hour + at.dt.minute / 60,
            f"{name} (weekday)": at.dt.weekday.astype(float),
            f"{name} (day)": at.dt.dayofyear.astype(float),
        }
    return pd.DataFrame(columns)


def one_hot(table: pd.DataFrame) -> Array:
    """Text becomes one column for each common level."""
    columns = []
    for _, values in table.items():
        if values.dtype == float:
            columns.append(values)
        else:
            columns += [values == level for level, count in values.value_counts().items() if level and count >= 5]
    return np.column_stack(columns).astype(float)


def tuned_xgboost(x: Array, y: Array, classes: bool) -> xgboost.XGBModel:
    """Picks the depth and the number of trees on a tenth of the rows, then fits on all."""
    kind, held = xgboost.XGBClassifier if classes else xgboost.XGBRegressor, len(y) // 10
    settings = {"tree_method": "hist", "learning_rate": 0.05, "subsample": 0.8, "colsample_bytree": 0.8, "n_jobs": 1}
    trials = [kind(max_depth=depth, n_estimators=2000, early_stopping_rounds=40, **settings) for depth in DEPTHS]
    for trial in trials:
        trial.fit(x[held:], y[held:], eval_set=[(x[:held], y[:held])], verbose=False)
    best = min(trials, key=lambda trial: trial.best_score)
    return kind(max_depth=best.max_depth, n_estimators=best.best_iteration + 1, **settings).fit(x, y)


def default_catboost(table: pd.DataFrame, y: Array, queries: pd.DataFrame, classes: bool) -> Array:
    """CatBoost is meant to be run with its defaults, and codes text itself."""
    import catboost

    kind = catboost.CatBoostClassifier if classes else catboost.CatBoostRegressor
    text = [name for name, values in table.items() if values.dtype != float]
    model = kind(cat_features=text, thread_count=1, verbose=False, allow_writing_files=False).fit(table, y)
    return model.predict_proba(queries) if classes else model.predict(queries)


def interval(x: Array, y: Array, queries: Array) -> tuple[Array, Array]:
    """Conformalised quantile regression (Romano et al., 2019)."""
    held = len(y) // 10
    low, high = (
        HistGradientBoostingRegressor(loss="quantile", quantile=q, max_iter=400, early_stopping=True, random_state=0)
        .fit(x[held:], y[held:])
        for q in (MISS / 2, 1 - MISS / 2)
    )
    margin = np.quantile(np.maximum(low.predict(x[:held]) - y[:held], y[:held] - high.predict(x[:held])), 1 - MISS)
    return low.predict(queries) - margin, high.predict(queries) + margin


def error(y: Array, said: Array) -> float:
    if said.ndim == 2:
        return float(-np.mean(np.log(said[np.arange(len(y)), y.astype(int)])))
    return float(np.sqrt(np.mean((said - y) ** 2)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs=2, metavar="TABLE", help="the training rows, then the test rows")
    parser.add_argument("--classes", action="store_true", help="the target holds classes")
    parser.add_argument("--xgboost-only", action="store_true", help="leave out CatBoost")
    arguments = parser.parse_args()
    seen, unseen = (table[table.iloc[:, -1].notna()] for table in map(pd.read_csv, arguments.tables))
    both, n, classes = pd.concat([seen, unseen], ignore_index=True), len(seen), arguments.classes
    table, target = with_calendar(both.iloc[:, :-1]), both.iloc[:, -1]
    x = one_hot(table)
    y = pd.factorize(target)[0] if classes else ((target - target[:n].mean()) / target[:n].std(ddof=0)).to_numpy()

    model = tuned_xgboost(x[:n], y[:n], classes)
    predict = model.predict_proba if classes else model.predict
    result = {"xgboost": error(y[n:], predict(x[n:]))}
    if not classes:
        lower, upper = interval(x[:n], y[:n], x[n:])
        missed_by = np.maximum(lower - y[n:], 0) + np.maximum(y[n:] - upper, 0)
        result["interval"] = float(np.mean(upper - lower + 2 / MISS * missed_by))
    result["rows_per_s"] = len(unseen) / min(timeit.repeat(lambda: predict(x[n:]), number=1, repeat=3))
    if not arguments.xgboost_only and importlib.util.find_spec("catboost"):
        result["catboost"] = error(y[n:], default_catboost(table[:n], y[:n], table[n:], classes))
    print(json.dumps(result))


if __name__ == "__main__":
    main()
