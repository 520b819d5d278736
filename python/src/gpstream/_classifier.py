"""The estimator for a target of classes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from ._class_weight import ClassWeight, ClassWeighting
from ._column import Column, Floats, typed_labels
from ._errors import InputError
from ._estimator import Estimator, target_name
from ._model import Model
from ._options import ColumnKey, RandomState
from ._table import TableLike, table_of, targets_of, weights_of


class GPStreamClassifier(ClassifierMixin, Estimator):  # type: ignore[misc]  # scikit-learn has no types
    """A committee of Gaussian-process experts, with calibrated probabilities for up to 100 classes.

    It has the parameters of `GPStreamRegressor` but for `target_transform`, `bounds`, `robust` and `noise_sd`, and its
    attributes but for `gradient_names_`. `classes_` has the labels, in the order of the probabilities.

    Parameters
    ----------
    class_weight : None, "balanced" or dict
        Multiplies each row's weight by its class's. "balanced" gives every class the same total, and a class that a
        dict lacks has 1. The probabilities are then those of the weighted rows.
    """

    _TASK = "classification"
    _weighting = ClassWeighting()  # until `fit` sets one; a model file has none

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
        class_weight: ClassWeight = None,
        window: int | None = None,
        random_state: RandomState = 0,
        verbose: bool | int = False,
        flags: Sequence[str] | None = None,
    ) -> None:
        super().__init__(
            map=map, base=base, members=members, kernel=kernel, cell_size=cell_size, inducing=inducing, rule=rule,
            categorical=categorical, ignore=ignore,
            periodic=periodic, missing=missing, hold_back_by=hold_back_by, window=window, random_state=random_state,
            verbose=verbose, flags=flags,
        )
        self.class_weight = class_weight

    def fit(self, X: TableLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "GPStreamClassifier":
        """Train. `sample_weight` says how much each row counts: only ratios matter, and 0 leaves the row out."""
        table = table_of(X)
        labels, target = _classes_and_column(target_name(y, table), y, table.rows)
        given = None if sample_weight is None else weights_of(sample_weight, table.rows)
        weighting = ClassWeighting.fit(self.class_weight, labels, target, given)
        weights = weighting.apply(labels, target, given)
        classes = labels if weights is None else labels[np.unique(target.values[weights > 0]).astype(int)]
        if len(classes) == 1:
            among = "" if len(labels) == 1 else " of weight above 0"
            raise InputError(f"y has only one class{among}, {classes.tolist()[0]!r}; a classifier needs at least two")
        model = self._train(table, target, weights)
        self._places = _places(classes, model.about.classes or [])
        self.classes_, self._weighting = classes, weighting
        self._adopt_trained(model, table)
        return self

    def partial_fit(
        self, X: TableLike, y: ArrayLike, classes: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> "GPStreamClassifier":
        """Add rows, as `gpstream update` does. The first call is `fit`, and must have rows of every class."""
        fitted, table = self.__sklearn_is_fitted__(), table_of(X)
        labels, target = _classes_and_column(self._model.about.target if fitted else "y", y, table.rows)
        known = self.classes_ if fitted else labels
        if classes is not None and set(np.asarray(classes).tolist()) != set(known.tolist()):
            raise InputError(
                f"classes is {np.asarray(classes).tolist()}, but the first rows have {known.tolist()}; "
                "begin with rows of every class"
            )
        if not fitted:
            return self.fit(X, y, sample_weight)
        given = None if sample_weight is None else weights_of(sample_weight, table.rows)
        self._update(table, target, self._weighting.apply(labels, target, given))
        return self

    def predict(self, X: TableLike) -> NDArray[Any]:
        """Return each row's likeliest class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        labels: NDArray[Any] = self.classes_[likeliest]
        return labels

    def predict_proba(self, X: TableLike) -> Floats:
        """Return the probabilities, with a column for each of `classes_`."""
        return self._predict(X, {})["probability"][:, self._places]

    def predict_log_proba(self, X: TableLike) -> Floats:
        """Return the natural logarithms of the probabilities."""
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def _target(self, name: str, y: ArrayLike, rows: int) -> Column:
        return _classes_and_column(name, y, rows)[1]

    def _accept_file(self, model: Model) -> None:
        if not model.about.classes:
            raise InputError("the model is not a classifier; use GPStreamRegressor.load")
        self.classes_, places = np.unique(typed_labels(model.about.classes), return_index=True)
        self._places = places.tolist()


def _classes_and_column(name: str, y: ArrayLike, rows: int) -> tuple[NDArray[Any], Column]:
    """Return the classes, and the column in which the program knows them by their text."""
    targets = targets_of(y, rows)
    if targets.dtype == object and not any(isinstance(label, str) for label in targets):
        targets = np.array(targets.tolist())  # from the nullable types of pandas
    check_classification_targets(targets)
    classes, places = np.unique(targets, return_inverse=True)
    return classes, Column(name, places.astype(np.float64), [str(label) for label in classes.tolist()], labels=True)


def _places(classes: NDArray[Any], learnt: list[str]) -> list[int]:
    """Find each class among the model's, which has an order of its own."""
    places: list[int] = []
    for label in classes.tolist():
        text = str(label).strip()
        if text not in learnt or learnt.index(text) in places:
            raise InputError(
                f"the class {label!r} was read as a missing value or as another class, or none of its rows was kept; "
                "rename it, with no space at either end"
            )
        places.append(learnt.index(text))
    return places
