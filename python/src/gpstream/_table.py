"""Takes X and y apart into columns. Where scikit-learn's checks expect certain words of an error, it has them."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import column_or_1d

from ._column import Column, Floats, array_of, column_of, is_series
from ._errors import InputError, warn


class DataFrame(Protocol):
    @property
    def columns(self) -> Any:
        """The names of the columns, by which they can be indexed."""


TableLike = ArrayLike | DataFrame | Mapping[str, ArrayLike]

_MOST_DENSE_CELLS = 200_000_000  # as many as training holds in memory


@dataclass(frozen=True)
class Table:
    names: list[str] | None  # None if the columns go by position
    cells: list[Any]  # an array or a series for each column
    rows: int

    def columns(self, names: Sequence[str], unused: Collection[str] = ()) -> list[Column]:
        """Convert the columns. Unused ones may hold anything, so they go as blanks."""
        columns = [
            Column(name, np.full(self.rows, np.nan)) if name in unused else column_of(name, cells)
            for name, cells in zip(names, self.cells, strict=True)
        ]
        warn_of_infinities(columns)
        return columns


def warn_of_infinities(columns: Iterable[Column]) -> None:
    warn(f"column {c.name!r}: infinite values are taken as missing" for c in columns if np.isinf(c.values).any())


def unused_columns(names: Sequence[str], inputs: Collection[str], others: Iterable[str | None]) -> set[str]:
    """Return the names that can be neither a model's inputs nor the other columns that it looks for.

    The program matches names in any case and spacing. If an input seems absent, it is left to search them all.
    """
    if set(inputs) == set(names) or not {_name_key(name) for name in inputs} <= {_name_key(name) for name in names}:
        return set()
    used = {_name_key(name) for name in (*inputs, *others) if name is not None}
    return {name for name in names if _name_key(name) not in used}


def table_of(X: Any) -> Table:
    if hasattr(type(X), "tocsr"):
        table = _of_rows(_dense(X))
    elif isinstance(X, Mapping):
        table = _of_mapping(X)
    elif hasattr(X, "iloc") and X.ndim == 2:  # pandas, whose names need not differ
        table = Table(_names(list(X.columns)), [cells for _, cells in X.items()], len(X))
    elif hasattr(X, "column_names") and hasattr(X, "columns"):  # pyarrow, likewise
        table = Table(_names(X.column_names), X.columns, len(X))
    elif hasattr(X, "collect"):
        raise InputError("X is a lazy frame, which has no rows yet; pass X.collect()")
    elif hasattr(X, "columns"):
        table = _of_mapping({name: X[name] for name in X.columns})
    else:
        table = _of_rows(X)
    shape = (table.rows, len(table.cells))
    for count, what in zip(shape, ("sample", "feature")):
        if count == 0:
            raise InputError(f"X has 0 {what}(s) (shape={shape}) while a minimum of 1 is required.")
    return table


def targets_of(y: ArrayLike | None, rows: int) -> NDArray[Any]:
    if y is None:
        raise InputError("learning requires y to be passed, but the target y is None")
    targets: NDArray[Any] = column_or_1d(array_of(y), warn=True)
    if len(targets) != rows:
        raise InputError(f"X has {rows} rows and y has {len(targets)}; give one target for each row")
    unknown = ~np.isfinite(column_of("y", targets).values)
    if isinstance(y, np.ma.MaskedArray):
        unknown |= np.ravel(y.mask)
    if unknown.any():
        raise InputError(f"row {unknown.argmax() + 1}: y is missing, NaN or infinite; leave such rows out")
    return targets


def weights_of(sample_weight: ArrayLike, rows: int) -> Floats:
    """Return a weight for each row, in a new array. One number stands for all."""
    try:
        given = np.asarray(sample_weight).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"sample_weight is not all numbers ({error}); give a number from 0 for each row") from None
    if given.shape not in ((), (rows,)):
        raise InputError(f"X has {rows} rows and sample_weight has the shape {given.shape}; give one for each row")
    weights: Floats = np.full(rows, given)
    if isinstance(sample_weight, np.ma.MaskedArray):
        weights[sample_weight.mask] = np.nan
    unusable = ~(np.isfinite(weights) & (weights >= 0))
    if unusable.any():
        row = unusable.argmax()
        raise InputError(
            f"row {row + 1}: sample_weight is {weights[row]:g}; give a finite number above 0, or 0 to leave the row out"
        )
    if not weights.any():
        raise InputError("every sample_weight is zero, which leaves no row; give some a weight above 0")
    return weights


def _name_key(name: str) -> str:
    return "".join(name.replace("_", " ").split()).casefold()


def _dense(X: Any) -> Any:
    if math.prod(X.shape) > _MOST_DENSE_CELLS:
        raise InputError(
            f"X is sparse, and its shape {X.shape} is too large to make dense; "
            "pass the categories as they are, without one-hot coding, or fewer rows at a time"
        )
    return X.toarray()


def _of_rows(X: Any) -> Table:
    # Left to itself, NumPy turns the numbers of a mixed list into text.
    array = np.array(X, dtype=object) if isinstance(X, (list, tuple)) else np.asanyarray(X)
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    if array.ndim != 2:
        raise InputError(
            f"X has the shape {array.shape}, and must be a data frame or rows of equal length. Reshape your data with "
            "X.reshape(-1, 1) if it is one column, X.reshape(1, -1) if it is one row, or pandas.DataFrame(X) if its "
            "rows are records"
        )
    return Table(None, list(array.T), len(array))


def _of_mapping(X: Mapping[object, Any]) -> Table:
    columns: list[Any] = []
    for name, cells in X.items():
        if isinstance(cells, (list, tuple)):
            cells = np.fromiter(cells, object)
        elif not is_series(cells):
            cells = np.asanyarray(cells)
        shape = (len(cells),) if is_series(cells) else cells.shape
        if len(shape) != 1 or columns and len(cells) != len(columns[0]):
            raise InputError(f"column {name!r} has the shape {shape}; give each column as a list of all its rows")
        columns.append(cells)
    return Table(_names(list(X)), columns, len(columns[0]) if columns else 0)


def _names(names: list[object]) -> list[str] | None:
    texts = [str(name) for name in names if isinstance(name, str)]
    if 0 < len(texts) < len(names):
        raise InputError("only some of the columns' names are strings; pass X.rename(columns=str)")
    return texts or None
