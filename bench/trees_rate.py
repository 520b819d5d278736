"""Times the predictions of the boosted trees that the peer picks, and prints one line of JSON.

usage: trees_rate.py PEER_FOLDER TRAIN.csv.gz TEST.csv.gz
"""

import json
import sys
import timeit

import pandas
import xgboost

sys.path.insert(0, sys.argv[1])
import trees  # noqa: E402

known, asked = (pandas.read_csv(path).to_numpy() for path in sys.argv[2:4])
model = trees.boosted(xgboost.XGBRegressor, known[:, :-1], known[:, -1])
errors = model.predict(asked[:, :-1]) - asked[:, -1]
seconds = min(timeit.repeat(lambda: model.predict(asked[:, :-1]), number=1, repeat=3))
rmse = float((errors**2).mean() ** 0.5 / known[:, -1].std())
print(json.dumps({"rows_per_s": len(asked) / seconds, "rmse": rmse}))
