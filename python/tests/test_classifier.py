import numpy as np
import pandas as pd
import pytest
from helpers import QUICK

from gpstream import GPStreamClassifier, InputError

X = np.linspace(0, 1, 60)[:, None]


def halves(low, high):
    return np.where(X[:, 0] < 0.5, low, high)


# The program puts "a2" before "a10", and NumPy after.
@pytest.mark.parametrize("low, high", [("a2", "a10"), (10, 2), (False, True), (1.0, -1.0), ("007", "08")])
def test_labels_keep_their_type_and_their_columns(low, high, tmp_path):
    trained = GPStreamClassifier(**QUICK).fit(X, halves(low, high))
    trained.save(tmp_path / "m.gpm")
    for model in (trained, GPStreamClassifier.load(tmp_path / "m.gpm")):
        assert model.classes_.tolist() == sorted([low, high])
        assert [(type(label), label) for label in model.predict([[0.1], [0.9]]).tolist()] == [
            (type(low), low), (type(high), high)
        ]
        assert model.predict_proba([[0.1]])[0, sorted([low, high]).index(low)] > 0.9


@pytest.mark.parametrize("dtype", ["Int64", "boolean", "category"])
def test_labels_of_pandas_types(dtype):
    model = GPStreamClassifier(**QUICK).fit(X, pd.Series(halves(1, 0)).astype(dtype))
    assert model.predict([[0.1], [0.9]]).tolist() == [1, 0]


@pytest.mark.parametrize("label", ["NA", "eu"])
def test_a_class_is_what_y_says(label):
    y = np.repeat(["EU", "Asia", label], 20)
    assert GPStreamClassifier(**QUICK).fit(X, y).predict([[0.1], [0.9]]).tolist() == ["EU", label]


@pytest.mark.filterwarnings("ignore::gpstream.GPStreamWarning")
@pytest.mark.parametrize("label, flags", [("EU ", None), ("unknown", ["--na=unknown"])])
def test_a_class_is_never_lost_in_silence(label, flags):
    with pytest.raises(InputError, match=f"the class '{label}' was read as"):
        GPStreamClassifier(flags=flags, **QUICK).fit(X, np.repeat(["EU", "Asia", label], 20))


def test_inducing_inputs():
    x = np.linspace(0, 1, 1000)[:, None]
    model = GPStreamClassifier(**QUICK, inducing=16).fit(x, x[:, 0] > 0.5)
    assert "inducing input" in model.summary_
    assert model.predict([[0.1], [0.9]]).tolist() == [False, True]


def test_log_probabilities():
    model = GPStreamClassifier(**QUICK).fit(X, halves("a2", "a10"))
    assert np.exp(model.predict_log_proba(X)) == pytest.approx(model.predict_proba(X), rel=1e-12)


def test_partial_fit_takes_rows_of_known_classes():
    model, y = GPStreamClassifier(**QUICK), halves("low", "high")
    with pytest.raises(InputError, match="begin with rows of every class"):
        model.partial_fit(X, y, classes=["low", "high", "other"])
    model.partial_fit(X, y, classes=["low", "high"]).partial_fit(X[:10] + 3, ["low"] * 10)
    assert model.predict([[3.05]]).tolist() == ["low"]
    with pytest.raises(InputError, match='"other" was not seen in training'):
        model.partial_fit([[0.5]], ["other"])
