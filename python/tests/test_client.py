import warnings

import numpy as np
import pytest
from helpers import QUICK, free_port, houses, serving
from numpy.testing import assert_allclose

from gpstream import Client, GPStreamClassifier, GPStreamRegressor, GPStreamWarning, InputError, ServiceError, _client
from gpstream._pool import POOL

X, y = houses(25, seed=1)


@pytest.fixture(scope="module")
def url(program, fitted, tmp_path_factory):
    """Serves `fitted` as "houses" and as "growing", a classifier as "dear", and a model with weights as "weighted"."""
    folder = tmp_path_factory.mktemp("served")
    fitted.save(folder / "houses.gpm")
    fitted.save(folder / "growing.gpm")
    known, prices = houses(100)
    GPStreamClassifier(**QUICK).fit(known, np.where(prices > 250, "dear", "cheap")).save(folder / "dear.gpm")
    GPStreamRegressor(**QUICK).fit(known, prices, 1 + known["garden"]).save(folder / "weighted.gpm")
    with serving(*folder.glob("*.gpm"), "--learn", "--http-token=ask", "--http-learn-token=teach") as (http, _):
        yield http


@pytest.fixture
def client(url):
    return Client(url, token="ask", learn_token="teach")


def test_a_service_answers_as_the_estimator_does_in_any_batches(client, fitted, monkeypatch):
    monkeypatch.setattr(_client, "_MOST_ROWS", 12)
    for table in (X, X.to_numpy()):
        answer = client.predict("houses", table, quantiles=[0.1, 0.9], novelty=True)
        assert_allclose([answer.mean, answer.sd], fitted.predict(X, return_std=True), rtol=1e-12)
        assert_allclose(answer.quantiles, fitted.predict_quantiles(X, [0.1, 0.9]), rtol=1e-12)
        assert_allclose(answer.novelty, fitted.predict_novelty(X), atol=1e-12)
        assert answer.label is None


def test_chances_and_observed_draws_in_any_batches(client, fitted, monkeypatch):
    monkeypatch.setattr(_client, "_MOST_ROWS", 12)
    tenth = fitted.predict_quantiles(X, [0.1])[0, 0]
    answer = client.predict("houses", X, above=[tenth, -5], samples=3, seed=7, observed=True)
    assert answer.above[0, 0] == pytest.approx(0.9)
    assert_allclose(answer.above, fitted.predict_above(X, [tenth, -5]), atol=1e-12)
    assert_allclose(answer.samples, fitted.sample_y(X, 3, random_state=7, observed=True), atol=1e-9)
    assert not np.allclose(answer.samples, fitted.sample_y(X, 3, random_state=7))
    with pytest.raises(InputError, match="finite"):
        fitted.predict_above(X, [np.nan])


def test_a_service_that_ignores_observed_is_an_error(client, monkeypatch):
    reply = {"parameters": {"warnings": 'parameter "observed" is unknown, and was ignored'}}
    monkeypatch.setattr(client, "_schema", lambda _: None)
    monkeypatch.setattr(client, "_ask", lambda *_: reply)
    with pytest.raises(ServiceError, match="upgrade"):
        client.predict("houses", X, samples=3, observed=True)


def test_gradients_and_draws(client, fitted):
    answer = client.predict("houses", X, gradient=True, sd_gradient=True, samples=3, seed=7)
    assert_allclose(answer.gradient, fitted.predict_gradient(X), atol=1e-9)
    assert_allclose(answer.sd_gradient, fitted.predict_std_gradient(X), atol=1e-9)
    assert_allclose(answer.samples, fitted.sample_y(X, 3, random_state=7), atol=1e-9)


def test_classes(client):
    answer = client.predict("dear", X.head(2).assign(area=[60, 140], place=["village", "town"]))
    assert answer.label.tolist() == answer.classes.tolist() == ["cheap", "dear"]
    assert answer.probability == pytest.approx(np.eye(2), abs=0.1)


@pytest.mark.filterwarnings("ignore:some rows are far")
def test_learnt_rows_are_used(client):
    mansions = X.assign(area=X["area"] / 100 + 900)
    learnt = client.learn("growing", mansions, (y * 0 + 500).rename("price"))
    answer = client.predict("growing", mansions, min_revision=learnt.revision)
    assert learnt.rows == learnt.revision == answer.revision == 25
    assert answer.mean == pytest.approx([500] * 25, abs=50)


def test_rows_of_weight_0_are_not_learnt(client):
    with pytest.raises(InputError, match="trained without weights"):
        client.learn("growing", X, y, sample_weight=np.arange(25))
    assert client.learn("weighted", X, y, sample_weight=np.arange(25)).rows == 24


def test_a_frame_goes_in_parts_and_a_lost_reply_teaches_once(client, monkeypatch):
    send, keys = Client._send, []

    def lossy(client, path, token, body=None, key=None):
        if body and len(body["inputs"][0]["data"]) > 10:
            raise ServiceError("too large", 413)
        reply = send(client, path, token, body, key)
        if key and key not in keys:
            keys.append(key)
            raise ServiceError("no answer", 504)
        return reply

    before = client.learn("growing", X[:1], y[:1]).revision
    monkeypatch.setattr(Client, "_send", lossy)
    monkeypatch.setattr(_client, "_PAUSES", (0, 0))
    learnt = client.learn("growing", X, y, key="monday")
    assert (learnt.rows, learnt.revision, len(keys)) == (25, before + 25, 4)
    assert [row for part in learnt.revisions for row in part] == list(range(before + 1, before + 26))
    assert client.learn("growing", X, y, key="monday") == learnt
    with pytest.raises(ServiceError, match="other rows"):
        client.learn("growing", X, y + 1, key="monday")


def test_an_older_service_is_asked_again_but_not_taught_twice(monkeypatch):
    routes = []

    def busy(client, path, token, body=None, key=None):
        if not path:
            return {"extensions": []}
        if path.endswith("/schema"):
            raise ServiceError("there is no route", 404)
        routes.append(path.removeprefix("/models/houses"))
        raise ServiceError("full", 429)

    monkeypatch.setattr(Client, "_send", busy)
    monkeypatch.setattr(_client, "_PAUSES", (0, 0))
    for ask in (lambda: Client().predict("houses", X), lambda: Client().learn("houses", X, y)):
        with pytest.raises(ServiceError, match="full"):
            ask()
    assert routes == ["/infer", "/infer", "/infer", "/learn"]


def test_the_names_that_answer(client):
    assert client.models() == dict.fromkeys(["dear", "growing", "houses", "weighted"], True)


def test_a_client_needs_no_program(client, fitted, monkeypatch, tmp_path):
    odd = X.assign(notes=[[1]] * 25, age=X["age"].fillna(2**53 + 2).astype("int64"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GPStreamWarning)  # of far rows
        want = fitted.predict(odd)
        monkeypatch.setenv("GPSTREAM_PROGRAM", str(tmp_path / "absent"))
        POOL.end()
        assert_allclose(client.predict("houses", odd).mean, want, rtol=1e-12)


def test_the_remedy_for_a_stray_word_works(client, url):
    worded = X.assign(age=X["age"].astype(object).fillna("unknown"))
    with pytest.raises(ServiceError, match=r'^row 4: column "age": .* flags=\["--na=unknown"\]'):
        client.predict("houses", worded)
    answer = Client(url, token="ask", flags=["--na=unknown"]).predict("houses", worded)
    assert (answer.mean == client.predict("houses", X).mean).all()


def test_warnings_arrive(client):
    with pytest.warns(GPStreamWarning, match='"city" not seen'):
        client.predict("houses", X.assign(place="city"))


def test_refusals_have_the_services_words_and_status(client, url):
    for status, message, ask in [
        (404, "flats", lambda: client.predict("flats", X)),
        (400, '"area" is missing', lambda: client.predict("houses", X.drop(columns="area"))),
        (400, 'named "price"', lambda: Client(url, learn_token="teach").learn("growing", X, y.to_numpy())),
        (401, "token", lambda: Client(url, token="ask").learn("growing", X, y)),
        (None, "with --http", lambda: Client(f"http://127.0.0.1:{free_port()}").predict("houses", X)),
    ]:
        with pytest.raises(ServiceError, match=message) as caught:
            ask()
        assert caught.value.status == status
    with pytest.raises(InputError, match="give one like http://"):
        Client("127.0.0.1:8080")
