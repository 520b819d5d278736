"""estimator.py MODEL TABLE times the Python package, for python.go."""

import json
import statistics
import sys
import time
import warnings

import pandas as pd

from gpstream import GPStreamRegressor, GPStreamWarning


def median_seconds(model: GPStreamRegressor, rows: list[pd.DataFrame]) -> float:
    seconds = []
    for row in rows:
        began = time.perf_counter()
        model.predict(row, return_std=True)
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def main() -> None:
    warnings.simplefilter("ignore", GPStreamWarning)
    table = pd.read_csv(sys.argv[2])
    began = time.perf_counter()  # the child's start and the factorising count, as they do for the command
    model = GPStreamRegressor.load(sys.argv[1])
    model.predict(table, return_std=True)
    whole = time.perf_counter() - began

    rows = [table[model.feature_names_in_].iloc[[i]].copy() for i in range(300)]
    array_row = median_seconds(model, [row.to_numpy() for row in rows])
    print(json.dumps({"whole": whole, "array_row": array_row, "frame_row": median_seconds(model, rows)}))


if __name__ == "__main__":
    main()
