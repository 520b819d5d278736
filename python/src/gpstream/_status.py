"""What `gpstream status --json` and `gpstream history --json` print, as types."""

import dataclasses
import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class LearningStatus:
    revision: int
    waiting: int  # messages that are not yet learnt
    lag_seconds: float  # the age of the oldest
    trainer: bool  # one looks after the name
    paused: bool = False
    window: int | None = None
    # The scores of the latest rows before they were learnt: two for regression, or two for a classifier.
    rmse: float | None = None
    coverage95: float | None = None
    nlpd: float | None = None
    accuracy: float | None = None


@dataclass(frozen=True)
class ModelStatus:
    version: str  # the last published
    ready: bool  # some version answers in full
    answering: list[str]  # the versions that new queries go to
    unserved_shards: list[int]
    backlog: int  # queries that wait
    problems: list[str] = field(default_factory=list)
    learning: LearningStatus | None = None  # unless the name takes no new rows


@dataclass(frozen=True)
class Status:
    models: dict[str, ModelStatus]
    experts: list[str]  # the IDs of the running daemons
    aggregators: list[str]
    backlog: int  # queries that wait
    results: int  # that are stored
    store_full: bool = False


@dataclass(frozen=True)
class Event:
    """Something that was done to a name. Those that made a version have its ID, its rows and a held-back score."""

    event: str  # "published", "learnt", "trained", "rolled back", "forgot", "paused" or "resumed"
    time: datetime.datetime | None = None
    by: str | None = None
    why: str | None = None
    revision: int = 0
    version: str | None = None
    current: bool = False
    stored: bool = False  # so it can be rolled back to
    rows: int | None = None
    rmse: float | None = None
    nlpd: float | None = None


def status_of(status: Mapping[str, Any]) -> Status:
    models = {model["name"]: _model_status(model) for model in status["models"]}
    daemons = {kind: [daemon["id"] for daemon in status[kind]] for kind in ("experts", "aggregators")}
    return Status(**_known(Status, {**status, **daemons, "models": models}))


def event_of(event: Mapping[str, Any]) -> Event:
    # Before 3.11, Python reads neither a Z nor nanoseconds.
    to_the_second = re.sub(r"\.\d+", "", event.get("time", "")).replace("Z", "+00:00")
    time = datetime.datetime.fromisoformat(to_the_second) if to_the_second else None
    return Event(**_known(Event, {**event, "time": time}))


def _model_status(model: Mapping[str, Any]) -> ModelStatus:
    learning = LearningStatus(**_known(LearningStatus, model["learning"])) if "learning" in model else None
    return ModelStatus(**_known(ModelStatus, {**model, "learning": learning}))


def _known(kind: type, values: Mapping[str, Any]) -> dict[str, Any]:
    return {known.name: values[known.name] for known in dataclasses.fields(kind) if known.name in values}
