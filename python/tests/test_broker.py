"""From a fit to a service and back, with no shell."""

import datetime
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, free_port, houses, serving
from numpy.testing import assert_allclose

from gpstream import Broker, Client, GPStreamClassifier, GPStreamRegressor, GPStreamWarning, InputError, ServiceError

X, y = houses(25, seed=1)


@pytest.fixture(scope="module")
def urls(program):
    with serving("--token=secret") as urls:
        yield urls


@pytest.fixture
def client(urls):
    return Client(urls[0])


@pytest.fixture
def broker(urls):
    return Broker(urls[1], token="secret")


def test_publish_status_and_pull(broker, client, fitted):
    assert broker.publish("houses", fitted, learn=True, window=1000) == fitted.version_
    assert broker.status().models["houses"].answering == [fitted.version_]
    assert_allclose(client.predict("houses", X).predicted, fitted.predict(X), rtol=1e-12)
    client.learn("houses", X, y.to_numpy())
    status = broker.status()
    assert len(status.experts) == len(status.aggregators) == 1
    assert status.models["houses"].ready
    assert (status.models["houses"].learning.revision, status.models["houses"].learning.window) == (25, 1000)
    assert "225 rows" in broker.pull("houses").summary_
    with pytest.raises(ServiceError, match='learnt="keep"'):
        broker.publish("houses", GPStreamRegressor(**QUICK).fit(*houses(60)), learn=True)
    broker.unpublish("houses")
    assert "houses" not in broker.status().models


def test_a_name_that_is_not_served_in_time_is_told_of(broker, fitted, monkeypatch):
    def never_ready():
        status = Broker.status(broker)
        return replace(status, models={"slow": replace(status.models["slow"], ready=False)})

    monkeypatch.setattr(broker, "status", never_ready)
    with pytest.warns(GPStreamWarning, match="published, but") as caught:
        broker.publish("slow", fitted, wait=0.01)
    assert "slow is not served yet" in str(caught[-1].message)


def test_steering(broker, client, fitted, tmp_path):
    GPStreamRegressor(**QUICK).fit(*houses(60)).save(tmp_path / "small.gpm")
    broker.publish("steered", fitted, learn=True)
    small = broker.publish("steered", tmp_path / "small.gpm", learn=True)
    assert broker.rollback("steered") == fitted.version_
    assert broker.rollback("steered", to=small) == small
    client.learn("steered", X[:5], y[:5])
    broker.forget("steered", client.learn("steered", X[5:], y[5:]).revisions)
    assert "65 rows" in broker.pull("steered").summary_
    broker.pause("steered")
    assert broker.status().models["steered"].learning.paused
    broker.resume("steered")
    history = broker.history("steered")
    kinds = [event.event for event in history if event.event not in ("learnt", "trained")]
    assert kinds[:4] == ["published", "published", "rolled back", "rolled back"] and kinds[-2:] == ["paused", "resumed"]
    assert (history[0].version, history[0].rows) == (fitted.version_, 200)
    assert history[0].time <= datetime.datetime.now(datetime.timezone.utc)


def test_refusals(broker, urls, fitted):
    for kind, message, ask in [
        (ServiceError, "no model is published as flats", lambda: broker.pull("flats")),
        (ServiceError, "cannot be a model's name", lambda: broker.history("--help me")),
        (ServiceError, "^window is for .*; add learn=True", lambda: broker.publish("a", fitted, window=99)),
        (ServiceError, "refused the credentials", lambda: Broker(urls[1], token="guess").status()),
        (ServiceError, "127.0.0.1", lambda: Broker(f"nats://127.0.0.1:{free_port()}").status()),
        (InputError, "learnt must be one of", lambda: broker.publish("a", fitted, learnt="both")),
        (FileNotFoundError, "absent.gpm", lambda: broker.publish("a", "absent.gpm")),
        (InputError, "model is a list", lambda: broker.publish("a", [fitted])),
        (InputError, "give Learnt.revisions", lambda: broker.forget("a", (1, 5))),
        (InputError, "is for Client", lambda: Broker(urls[0])),
    ]:
        with pytest.raises(kind, match=message):
            ask()


def untidy(rows, seed):
    """The target is the rent in thousands, and 3 more in Namibia, whose code the category declares."""
    rng = np.random.default_rng(seed)
    rent, country = rng.integers(1000, 9000, rows), np.resize(["NA", "ZA", "BW"], rows)
    frame = pd.DataFrame({
        "notes": [[row] for row in range(rows)],
        "rent": [f"${amount:,}.00" for amount in rent],
        "country": pd.Categorical(country),
        "heating": np.resize(["gas", "oil", "gas", "NA"], rows),
        "lift": rng.integers(0, 2, rows),
        "error": np.resize([0.1, 0.2], rows),
    })
    return frame, rent / 1000 + 3 * (country == "NA") + rng.normal(0, frame["error"])


@pytest.mark.parametrize("named", [True, False])
def test_one_frame_has_the_same_answers_from_the_estimator_and_the_client(broker, client, named):
    known, targets = untidy(120, seed=0)
    new, truth = untidy(12, seed=1)
    rents = new["rent"].str.removesuffix(".00").where(new.index != 5, "NA")
    new = new.assign(rent=rents, lift=new["lift"] == 1, error=2)
    if not named:
        known, new = known.set_axis(range(6), axis=1), new.set_axis(range(6), axis=1)
    model = GPStreamRegressor(**QUICK, ignore=[0], noise_sd=5, target_transform="none", bounds=None).fit(known, targets)
    broker.publish(f"untidy-{named}", model)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r'.*read "\$4,785" as 4785')
        answer = client.predict(f"untidy-{named}", new)
        assert_allclose([answer.mean, answer.sd], model.predict(new, return_std=True), rtol=1e-12)
    assert_allclose(answer.mean[:5], truth[:5], atol=0.7)
    assert_allclose(answer.sd[:5], 2, atol=0.5)


def test_one_frame_teaches_the_estimator_and_the_service_alike(broker, client):
    new, truth = untidy(12, seed=1)
    amounts, weights = [f"{target:.2f}" for target in truth[:11]] + ["NA"], np.arange(12) % 4
    model = GPStreamRegressor(**QUICK, ignore=["notes", "error"]).fit(*untidy(120, seed=0), 1 + np.arange(120) % 2)
    broker.publish("taught", model, learn=True)
    with pytest.warns(GPStreamWarning, match="are not learnt"):
        assert client.learn("taught", new, amounts, sample_weight=weights).rows == 8
    with pytest.warns(GPStreamWarning, match="are not learnt"):
        model.partial_fit(new, amounts, sample_weight=weights)
    assert_allclose(broker.pull("taught").predict(new), model.predict(new), rtol=1e-6)


@pytest.mark.parametrize("low, high", [(10, 2), (False, True), ("NA", "EU")])
def test_labels_come_back_as_they_were_given(broker, client, low, high):
    x = np.linspace(0, 1, 40)[:, None]
    labels, name = np.where(x[:, 0] < 0.5, low, high), f"labels-{low}"
    broker.publish(name, GPStreamClassifier(**QUICK).fit(x, labels), learn=True)
    assert client.learn(name, x[::13], labels[::13]).rows == 4
    for got in (client.predict(name, [[0.1], [0.9]]).predicted, broker.pull(name).predict([[0.1], [0.9]])):
        assert [(type(label), label) for label in got.tolist()] == [(type(low), low), (type(high), high)]
