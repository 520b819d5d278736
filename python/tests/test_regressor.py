import copy
import logging
import pickle
import re

import numpy as np
import pytest
from helpers import QUICK, command, houses, sine, true_price

from gpstream import GPStreamClassifier, GPStreamRegressor, GPStreamWarning, InputError


def test_the_mean_and_the_spread_are_the_tables(fitted):
    X, y = houses(500, seed=1)
    mean, sd = fitted.predict(X, return_std=True)
    _, latent_sd = fitted.predict(X, return_std=True, latent=True)
    lower, upper = fitted.predict_interval(X, 0.8)
    assert np.abs(mean - true_price(X)).mean() < 2
    assert np.median(sd) == pytest.approx(5, abs=1)
    assert (latent_sd < sd).all()
    assert ((lower < y) & (y < upper)).mean() == pytest.approx(0.8, abs=0.1)
    assert fitted.predict_quantiles(X, [0.1, 0.9]) == pytest.approx(np.column_stack([lower, upper]))


def test_gradients_are_in_the_users_units(fitted):
    X, _ = houses(20, seed=1)
    assert fitted.gradient_names_ == ["area", "age"]
    assert fitted.predict_gradient(X).mean(axis=0) == pytest.approx([2, 0], abs=0.1)
    step = 1e-4
    above, below = (fitted.predict(X.assign(area=X["area"] + s), True, latent=True)[1] for s in (step, -step))
    assert fitted.predict_std_gradient(X)[:, 0] == pytest.approx((above - below) / (2 * step), abs=1e-3)


def test_a_draw_is_one_function_with_the_models_spread():
    model, x = GPStreamRegressor(**QUICK).fit(*sine(40)), np.linspace(0.1, 0.9, 5)[:, None]
    draws = model.sample_y(x, 400, random_state=7)
    mean, sd = model.predict(x, return_std=True, latent=True)
    assert draws.shape == (5, 400)
    assert (np.abs(draws.mean(axis=1) - mean) < 0.25 * sd).all()
    assert draws.std(axis=1) == pytest.approx(sd, rel=0.25)
    assert (model.sample_y(x[2:3], 400, random_state=7) == draws[2]).all()
    assert (model.sample_y(x, 400, random_state=8) != draws).all()


def test_what_a_fit_tells(fitted):
    assert list(fitted.feature_names_in_) == ["area", "place", "garden", "sold", "age"]
    assert fitted.feature_importances_[:2].sum() > 0.99
    assert fitted.held_back_.rmse == pytest.approx(5, abs=1.5)
    assert fitted.held_back_.accuracy is None
    assert "200 rows, 5 inputs, target price" in fitted.summary_


def test_copies_and_files_answer_alike(fitted, tmp_path):
    X, _ = houses(5, seed=1)
    fitted.save(tmp_path / "houses.gpm")
    for other in (pickle.loads(pickle.dumps(fitted)), copy.deepcopy(fitted), fitted.load(tmp_path / "houses.gpm")):
        assert other.version_ == fitted.version_
        assert (other.predict(X) == fitted.predict(X)).all()
    assert [file.name for file in tmp_path.iterdir()] == ["houses.gpm"]


def test_a_pickle_of_the_last_release_gains_the_new_parameters(fitted):
    X, y = houses(5, seed=1)
    earlier = copy.copy(fitted)
    for name in ("base", "members", "inducing", "verbose"):
        delattr(earlier, name)
    opened = pickle.loads(pickle.dumps(earlier))
    assert opened.get_params() == fitted.get_params()
    assert "205 rows" in opened.partial_fit(X, y).summary_


def test_verbose_prints_the_stages_and_the_summary(capsys):
    quiet = GPStreamRegressor(**QUICK).fit(*sine(60))
    assert capsys.readouterr() == ("", "")
    model = GPStreamRegressor(**QUICK, verbose=True).fit(*sine(60))
    printed = capsys.readouterr().out
    assert re.search(r"^ +\d+\.\d s +building the committee$", printed, re.MULTILINE)
    assert printed.endswith(quiet.summary_)
    assert model.version_ == quiet.version_


def test_a_report_is_the_commands(fitted, tmp_path):
    X, y = houses(40, seed=1)
    fitted.save(tmp_path / "houses.gpm")
    X.assign(price=y).head(30).to_csv(tmp_path / "test.csv", index=False)
    want = command("report", tmp_path / "houses.gpm", tmp_path / "test.csv", "--out=-")
    fitted.report(X, y.to_numpy(), tmp_path / "report.html", sample_weight=np.arange(40) < 30)
    got = (tmp_path / "report.html").read_text(encoding="utf-8")
    plots = [re.findall(r"<svg.*?</svg>", page, re.DOTALL)[:3] for page in (got, want)]
    assert len(plots[0]) == 3 and plots[0] == plots[1]
    with pytest.raises(InputError, match='"area" is missing'):
        fitted.report(X.drop(columns="area"), y, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == got


def test_bad_files_are_named(fitted, tmp_path):
    path = tmp_path / "houses.gpm"
    fitted.save(path)
    with pytest.raises(InputError, match="houses.gpm: the model is not a classifier"):
        GPStreamClassifier.load(path)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(InputError, match="houses.gpm: the model is damaged"):
        GPStreamRegressor.load(path)
    with pytest.raises(FileNotFoundError, match=r"absent.+houses\.gpm'$"):
        fitted.save(tmp_path / "absent" / "houses.gpm")


def test_partial_fit_adds_rows_and_a_window_drops_them():
    model = GPStreamRegressor(**QUICK).partial_fit(*sine(100))
    before = copy.copy(model)
    model.partial_fit([[2.99], [3], [3.01]], [2, 2, 2])
    assert model.predict([[3]]) == pytest.approx([2], abs=0.2)
    assert "103 rows" in model.summary_
    assert "50 rows" in model.set_params(window=50).partial_fit([[0.5]], [0.14]).summary_
    with pytest.warns(GPStreamWarning, match="1 of the 1 rows are far"):
        assert before.predict_novelty([[3]]) == pytest.approx([1], abs=0.01)


def test_inducing_inputs_summarise_the_rows_and_take_more():
    x, y = sine(2000)
    model = GPStreamRegressor(**QUICK, inducing=16).fit(x[:1500], y[:1500]).partial_fit(x[1500:], y[1500:])
    assert "2,000 rows" in model.summary_ and "inducing input" in model.summary_
    mean, sd = model.predict([[0.25]], return_std=True)
    assert [*mean, *sd] == pytest.approx([np.sin(1.5), 0.1], abs=0.03)


def test_warnings_point_at_the_caller_and_routine_notes_are_logged(fitted, caplog):
    X, y = houses(60)
    with pytest.warns(GPStreamWarning, match='"city" not seen in training') as caught:
        fitted.predict(X.assign(place="city"))
    assert caught[0].filename == __file__
    with pytest.warns(GPStreamWarning, match="'age': infinite values"):
        fitted.predict(X.assign(age=np.inf))
    with caplog.at_level(logging.INFO, "gpstream"), pytest.warns(GPStreamWarning, match='never changes: "storeys"'):
        GPStreamRegressor(**QUICK).fit(X.assign(storeys=2), y)
    assert 'read as categories: "place"' in caplog.messages


@pytest.mark.parametrize("options, message", [
    ({"map": "deep"}, '^map: "deep" is unknown'),
    ({"inducing": 0}, '^inducing: "0" is not a count'),
    ({"cell_size": 0}, "^cell_size is 0"),
    ({"bounds": (300, None)}, "^bounds: "),
    ({"missing": "stop"}, 'row 4: column "age": the cell is empty; pass missing="keep"'),
    ({"ignore": ["colour"]}, "ignore: X has no column 'colour'"),
    ({"hold_back_by": 5}, "hold_back_by: X has no column 5"),
    ({"periodic": ["age"]}, "give each column's period"),
    ({"random_state": -1}, "random_state is -1"),
    ({"flags": "--top=4"}, "give a list"),
    ({"flags": ["--help"]}, "unknown flag --help"),
])
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        GPStreamRegressor(**options).fit(*houses(40))


def test_bad_requests_are_named(fitted):
    X, _ = houses(3)
    for message, ask in {
        "level is 95": lambda: fitted.predict_interval(X, 95),
        "quantiles is ": lambda: fitted.predict_quantiles(X, [0.5, np.nan]),
        "past the limit of 256": lambda: fitted.predict_quantiles(X, np.linspace(0.1, 0.9, 300)),
        "n_samples is 0": lambda: fitted.sample_y(X, 0),
        "past the limit of 4096": lambda: fitted.sample_y(X, 5000),
        'column "area" is missing': lambda: fitted.predict(X.drop(columns="area")),
        'row 2: .*"big" is not a number': lambda: fitted.predict(X.assign(area=[100, "big", 90])),
    }.items():
        with pytest.raises(InputError, match=message):
            ask()


def test_a_gap_that_the_model_does_not_take_is_an_error():
    model = GPStreamRegressor(missing="drop", **QUICK).fit(*sine(40))
    with pytest.raises(InputError, match="row 2: the value is missing"):
        model.predict([[0.5], [np.nan]])


def test_a_row_has_its_own_known_error_in_its_sd_and_when_it_is_added():
    random = np.random.default_rng(0)
    x, errors = random.uniform(size=200), np.tile([0.05, 0.5], 100)
    model = GPStreamRegressor(**QUICK, noise_sd=1).fit(np.c_[x, errors], x + errors * random.normal(size=200))
    mean, sd = model.predict([[0.5, 5], [0.5, np.nan]], return_std=True)
    assert sd == pytest.approx([5, np.sqrt(np.mean(errors**2))], rel=0.3)
    model.partial_fit([[0.5, 1000]], [50])
    assert model.predict([[0.5, 5]]) == pytest.approx(mean[0], abs=0.05)


def test_refit_learns_an_input_that_has_begun_to_matter():
    random = np.random.default_rng(0)
    X = random.uniform(size=(500, 2))
    y = np.sin(6 * X[:, 0]) + np.where(np.arange(500) < 200, 0, np.sin(6 * X[:, 1])) + random.normal(0, 0.05, 500)
    model = GPStreamRegressor(**QUICK, window=200).fit(X[:200], y[:200])
    with pytest.warns(GPStreamWarning, match="refit"):
        model.partial_fit(X[200:400], y[200:400])
    assert np.std(model.refit().predict(X[400:]) - y[400:]) < 0.1
