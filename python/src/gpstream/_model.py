"""A trained model. Its file is kept here, so that any child can be given it at any time."""

import itertools
import math
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._child import Child, OnProgress, Reply
from ._column import Column, Floats
from ._pool import POOL
from ._progress import ProgressLines
from ._request import Labelled, Request, pass_on_messages, with_table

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
    def train(columns: Sequence[Column], target: str, flags: list[str], verbose: bool) -> "Model":
        request, body = with_table({"do": "train", "target": target, "flags": flags}, columns)
        return _make(request, body, flags, verbose=verbose)

    @staticmethod
    def load(file: bytes) -> "Model":
        return _make({"do": "load"}, file, [])

    def update(self, rows: Labelled, window: int | None, verbose: bool) -> "Model":
        request, body = rows.request({"do": "update", "model": self.number, "window": window})
        return _make(request, body, self.flags, self, verbose)

    def refit(self, verbose: bool) -> "Model":
        return _make({"do": "refit", "model": self.number}, b"", self.flags, self, verbose)

    def predict(self, columns: Sequence[Column], asked: Mapping[str, object]) -> dict[str, Floats]:
        """Return the outputs by their names."""
        reply = self._use(*with_table({"do": "predict", "model": self.number, **asked}, columns))
        outputs, offset = {}, 0
        for output in reply.head["outputs"]:
            values = np.frombuffer(reply.body, "<f8", math.prod(output["shape"]), offset)
            outputs[output["name"]] = values.reshape(output["shape"]).astype(np.float64)
            offset += values.nbytes
        return outputs

    def report(self, rows: Labelled, verbose: bool) -> bytes:
        """Return a page of HTML."""
        return bytes(self._use(*rows.request({"do": "report", "model": self.number}), verbose).body)

    def ask(self, child: Child, request: Request, body: bytes, progress: OnProgress | None) -> Reply:
        """Send a request that names this model, after the model itself if the child lacks it."""
        if self.number not in child.held:
            reply = child.ask({"do": "load", "as": self.number, "flags": self.flags}, self.file)
            if "error" in reply.head:
                return reply
            self.note_held_by(child)
        return child.ask(request, body, progress)

    def note_held_by(self, child: Child) -> None:
        child.held.add(self.number)
        weakref.finalize(self, child.unwanted.append, self.number)

    def _use(self, request: Request, body: bytes, verbose: bool = False) -> Reply:
        with POOL.borrow(self.number) as child:
            reply = self.ask(child, request, body, ProgressLines() if verbose else None)
        pass_on_messages(request, reply, verbose)
        return reply


def _make(request: Request, body: bytes, flags: list[str], base: Model | None = None, verbose: bool = False) -> Model:
    number, progress = next(_numbers), ProgressLines() if verbose else None
    request = {**request, "as": number}
    with POOL.borrow(base.number if base else None) as child:
        reply = base.ask(child, request, body, progress) if base else child.ask(request, body, progress)
        if "error" not in reply.head:
            file = bytes(reply.body) or body  # a file that was loaded is not sent back
            model = Model(file, flags, _description(reply.head["model"]), number)
            model.note_held_by(child)
    pass_on_messages(request, reply, verbose)
    if verbose:
        print(model.about.summary, end="", flush=True)
    return model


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
