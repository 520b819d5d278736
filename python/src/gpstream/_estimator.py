"""What the regressor and the classifier share."""

import inspect
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from . import _options as options
from ._column import Column, Floats
from ._errors import InputError
from ._files import write_whole
from ._model import Model
from ._options import ColumnKey, RandomState
from ._request import Labelled
from ._table import Table, TableLike, table_of, unused_columns, weights_of

_Self = TypeVar("_Self", bound="Estimator")


class Estimator(BaseEstimator):  # type: ignore[misc]  # scikit-learn has no types
    _TASK: ClassVar[str]

    def __init__(
        self,
        *,
        map: str = "auto",
        base: str = "auto",
        members: int | str = "auto",
        kernel: str = "auto",
        cell_size: int | None = None,
        inducing: int | str = "auto",
        rule: str | None = None,
        categorical: Sequence[ColumnKey] | None = None,
        ignore: Sequence[ColumnKey] | None = None,
        periodic: Mapping[ColumnKey, float] | None = None,
        missing: str = "keep",
        hold_back_by: ColumnKey | None = None,
        window: int | None = None,
        random_state: RandomState = 0,
        verbose: bool | int = False,
        flags: Sequence[str] | None = None,
    ) -> None:
        self.map = map
        self.base = base
        self.members = members
        self.kernel = kernel
        self.cell_size = cell_size
        self.inducing = inducing
        self.rule = rule
        self.categorical = categorical
        self.ignore = ignore
        self.periodic = periodic
        self.missing = missing
        self.hold_back_by = hold_back_by
        self.window = window
        self.random_state = random_state
        self.verbose = verbose
        self.flags = flags

    def predict_novelty(self, X: TableLike) -> Floats:
        """Return a number for each row: 0 amid the training rows, and 1 far from them all."""
        return self._predict(X, {"with": ["novelty"]})["novelty"]

    def refit(self: _Self) -> _Self:
        """Train again on all the rows since `fit`, as `gpstream update --refit` does, and keep the better model."""
        self._adopt(self._fitted().refit(bool(self.verbose)), self._names, self._named)
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file for the gpstream command, whole or not at all. It holds the training rows."""
        write_whole(path, self._fitted().file)

    def report(
        self, X: TableLike, y: ArrayLike, path: str | os.PathLike[str], sample_weight: ArrayLike | None = None
    ) -> None:
        """Write the page of `gpstream report`: one HTML file that plots how the model does on rows it has not seen."""
        model, table = self._fitted(), table_of(X)
        weights = None if sample_weight is None else weights_of(sample_weight, table.rows)
        rows = self._labelled(table, self._target(model.about.target, y, table.rows), weights)
        write_whole(path, model.report(rows, bool(self.verbose)))

    @classmethod
    def load(cls: type[_Self], path: str | os.PathLike[str]) -> _Self:
        """Return a fitted estimator from a model file. Its parameters are the defaults, whatever made the file."""
        try:
            return cls._of_model(Model.load(Path(path).read_bytes()))
        except InputError as error:
            raise InputError(f"{os.fspath(path)}: {error}") from None

    @classmethod
    def _of_model(cls: type[_Self], model: Model) -> _Self:
        estimator = cls()
        estimator._accept_file(model)
        estimator._adopt(model, [column.name for column in model.about.inputs], named=True)
        return estimator

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give a pickle of an earlier release the parameters that have been added since."""
        parameters = inspect.signature(type(self)).parameters.values()
        super().__setstate__({**{p.name: p.default for p in parameters if p.default is not p.empty}, **state})

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:  # from scikit-learn 1.6
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "stop"
        tags.input_tags.sparse = True
        return tags

    def _more_tags(self) -> dict[str, bool]:  # before scikit-learn 1.6
        return {"allow_nan": self.missing != "stop"}

    def _accept_file(self, model: Model) -> None:
        """Refuse a model of the other task, and take up what is this task's own."""
        raise NotImplementedError

    def _target(self, name: str, y: ArrayLike, rows: int) -> Column:
        raise NotImplementedError

    def _task_flags(self, names: Sequence[str]) -> list[str]:
        return []

    def _fitted(self) -> Model:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._model

    def _train(self, table: Table, target: Column, weights: Floats | None) -> Model:
        names = _training_names(table)
        weighting = _weighting(weights, [*names, target.name])
        ignored = options.column_names("ignore", self.ignore, names)
        flags = [
            *options.flag("map", self.map),
            *options.flag("base", self.base),
            *options.flag("members", self.members),
            *options.flag("kernel", self.kernel),
            *options.flag("cell-size", self.cell_size),
            *options.flag("inducing", self.inducing),
            *options.flag("rule", self.rule),
            *options.flag("missing", self.missing),
            *options.flag("seed", options.seed_of(self.random_state)),
            *options.list_flag("ignore", ignored),
            *options.list_flag("categorical", options.column_names("categorical", self.categorical, names)),
            *options.periodic_flag(self.periodic, names),
            *options.column_flag("hold-back-by", self.hold_back_by, names),
            *self._task_flags(names),
            *options.further_flags(self.flags),  # the last of a flag counts
            *options.flag("task", self._TASK),
            *options.flag("row-weight", weighting[0].name if weighting else None),
        ]
        unused = set(ignored) - set(options.column_names("hold_back_by", self.hold_back_by, names))
        return Model.train([*table.columns(names, unused), target, *weighting], target.name, flags, bool(self.verbose))

    def _adopt_trained(self, model: Model, table: Table) -> None:
        self._adopt(model, _training_names(table), named=table.names is not None)

    def _adopt(self, model: Model, names: list[str], named: bool) -> None:
        self._model, self._names, self._named = model, names, named
        self.n_features_in_ = len(names)
        if named:
            self.feature_names_in_ = np.array(names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        relevance = {column.name: column.relevance for column in model.about.inputs}
        self.feature_importances_ = np.array([relevance.get(name, 0.0) for name in names])
        self.held_back_ = model.about.held_back
        self.summary_ = model.about.summary
        self.version_ = model.about.version

    def _update(self, table: Table, target: Column, weights: Floats | None) -> None:
        window = None if self.window is None else options.whole("window", self.window, least=1)
        updated = self._model.update(self._labelled(table, target, weights), window, bool(self.verbose))
        self._adopt(updated, self._names, self._named)

    def _labelled(self, table: Table, target: Column, weights: Floats | None) -> Labelled:
        about = self._model.about
        inputs = self._inputs(table, also=(about.row_time, about.row_weight if weights is None else None))
        columns = [*(column for column in inputs if column.name != target.name), target]
        weighting = _weighting(weights, [column.name for column in columns])
        return Labelled([*columns, *weighting], weighting[0].name if weighting else None)

    def _predict(self, X: TableLike, asked: Mapping[str, object]) -> dict[str, Floats]:
        return self._fitted().predict(self._inputs(table_of(X)), asked)

    def _inputs(self, table: Table, also: Sequence[str | None] = ()) -> list[Column]:
        """Go by the columns' names if both this table and that of training have them, or else by position."""
        names = table.names if self._named and table.names else self._names
        if len(names) != len(table.cells):
            raise InputError(
                f"X has {len(table.cells)} features, but {type(self).__name__} is expecting {len(names)} features "
                "as input; give the columns of training, in their order"
            )
        about = self._model.about
        return table.columns(names, unused_columns(names, [c.name for c in about.inputs], (*also, about.noise_sd)))


def target_name(y: ArrayLike | None, table: Table) -> str:
    """Return y's own name if it has one, made to differ from those of X."""
    name = getattr(y, "name", None)
    chosen = name.strip() if isinstance(name, str) and name.strip() else "y"
    return _unlike(_training_names(table), chosen, "_target")


def _weighting(weights: Floats | None, names: Sequence[str]) -> list[Column]:
    """Return the column that carries any weights to the program, beside columns of these names."""
    return [] if weights is None else [Column(_unlike(names, "sample_weight", "_row"), weights)]


def _unlike(names: Sequence[str], name: str, suffix: str) -> str:
    while name in [other.strip() for other in names]:
        name += suffix
    return name


def _training_names(table: Table) -> list[str]:
    return table.names or [f"x{position + 1}" for position in range(len(table.cells))]
