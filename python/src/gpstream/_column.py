"""Spells one column as numbers or texts. What those mean is left to the program, as with a file."""

import datetime
import decimal
import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Floats = NDArray[np.float64]

_LAST_EXACT = 2**53  # beyond it, a float stands for several whole numbers


@dataclass(frozen=True)
class Column:
    name: str
    values: Floats  # the numbers, or places in `texts`; NaN where a cell is missing
    texts: list[str] | None = None
    labels: bool = False  # the texts are labels, whatever they look like
    digits: bool = False  # the texts are numbers, which floats would not keep apart


def is_series(cells: Any) -> bool:
    """Recognise a column of pandas, polars or pyarrow by its methods, so that none of them is imported."""
    typed = hasattr(cells, "dtype") or hasattr(cells, "to_pylist")
    return typed and not isinstance(cells, np.ndarray) and getattr(cells, "ndim", 1) == 1


def array_of(cells: Any) -> NDArray[Any]:
    """Return a column's cells with their gaps and all their digits, which a series may drop on its way to NumPy."""
    if not is_series(cells) or isinstance(_type_of(cells), np.dtype):
        return np.asanyarray(cells)
    if not _has_levels(cells) and type(_type_of(cells)).__name__ not in ("Int128", "UInt128"):  # NumPy has no such
        in_utc = getattr(cells, "values", cells) if getattr(_type_of(cells), "kind", "") == "M" else cells
        array = np.asarray(in_utc)
        if array.ndim == 1 and not (array.dtype.kind == "f" and (np.abs(array) >= _LAST_EXACT).any()):
            return array
    as_list = getattr(cells, "to_pylist", None) or getattr(cells, "tolist", None) or cells.to_list
    return np.fromiter(as_list(), object)


def column_of(name: str, cells: Any) -> Column:
    """Convert an array or a series."""
    if is_series(cells) and _has_levels(cells):
        return _of_objects(name, array_of(cells).tolist(), labels=True)
    cells = array_of(cells)
    kind = "O" if isinstance(cells, np.ma.MaskedArray) else cells.dtype.kind  # as objects, masked cells are None
    if kind in "iu" and max(int(cells.max(initial=0)), -int(cells.min(initial=0))) > _LAST_EXACT:
        kind = "O"
    if kind in "fiu":
        return Column(name, cells.astype(np.float64, copy=False))
    if kind == "b":
        return Column(name, cells.astype(np.float64), ["false", "true"])
    if kind == "m":
        return Column(name, cells / np.timedelta64(1, "s"))
    if kind == "M":
        times, places = np.unique(cells, return_inverse=True)
        texts = [str(text) for text in np.datetime_as_string(times, "auto")]
        return Column(name, np.where(np.isnat(cells), np.nan, places), texts)
    return _of_objects(name, cells.tolist())


def _type_of(series: Any) -> Any:
    dtype = series.dtype if hasattr(series, "dtype") else series.type
    return getattr(dtype, "pyarrow_dtype", dtype)


def _has_levels(series: Any) -> bool:
    return type(_type_of(series)).__name__ in ("CategoricalDtype", "Categorical", "Enum", "DictionaryType")


def _of_objects(name: str, cells: list[object], labels: bool = False) -> Column:
    found: dict[object, int] = {}
    try:
        places = [found.setdefault(cell, len(found)) for cell in cells]
    except TypeError as error:
        raise TypeError(
            f"column {name!r}: each cell of the argument must be a string, a number, a truth value or a time ({error})"
        ) from None
    distinct = [_plain(name, cell) for cell in found]
    numeric = not labels and not any(isinstance(cell, str) for cell in distinct)
    if numeric and not any(isinstance(cell, int) and abs(cell) > _LAST_EXACT for cell in distinct):
        return Column(name, np.array(distinct, dtype=np.float64)[places])
    values = np.array([np.nan if cell is None else place for place, cell in enumerate(distinct)], dtype=np.float64)
    return Column(name, values[places], ["" if cell is None else str(cell) for cell in distinct], labels, numeric)


def _plain(name: str, cell: object) -> str | float | None:
    if isinstance(cell, str):
        return cell
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):  # of pandas
        return None
    if isinstance(cell, (bool, np.bool_)):
        return "true" if cell else "false"
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    if isinstance(cell, np.timedelta64):
        return _plain(name, cell / np.timedelta64(1, "s"))
    if isinstance(cell, np.datetime64):
        return None if np.isnat(cell) else str(np.datetime_as_string(cell, "auto"))
    if isinstance(cell, numbers.Integral):
        return int(cell)
    if isinstance(cell, (numbers.Real, decimal.Decimal)):
        return None if math.isnan(cell) else float(cell)
    if isinstance(cell, numbers.Complex):
        raise InputError(f"column {name!r}: Complex data not supported; give the two parts as columns")
    if isinstance(cell, (datetime.date, datetime.time)):
        return cell.isoformat()
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def typed_labels(texts: list[str]) -> NDArray[Any]:
    """Undo `str` for a model's classes, which are always text."""
    if set(texts) == {"False", "True"}:
        return np.array([text == "True" for text in texts])
    for number in (int, float):
        try:
            if all(str(number(text)) == text for text in texts):
                return np.array([number(text) for text in texts])
        except ValueError:
            continue
    return np.array(texts, dtype=object)
