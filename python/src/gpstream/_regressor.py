"""The estimator for a target that is a number."""

from collections.abc import Mapping, Sequence
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin

from . import _options as options
from ._column import Column, Floats, column_of
from ._errors import InputError
from ._estimator import Estimator, target_name
from ._model import Model
from ._options import ColumnKey, RandomState
from ._table import TableLike, table_of, targets_of, weights_of


class GPStreamRegressor(RegressorMixin, Estimator):  # type: ignore[misc]  # scikit-learn has no types
    """A committee of Gaussian-process experts, with calibrated intervals.

    X is an array, a frame of pandas, polars or pyarrow, or a dict of columns, and may hold text, dates and gaps. A
    column is given by its name, or its position from 0. The parameters are the flags of `gpstream train`.

    Parameters
    ----------
    map : {"auto", "none", "warp", "network"}
        What is learnt in front of the kernel. "none" is one length scale for each input, and the quickest.
    base : {"auto", "none", "additive"}
        The global model under the experts: lines, curves, levels and seasons.
    members : "auto" or int
        How many committees to pool, at most 8. A prediction costs about so many times as much.
    kernel : {"auto", "se", "matern52", "matern32", "matern12"}
    cell_size : int, optional
        The rows in a cell. By default from 64 to 512, whichever does best on held-back rows.
    inducing : "auto", "none" or int
        Each expert summarises its rows on so many inputs, so that the model does not grow with the table. "auto" is
        "none" up to 10 million rows, and 128 beyond.
    rule : str, optional
        How the experts are pooled, such as "grbcm". By default "local".
    categorical : list of columns, optional
        Those that hold labels, even if they are numbers, rare or all differ.
    ignore : list of columns, optional
    periodic : dict, optional
        The periods of inputs that wrap, such as {"hour": 24}.
    missing : {"keep", "stop", "drop", "mean"}
        What becomes of a row with a gap. With "stop" and "drop", a gap in a row to predict is an error.
    hold_back_by : column, optional
        Choose and calibrate on whole groups of this column, or on the latest rows if it is a time.
    target_transform : {"auto", "none", "sqrt", "log", "logit"}
        The scale on which the target is modelled. Results are always in the target's units.
    bounds : "auto", None or (low, high)
        No prediction leaves them. Either may be None. "auto" is 0 for a target that is never negative, and 0 and 1
        for shares.
    robust : bool
        Fit the bulk, and give little weight to wild targets.
    noise_sd : column, optional
        Each target's known error. The column is not an input. A row to predict has its own error in its sd and its
        interval, or the usual one if that is NaN.
    window : int, optional
        `partial_fit` keeps only so many of the latest rows.
    random_state : int, RandomState or None
        One seed gives one model.
    verbose : bool
        Print each stage of training as it goes, and then the summary.
    flags : list of str, optional
        Any other flags of `gpstream train`, such as ["--date-order=dmy", "--top=4"].

    Attributes
    ----------
    summary_ : str
        What `gpstream train` prints.
    held_back_ : Scores
    feature_importances_ : array of shape (n_features_in_,)
        Each input's share of how far the mean moves when its values are swapped between rows.
    gradient_names_ : list of str
        The numeric inputs, which are the columns of a gradient.
    version_ : str
        Identifies the model's contents.
    n_features_in_, feature_names_in_
    """

    _TASK = "regression"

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
        target_transform: str = "auto",
        bounds: str | tuple[float | None, float | None] | None = "auto",
        robust: bool = False,
        noise_sd: ColumnKey | None = None,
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
        self.target_transform = target_transform  # scikit-learn takes whatever has a `transform` for a transformer
        self.bounds = bounds
        self.robust = robust
        self.noise_sd = noise_sd

    def fit(self, X: TableLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "GPStreamRegressor":
        """Train. `sample_weight` says how much each row counts: only ratios matter, and 0 leaves the row out."""
        table = table_of(X)
        weights = None if sample_weight is None else weights_of(sample_weight, table.rows)
        self._adopt_trained(self._train(table, self._target(target_name(y, table), y, table.rows), weights), table)
        return self

    def partial_fit(self, X: TableLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "GPStreamRegressor":
        """Add rows, as `gpstream update` does. The first call is `fit`, and only it learns the map and the kernel."""
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y, sample_weight)
        table = table_of(X)
        weights = None if sample_weight is None else weights_of(sample_weight, table.rows)
        self._update(table, self._target(self._model.about.target, y, table.rows), weights)
        return self

    @overload
    def predict(self, X: TableLike, return_std: Literal[False] = False) -> Floats:
        ...

    @overload
    def predict(self, X: TableLike, return_std: Literal[True], *, latent: bool = False) -> tuple[Floats, Floats]:
        ...

    def predict(
        self, X: TableLike, return_std: bool = False, *, latent: bool = False
    ) -> Floats | tuple[Floats, Floats]:
        """Return each row's mean, and with `return_std` the sd of a new observation. `latent` leaves out the noise."""
        outputs = self._predict(X, {})
        if not return_std:
            return outputs["mean"]
        return outputs["mean"], np.sqrt(outputs["latent_variance" if latent else "variance"])

    def predict_interval(self, X: TableLike, level: float = 0.95) -> tuple[Floats, Floats]:
        """Return the lower and upper ends of what holds a new observation with that probability."""
        outputs = self._predict(X, {"level": options.probabilities("level", float(level))[0]})
        return outputs["lower"], outputs["upper"]

    def predict_quantiles(self, X: TableLike, quantiles: ArrayLike) -> Floats:
        """Return quantiles of a new observation, with the shape (rows, quantiles)."""
        return self._predict(X, {"quantiles": options.probabilities("quantiles", quantiles)})["quantiles"]

    def predict_above(self, X: TableLike, values: ArrayLike) -> Floats:
        """Return the chance that a new observation exceeds each value, with the shape (rows, values)."""
        return self._predict(X, {"above": options.finite_numbers("values", values)})["above"]

    def predict_gradient(self, X: TableLike) -> Floats:
        """Return the slope of the mean, with a column for each of `gradient_names_`."""
        return self._predict(X, {"with": ["gradient"]})["gradient"]

    def predict_std_gradient(self, X: TableLike) -> Floats:
        """Return the slope of the sd without the noise, with a column for each of `gradient_names_`."""
        return self._predict(X, {"with": ["sd-gradient"]})["sd_gradient"]

    def sample_y(
        self, X: TableLike, n_samples: int = 1, random_state: RandomState = 0, *, observed: bool = False
    ) -> Floats:
        """Return draws of the underlying function, without noise, with the shape (rows, n_samples).

        A draw is one function: a seed gives the same value at a row, whatever rows are asked with it.
        `observed` adds each row's noise, so that sums over the rows give intervals for real totals.
        """
        asked = {"samples": options.whole("n_samples", n_samples, least=1), "seed": options.seed_of(random_state)}
        if observed:
            asked["observed"] = True
        return self._predict(X, asked)["samples"]

    @property
    def gradient_names_(self) -> list[str]:
        return [column.name for column in self._fitted().about.inputs if column.kind == "numeric"]

    def _accept_file(self, model: Model) -> None:
        if model.about.classes:
            raise InputError("the model is a classifier; use GPStreamClassifier.load")

    def _target(self, name: str, y: ArrayLike, rows: int) -> Column:
        targets = targets_of(y, rows)
        return column_of(name, targets.astype(np.float64) if targets.dtype == bool else targets)

    def _task_flags(self, names: Sequence[str]) -> list[str]:
        return [
            *options.flag("transform", self.target_transform),
            *options.flag("robust", self.robust),
            *options.bounds_flag(self.bounds),
            *options.column_flag("noise-sd", self.noise_sd, names),
        ]
