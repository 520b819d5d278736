import inspect

import numpy as np
import pytest
import scipy.sparse
from helpers import QUICK, houses
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import check_estimator, parametrize_with_checks

from gpstream import GPStreamClassifier, GPStreamRegressor, InputError

# The checks' tables are tiny, or all noise, and training says so.
pytestmark = pytest.mark.filterwarnings("ignore::gpstream.GPStreamWarning")


# Two checks take a weight of 2 for a row written twice, which docs/python.md says that it is not. They came in 1.6,
# with the means to say so. scikit-learn itself skips that of the array API, which the estimators do not claim.
UNMET = {f"check_sample_weight_equivalence_on_{kind}_data": "only ratios matter" for kind in ("dense", "sparse")}
CAN_EXCUSE = "expected_failed_checks" in inspect.signature(check_estimator).parameters


@parametrize_with_checks(
    [GPStreamRegressor(**QUICK), GPStreamClassifier(**QUICK)],
    **({"expected_failed_checks": lambda _: UNMET} if CAN_EXCUSE else {}),
)
def test_each_check(estimator, check):
    check(estimator)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", [GPStreamRegressor(), GPStreamClassifier()], ids=repr)
def test_every_check_with_the_defaults(estimator):
    check_estimator(estimator, **({"expected_failed_checks": UNMET} if CAN_EXCUSE else {}))


def test_sparse_columns_are_taken():
    X, y = houses(120)
    coder = make_column_transformer(("passthrough", ["area"]), (OneHotEncoder(), ["place"]), sparse_threshold=1)
    coded = coder.fit_transform(X)
    assert scipy.sparse.issparse(coded)
    model = GPStreamRegressor(**QUICK).fit(coded, y)
    assert model.predict(coder.transform(X.head(1).assign(area=120, place="town"))) == pytest.approx([340], abs=5)
    with pytest.raises(InputError, match="too large to make dense"):
        model.predict(scipy.sparse.csr_matrix((10**6, 10**6)))


def test_a_pipeline_passes_on_return_std():
    X, y = houses(120)
    coder = make_column_transformer((StandardScaler(), ["area"]), (OneHotEncoder(), ["place"]))
    pipeline = make_pipeline(coder, GPStreamRegressor(**QUICK)).fit(X, y)
    mean, sd = pipeline.predict(X.head(1).assign(area=120, place="town"), return_std=True)
    assert mean == pytest.approx([340], abs=5)
    assert sd == pytest.approx([5], abs=2)


def test_cross_validation_on_a_data_frame():
    X, y = houses(120)
    assert cross_val_score(GPStreamRegressor(**QUICK), X, y, cv=2).min() > 0.95
    assert cross_val_score(make_pipeline(GPStreamClassifier(**QUICK)), X, y > 250, cv=2).min() > 0.8


def test_several_targets():
    X, y = houses(120)
    model = MultiOutputRegressor(GPStreamRegressor(**QUICK)).fit(X, np.column_stack([y, -y]))
    assert model.predict(X.head(1).assign(area=120, place="town"))[0] == pytest.approx([340, -340], abs=6)


def test_a_search_finds_the_input_that_matters():
    search = GridSearchCV(GPStreamRegressor(**QUICK), {"ignore": [["area"], ["age"]]}, cv=2, refit=False)
    assert search.fit(*houses(80)).best_params_ == {"ignore": ["age"]}
