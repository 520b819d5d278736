"""A message's remedy is in Python, and works as it is written."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, houses

from gpstream import GPStreamRegressor, GPStreamWarning, InputError
from gpstream._wording import reword

X, y = houses(100)


def remedy_in(message):
    return eval("dict(%s)" % re.search(r'pass (\w+=(\[".*?"\]|"\w+"))', str(message)).group(1))


@pytest.mark.parametrize("named", [True, False])
def test_the_remedy_for_a_leak_leaves_out_that_column(named):
    leaky = pd.DataFrame({"leak": y / 2, "area": X["area"], "town": 1.0 * (X["place"] == "town")})
    table = leaky if named else leaky.to_numpy()
    with pytest.warns(GPStreamWarning, match="gives it away") as caught:
        GPStreamRegressor(**QUICK).fit(table, y)
    remedy = remedy_in(caught[0].message)
    assert remedy == {"ignore": ["leak" if named else "x1"]}
    importances = GPStreamRegressor(**QUICK, **remedy).fit(table, y).feature_importances_
    assert importances[0] == 0 and importances[1] > 0.3


@pytest.mark.parametrize("table", [
    X.assign(age=["don't know" if np.isnan(age) else age for age in X["age"] + 0.5]),
    X.assign(sold=[f"0{1 + row % 9}/0{1 + row % 7}/2024" for row in range(100)]),
    pd.concat([X, X["age"]], axis=1),
], ids=["a word for gaps", "ambiguous dates", "one name twice"])
def test_the_remedy_for_a_refusal_works(table):
    with pytest.raises(InputError) as caught:
        GPStreamRegressor(**QUICK).fit(table, y)
    assert "100 rows" in GPStreamRegressor(**QUICK, **remedy_in(caught.value)).fit(table, y).summary_


@pytest.mark.parametrize("message, want", [
    ('column 2 ("--ignore 1"): "a \\" --robust" is odd', 'column "--ignore 1": "a \\" --robust" is odd'),
    ("pass --ignore 1,3, or --categorical 2", 'pass ignore=["é", "c"], or categorical=["b"]'),
    ("left out (--categorical keeps it)", "left out (`categorical` keeps it)"),
    ("read as 4785 (--decimal overrules)", "read as 4785 (--decimal in `flags` overrules)"),
    ("weigh them with --row-weight", "weigh them with `sample_weight`"),
    ("for each, pass --task classification", "for each, use GPStreamClassifier"),
    ("add --window 500, or --learnt drop; --learn too", 'add window=500, or learnt="drop"; learn=True too'),
    ("mend it with `gpstream update --refit`", "mend it with refit()"),
    ("`gpstream history houses` lists them", "Broker.history() lists them"),
])
def test_flags_become_parameters_and_the_users_text_stays(message, want):
    assert reword(message, ["é", "b", "c"]) == want
