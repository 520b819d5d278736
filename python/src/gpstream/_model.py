"""A trained model. Its file is kept here, so that any child can be given it at any time."""

import itertools
import math
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._child import Child, Reply
from ._column import Column, Floats
from ._errors import InputError, log, warn
from ._pool import POOL

_numbers = itertools.count(1)


@dataclass(frozen=True)
class Scores:
    """How a model did on the rows that training held back. A score that does not apply is None."""

    rows: int
    nlpd: float | None = None
    rmse: float | None = None
    coverage: float | None = None  # the share of the rows within their 95% interval
    accuracy: float | None = None


@dataclass(frozen=True)
class Input:
    name: str
    kind: str
    relevance: float


@dataclass(frozen=True)
class Description:
    version: str
    inputs: list[Input]
    target: str
    classes: list[str] | None
    summary: str
    held_back: Scores
    row_weight: str | None = None
    noise_sd: str | None = None
    row_time: str | None = None


@dataclass(frozen=True, eq=False)
class Model:
    file: bytes = field(repr=False)
    flags: list[str]  # of training; those on reading a table hold for later tables too
    about: Description
    number: int = field(default_factory=_numbers.__next__)  # by which this process's children know it

    def __reduce__(self) -> tuple[type["Model"], tuple[bytes, list[str], Description]]:
        return Model, (self.file, self.flags, self.about)  # elsewhere, the number may be taken

    @staticmethod
    def train(columns: Sequence[Column], target: str, flags: list[str]) -> "Model":
        request, body = _with_table({"do": "train", "target": target, "flags": flags}, columns)
        return _make(request, body, flags)

    @staticmethod
    def load(file: bytes) -> "Model":
        return _make({"do": "load"}, file, [])

    def update(self, columns: Sequence[Column], window: int | None, row_weight: str | None) -> "Model":
        weighted = {} if row_weight is None else {"row_weight": row_weight}
        request, body = _with_table({"do": "update", "model": self.number, "window": window, **weighted}, columns)
        return _make(request, body, self.flags, self)

    def refit(self) -> "Model":
        return _make({"do": "refit", "model": self.number}, b"", self.flags, self)

    def predict(self, columns: Sequence[Column], asked: Mapping[str, object]) -> dict[str, Floats]:
        """Return the outputs by their names."""
        request, body = _with_table({"do": "predict", "model": self.number, **asked}, columns)
        with POOL.borrow(self.number) as child:
            reply = self.ask(child, request, body)
        _report(reply)
        outputs, offset = {}, 0
        for output in reply.head["outputs"]:
            values = np.frombuffer(reply.body, "<f8", math.prod(output["shape"]), offset)
            outputs[output["name"]] = values.reshape(output["shape"]).astype(np.float64)
            offset += values.nbytes
        return outputs

    def ask(self, child: Child, request: Mapping[str, object], body: bytes) -> Reply:
        """Send a request that names this model, after the model itself if the child lacks it."""
        if self.number not in child.held:
            reply = child.ask({"do": "load", "as": self.number, "flags": self.flags}, self.file)
            if "error" in reply.head:
                return reply
            self.note_held_by(child)
        return child.ask(request, body)

    def note_held_by(self, child: Child) -> None:
        child.held.add(self.number)
        weakref.finalize(self, child.unwanted.append, self.number)


def _make(request: Mapping[str, object], body: bytes, flags: list[str], base: Model | None = None) -> Model:
    number = next(_numbers)
    request = {**request, "as": number}
    with POOL.borrow(base.number if base else None) as child:
        reply = base.ask(child, request, body) if base else child.ask(request, body)
        if "error" not in reply.head:
            file = bytes(reply.body) or body  # a file that was loaded is not sent back
            model = Model(file, flags, _description(reply.head["model"]), number)
            model.note_held_by(child)
    _report(reply)
    return model


def _with_table(request: Mapping[str, object], columns: Sequence[Column]) -> tuple[Mapping[str, object], bytes]:
    described = [{"name": column.name, "texts": column.texts, "labels": column.labels} for column in columns]
    body = np.concatenate([column.values for column in columns], dtype="<f8").tobytes()
    return {**request, "rows": len(columns[0].values), "columns": described}, body


def _report(reply: Reply) -> None:
    if "error" in reply.head:
        raise InputError(reply.head["error"])
    log(reply.head.get("notes", ()))
    warn(reply.head.get("warnings", ()))


def _description(model: Mapping[str, Any]) -> Description:
    scores, classes = model["held_back"], model.get("classes")
    if not scores["rows"]:
        held_back = Scores(0)
    elif classes:
        held_back = Scores(scores["rows"], scores["nlpd"], accuracy=scores["accuracy"])
    else:
        held_back = Scores(scores["rows"], scores["nlpd"], scores["rmse"], scores["coverage"])
    inputs = [Input(column["name"], column["kind"], column["relevance"]) for column in model["inputs"]]
    sides = (model.get(side) for side in ("row_weight", "noise_sd", "row_time"))
    return Description(model["version"], inputs, model["target"], classes, model["summary"], held_back, *sides)
