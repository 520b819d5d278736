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


@dataclass(frozen=True)
class Column:
    name: str
    values: Floats  # the numbers, or places in `texts`; NaN where a cell is missing
    texts: list[str] | None = None
    labels: bool = False  # the texts are labels, even if they look like numbers


def column_of(name: str, cells: Any) -> Column:
    """Convert a NumPy array or a pandas series. That is known by its methods, so pandas is not imported."""
    if not isinstance(cells, np.ndarray):
        if hasattr(cells.dtype, "categories"):
            return _of_objects(name, cells.tolist(), labels=True)
        # The values of times with a zone are in UTC.
        cells = np.asarray(cells.values if getattr(cells.dtype, "kind", "") == "M" else cells)
    kind = "O" if isinstance(cells, np.ma.MaskedArray) else cells.dtype.kind  # as objects, masked cells are None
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


def _of_objects(name: str, cells: list[object], labels: bool = False) -> Column:
    found: dict[object, int] = {}
    try:
        places = [found.setdefault(cell, len(found)) for cell in cells]
    except TypeError as error:
        raise TypeError(
            f"column {name!r}: each cell of the argument must be a string, a number, a truth value or a time ({error})"
        ) from None
    distinct = [_plain(name, cell) for cell in found]
    if not labels and not any(isinstance(cell, str) for cell in distinct):
        return Column(name, np.array(distinct, dtype=np.float64)[places])
    values = np.array([np.nan if cell is None else place for place, cell in enumerate(distinct)], dtype=np.float64)
    return Column(name, values[places], ["" if cell is None else str(cell) for cell in distinct], labels)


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
