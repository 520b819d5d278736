import numpy as np
import pytest
from helpers import QUICK, command, houses
from numpy.testing import assert_array_equal

from gpstream import GPStreamClassifier, GPStreamRegressor, InputError

pytestmark = pytest.mark.filterwarnings("ignore::gpstream.GPStreamWarning")

X, y = houses(60)
WEIGHTS = 1.0 + np.arange(60) % 3

# One row in four is rare, wherever it is.
NOISE, RARE = np.random.default_rng(0).random((400, 1)), np.arange(400) % 4 == 0


def test_weights_give_the_commands_model(tmp_path):
    X.assign(price=y, sample_weight=WEIGHTS).to_csv(tmp_path / "t.csv", index=False)
    flags = ["--row-weight=sample_weight", "--map=none", "--kernel=se"]
    command("train", tmp_path / "t.csv", "--target=price", "--out", tmp_path / "m.gpm", *flags)
    fitted = GPStreamRegressor(**QUICK).fit(X, y, sample_weight=WEIGHTS)
    assert fitted.version_ == GPStreamRegressor.load(tmp_path / "m.gpm").version_
    assert fitted.n_features_in_ == 5


def test_rows_of_weight_0_are_left_out_with_their_classes():
    labels, kept = np.where(WEIGHTS == 1, "void", np.where(y > 250, "dear", "cheap")), WEIGHTS > 1
    padded = GPStreamClassifier(**QUICK).fit(X, labels, sample_weight=WEIGHTS - 1)
    bare = GPStreamClassifier(**QUICK).fit(X[kept], labels[kept], sample_weight=WEIGHTS[kept] - 1)
    assert padded.classes_.tolist() == ["cheap", "dear"]
    assert_array_equal(padded.predict_proba(X), bare.predict_proba(X))


@pytest.mark.parametrize("first", [None, WEIGHTS])
def test_later_rows_have_weights_whether_or_not_the_first_had(first):
    def updated(rows, targets, weights):
        return GPStreamRegressor(**QUICK).fit(X, y, first).partial_fit(X.head(rows), targets, weights).version_

    assert updated(2, [300, 1e30], [2, 0]) == updated(1, [300], [2]) != updated(1, [300], [3])


def test_a_model_takes_its_own_weight_column_from_later_rows():
    def fitted():
        return GPStreamRegressor(**QUICK, flags=["--row-weight=w"]).fit(X.assign(w=WEIGHTS), y)

    by_column = fitted().partial_fit(X.head(2).assign(w=[2, 5]), y.head(2))
    assert by_column.version_ == fitted().partial_fit(X.head(2), y.head(2), [2, 5]).version_


def test_an_input_may_be_called_sample_weight():
    fitted = GPStreamRegressor(**QUICK).fit(X.rename(columns={"area": "sample_weight"}), y, WEIGHTS)
    assert fitted.feature_importances_[0] > 0.2


@pytest.mark.parametrize("class_weight, rare, common", [("balanced", 2, 2 / 3), ({True: 5}, 5, 1)])
def test_class_weights_are_those_of_their_rows_then_and_later(class_weight, rare, common):
    weights = np.where(RARE, rare, common)
    by_class = GPStreamClassifier(**QUICK, class_weight=class_weight).fit(NOISE, RARE)
    by_row = GPStreamClassifier(**QUICK).fit(NOISE, RARE, weights)
    assert by_class.version_ == by_row.version_
    by_class.partial_fit(NOISE[:2], RARE[:2], sample_weight=[2, 4])
    assert by_class.version_ == by_row.partial_fit(NOISE[:2], RARE[:2], sample_weight=weights[:2] * [2, 4]).version_


def test_weights_move_the_fit():
    balanced = GPStreamClassifier(**QUICK, class_weight="balanced").fit(NOISE, RARE)
    assert balanced.predict_proba(NOISE)[:, 1].mean() == pytest.approx(0.5, abs=0.07)
    regressor = GPStreamRegressor(**QUICK).fit(NOISE, 4.0 * RARE, np.where(RARE, 9, 1))
    assert regressor.predict(NOISE).mean() == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("weights, message", [
    ([1, -2, 1], "row 2: sample_weight is -2; give"),
    ([1, np.inf, 1], "row 2: sample_weight is inf"),
    ([1, None, 1], "row 2: sample_weight is nan"),
    (np.ma.array([1, 2, 1], mask=[0, 1, 0]), "row 2: sample_weight is nan"),
    ([1, "heavy", 1], "not all numbers"),
    ([0, 0, 0], "every sample_weight is zero"),
    ([1, 1], "3 rows"),
])
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        GPStreamRegressor().fit(X.head(3), y.head(3), weights)


@pytest.mark.parametrize("class_weight, message", [
    ("even", "give None, 'balanced'"),
    ({True: -1}, "finite number from 0"),
    ({"True": 2}, "not a class of y"),
    ({True: 0}, "only one class of weight above 0"),
    ({True: 0, False: 0}, "every row the weight 0"),
])
def test_bad_class_weights_are_refused(class_weight, message):
    with pytest.raises(InputError, match=message):
        GPStreamClassifier(class_weight=class_weight).fit(NOISE, RARE)
