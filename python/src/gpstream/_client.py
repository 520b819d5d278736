"""Asks a running service over HTTP. docs/http.md describes the routes."""

import functools
import http.client
import json
import math
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _options as options
from ._column import Column, Floats, column_of, typed_labels
from ._errors import InputError, ServiceError, warn
from ._schema import Schema, spell_plainly
from ._table import Table, TableLike, table_of, targets_of, weights_of

# These keep a request and its reply well within the service's limits.
_MOST_ROWS = 10_000
_MOST_VALUES = 200_000

_BUSY_STATUSES = (429, 503)
_UNSURE_STATUSES = (*_BUSY_STATUSES, 502, 504, None)  # after which rows may or may not have been learnt
_UNAUTHORISED, _NOT_FOUND, _TOO_LARGE = 401, 404, 413
_PAUSES = (0.1, 0.2, 0.5, 1, 2)  # seconds before each further try


@dataclass(frozen=True)
class Prediction:
    """A service's answer, with an entry or a row for each row. What was not given or not asked for is None."""

    version: str  # of the model that answered the first rows
    revision: int | None  # every answer reflects at least so many learnt rows
    mean: Floats | None
    sd: Floats | None  # of a new observation
    latent_sd: Floats | None  # without the noise
    quantiles: Floats | None
    novelty: Floats | None
    gradient: Floats | None
    sd_gradient: Floats | None
    samples: Floats | None
    label: NDArray[np.str_] | None
    probability: Floats | None  # with a column for each of `classes`
    classes: NDArray[np.str_] | None
    above: Floats | None = None  # the chance that a new observation exceeds each value

    @property
    def predicted(self) -> NDArray[Any]:
        """What the estimator's `predict` gives: the mean, or the label as the number, truth value or text it spells."""
        if self.classes is None or self.probability is None:
            return np.asarray(self.mean)
        labels: NDArray[Any] = typed_labels(self.classes.tolist())[self.probability.argmax(axis=1)]
        return labels


@dataclass(frozen=True)
class Learnt:
    rows: int
    revision: int  # pass it as `min_revision` for answers that reflect these rows
    surprising: int = 0  # the rows that lay far outside what was predicted
    revisions: tuple[range, ...] = ()  # of the rows of each part, for `Broker.forget`


class Client:
    """Asks `gpstream serve --http` or `aggregatord --http`. It keeps no connection, so threads may share it.

    `token` and `learn_token` are the service's --http-token and --http-learn-token. `timeout` is in seconds.
    `flags` are on reading a table, such as ["--na=unknown"]. The model remembers those of its training.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8080",
        *,
        token: str | None = None,
        learn_token: str | None = None,
        timeout: float = 90,
        flags: Sequence[str] | None = None,
    ) -> None:
        if urllib.parse.urlsplit(url).scheme not in ("http", "https"):
            raise InputError(f"the URL is {url!r}; give one like http://127.0.0.1:8080")
        self._url = url.rstrip("/")
        self._token = token
        self._learn_token = learn_token or token
        self._timeout = timeout
        self._flags = options.further_flags(flags)

    def predict(
        self,
        model: str,
        X: TableLike,
        *,
        quantiles: ArrayLike | None = None,
        above: ArrayLike | None = None,
        novelty: bool = False,
        gradient: bool = False,
        sd_gradient: bool = False,
        samples: int = 0,
        seed: int = 0,
        observed: bool = False,
        rule: str | None = None,
        min_revision: int | None = None,
    ) -> Prediction:
        """Predict any number of rows. Columns go by name if X has names, and else in the order of training."""
        extras = {"novelty": novelty, "gradient": gradient, "sd-gradient": sd_gradient}
        levels = [] if quantiles is None else options.probabilities("quantiles", quantiles)
        values = [] if above is None else options.finite_numbers("above", above)
        asked = {
            "quantiles": levels,
            "above": values,
            "observed": bool(observed),
            "with": ",".join(name for name, wanted in extras.items() if wanted),
            "samples": options.whole("samples", samples, least=0),
            "seed": samples and options.whole("seed", seed, least=0),
            "rule": rule,
            "min_revision": options.whole("min_revision", min_revision or 0, least=0),
        }
        parameters = {name: value for name, value in asked.items() if value}
        table = table_of(X)
        schema = self._schema(model)
        names = self._names(model, table, schema)
        columns = schema.queries(table, names) if schema else spell_plainly(table, names)
        step = min(_MOST_ROWS, max(1, _MOST_VALUES // (len(columns) + len(levels) + len(values) + samples)))
        replies = []
        for first in range(0, table.rows, step):
            inputs = [_tensor(column, slice(first, first + step)) for column in columns]
            place = {"row_offset": first} if observed else {}
            replies.append(self._ask(model, "/infer", {"inputs": inputs, "parameters": {**parameters, **place}}))
            _refuse_ignored(replies[-1]["parameters"])
        warn(dict.fromkeys(line for reply in replies for line in _warnings(reply["parameters"])))
        return _prediction(replies)

    def learn(
        self,
        model: str,
        X: TableLike,
        y: ArrayLike,
        *,
        target: str | None = None,
        sample_weight: ArrayLike | None = None,
        key: str | None = None,
    ) -> Learnt:
        """Send any number of rows to a model that learns. Each part that fits in a message is learnt whole, and once.

        It tries again while the service is busy or out of reach. With a `key` of your own, so may you: the
        same rows under the same key are not learnt twice, for as long as the service keeps its results.

        `sample_weight` is for a model that was trained with weights, and is in their units.
        `target` names the model's target, for a service that does not tell it. By default that is y's name, or "y".
        """
        table, schema = table_of(X), self._schema(model)
        name = target or (schema.target if schema else str(getattr(y, "name", None) or "y"))
        given = [column_of(name, targets_of(y, table.rows))]
        if sample_weight is not None:
            given.append(Column(self._weight_name(model), weights_of(sample_weight, table.rows)))
        names = self._names(model, table, schema)
        columns = schema.examples(table, names, given) if schema else spell_plainly(table, names, given)
        replies = self._learn_in_parts(model, columns, len(columns[0].values), key)
        warn(dict.fromkeys(line for reply in replies for line in _warnings(reply)))
        return Learnt(
            rows=sum(reply["learnt"] for reply in replies),
            revision=replies[-1]["revision"],
            surprising=sum(reply.get("surprising", 0) for reply in replies),
            revisions=tuple(range(r["revision"] - r["learnt"] + 1, r["revision"] + 1) for r in replies),
        )

    def models(self) -> dict[str, bool]:
        """Return the published names, and whether each answers."""
        index = _retry(lambda: self._send("/repository/index", self._token, {}))
        return {model["name"]: model["state"] == "READY" for model in index}

    def _learn_in_parts(self, model: str, columns: list[Column], rows: int, key: str | None) -> list[Any]:
        # An older service ignores a key, and would learn a part again at every try.
        knows_keys = self._knows_keys()
        if key is not None and not knows_keys:
            raise ServiceError("the service does not know keys; upgrade it")
        own_key, path = str(uuid.uuid5(uuid.NAMESPACE_OID, key) if key else uuid.uuid4()), _path(model, "/learn")
        replies: list[Any] = []
        first, step = 0, max(1, min(rows, _MOST_VALUES // len(columns)))
        while first < rows or not replies:
            body = {"inputs": [_tensor(column, slice(first, first + step)) for column in columns]}
            send = functools.partial(self._send, path, self._learn_token, body, f"{own_key}-{first}-{step}")
            try:
                replies.append(_retry(send, _UNSURE_STATUSES if knows_keys else ()))
                first += step
            except ServiceError as error:
                if error.status == _TOO_LARGE and step > 1:
                    step = (step + 1) // 2
                elif first > 0:
                    message = f"the first {first} rows were learnt; of the part after them: {error}"
                    raise ServiceError(message, error.status) from error
                else:
                    raise
        return replies

    def _knows_keys(self) -> bool:
        try:
            return "idempotency_key" in _retry(lambda: self._send("", self._learn_token))["extensions"]
        except ServiceError as refusal:
            if refusal.status == _UNAUTHORISED:  # a service from before keys tells only those who may ask
                return False
            raise

    def _weight_name(self, model: str) -> str:
        name: str | None = self._ask(model, "").get("row_weight")
        if name is None:
            raise InputError(f"model {model} was trained without weights; leave sample_weight out, or train with some")
        return name

    def _schema(self, model: str) -> Schema | None:
        try:
            return Schema(self._ask(model, "/schema"), self._flags)
        except ServiceError as refusal:
            # The service is older, or this client may only teach. If more is wrong, the next request tells.
            if refusal.status in (_NOT_FOUND, _UNAUTHORISED):
                return None
            raise

    def _names(self, model: str, table: Table, schema: Schema | None) -> list[str]:
        if table.names:
            return table.names
        names: list[str] = schema.names_by_position(len(table.cells)) if schema else self._ask(model, "")["columns"]
        if len(names) != len(table.cells):
            raise InputError(f"X has {len(table.cells)} columns, but the model takes {len(names)}: {names}")
        return names

    def _ask(self, model: str, route: str, body: Mapping[str, object] | None = None) -> Any:
        """Send what changes nothing, and so can be sent again while the service is full or starting."""
        return _retry(lambda: self._send(_path(model, route), self._token, body))

    def _send(
        self, path: str, token: str | None, body: Mapping[str, object] | None = None, key: str | None = None
    ) -> Any:
        url = f"{self._url}/v2{path}"
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(url, data, {"Content-Type": "application/json"})
        if key:
            request.add_header("Idempotency-Key", key)
        if token:
            request.add_unredirected_header("Authorization", f"Bearer {token}")
        try:
            with urllib.request.urlopen(request, timeout=self._timeout) as response:
                return json.load(response)
        except urllib.error.HTTPError as refusal:
            with refusal:
                raise ServiceError(_reason(refusal), refusal.code) from None
        except (OSError, http.client.HTTPException, json.JSONDecodeError) as error:
            cause = getattr(error, "reason", error)
            raise ServiceError(f"{self._url}: {cause}; check that gpstream serves there, with --http") from error


def _path(model: str, route: str) -> str:
    return f"/models/{urllib.parse.quote(model, safe='')}{route}"


def _retry(send: Callable[[], Any], statuses: Collection[int | None] = _BUSY_STATUSES) -> Any:
    for pause in _PAUSES:
        try:
            return send()
        except ServiceError as error:
            if error.status not in statuses:
                raise
        time.sleep(pause)
    return send()


def _tensor(column: Column, rows: slice) -> dict[str, object]:
    cells: list[float | str | None]
    values = column.values[rows].tolist()
    if column.digits and column.texts:
        values = [math.nan if math.isnan(place) else float(column.texts[int(place)]) for place in values]
    if column.texts is None or column.digits:
        datatype, cells = "FP64", [value if math.isfinite(value) else None for value in values]
    else:
        datatype, cells = "BYTES", [None if math.isnan(place) else column.texts[int(place)] for place in values]
    return {"name": column.name, "datatype": datatype, "shape": [len(cells)], "data": cells}


def _reason(refusal: urllib.error.HTTPError) -> str:
    try:
        return str(json.load(refusal)["error"])
    except (OSError, ValueError, KeyError, TypeError):  # a proxy's page
        return f"HTTP {refusal.code}: {refusal.reason}"


def _warnings(reply: Mapping[str, Any]) -> list[str]:
    lines: list[str] = reply.get("warnings", "").splitlines()
    if reply.get("degraded"):
        lines.append("some shards did not answer, so the predictions rest on fewer experts")
    return lines


def _refuse_ignored(reply: Mapping[str, Any]) -> None:
    """An older service only warns of a parameter that it lacks, and its answer is then not the one asked for."""
    for name in ("above", "observed"):
        if f'parameter "{name}" is unknown' in reply.get("warnings", ""):
            raise ServiceError(f"the service does not know {name}; upgrade it")


def _prediction(replies: list[Any]) -> Prediction:
    def output(name: str, parts: list[Any] = replies) -> Any:
        tensors = [tensor for reply in parts for tensor in reply["outputs"] if tensor["name"] == name]
        arrays = [np.array(t["data"], str if t["datatype"] == "BYTES" else float).reshape(t["shape"]) for t in tensors]
        return np.concatenate(arrays) if arrays else None

    def root(name: str) -> Any:
        variance = output(name)
        return None if variance is None else np.sqrt(variance)

    return Prediction(
        version=replies[0]["model_version"],
        revision=min((r["parameters"]["revision"] for r in replies if "revision" in r["parameters"]), default=None),
        mean=output("mean"),
        sd=root("variance"),
        latent_sd=root("latent_variance"),
        quantiles=output("quantiles"),
        novelty=output("novelty"),
        gradient=output("gradient"),
        sd_gradient=output("sd_gradient"),
        samples=output("samples"),
        label=output("label"),
        probability=output("probability"),
        classes=output("classes", replies[:1]),
        above=output("above"),
    )
