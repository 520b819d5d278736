"""Turns the weights of classes into those of rows."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._column import Column, Floats
from ._errors import InputError

ClassWeight = str | Mapping[Any, float] | None


@dataclass(frozen=True)
class ClassWeighting:
    """What the first fit settled, so that later rows are weighted in the same units.

    In both methods, the values of `target` are places in `labels`.
    """

    by_label: Mapping[Any, float] | None = None
    usual_weight: float = 1.0  # of a row that comes without one

    @staticmethod
    def fit(class_weight: ClassWeight, labels: NDArray[Any], target: Column, given: Floats | None) -> "ClassWeighting":
        if class_weight is None:
            return ClassWeighting()
        weights = np.ones(len(target.values)) if given is None else given
        if isinstance(class_weight, Mapping):
            by_label = _checked(class_weight, labels.tolist())
        elif isinstance(class_weight, str) and class_weight == "balanced":
            totals = np.bincount(target.values.astype(int), weights / weights.max()).tolist()
            even = sum(totals) / np.count_nonzero(totals)
            by_label = {label: even / total for label, total in zip(labels.tolist(), totals) if total > 0}
        else:
            raise InputError(f"class_weight is {class_weight!r}; give None, 'balanced', or a dict such as {{0: 5}}")
        return ClassWeighting(by_label, float(weights[weights > 0].mean()))

    def apply(self, labels: NDArray[Any], target: Column, given: Floats | None) -> Floats | None:
        if self.by_label is None:
            return given
        factors = np.array([self.by_label.get(label, 1.0) for label in labels.tolist()], dtype=np.float64)
        weights: Floats = factors[target.values.astype(int)] * (self.usual_weight if given is None else given)
        if not weights.any():
            raise InputError("class_weight gives every row the weight 0, which leaves none; give some class more")
        return weights


def _checked(class_weight: Mapping[Any, float], labels: list[Any]) -> dict[Any, float]:
    for label, weight in class_weight.items():
        if not isinstance(weight, numbers.Real) or not 0 <= float(weight) < math.inf:
            raise InputError(f"class_weight gives {label!r} the weight {weight!r}; give a finite number from 0")
    # A fold may lack a class. So a key that y lacks is taken for a slip only if some class has no key.
    strangers = [label for label in class_weight if label not in labels]
    if strangers and any(label not in class_weight for label in labels):
        raise InputError(f"class_weight has {strangers[0]!r}, which is not a class of y; use {labels[:8]}")
    return dict(class_weight)
