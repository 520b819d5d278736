"""Checks the types of options, and spells them for the program, which checks their values."""

import numbers
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from ._errors import InputError

ColumnKey = str | int  # a name, or a position from 0
RandomState = int | np.random.RandomState | None


def seed_of(random_state: RandomState) -> int:
    if isinstance(random_state, numbers.Integral):
        return whole("random_state", random_state, least=0)
    return int(check_random_state(random_state).randint(np.iinfo(np.int32).max))


def whole(option: str, value: object, least: int) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) < 2**64:
        raise InputError(f"{option} is {value!r}; give a whole number from {least}")
    return int(value)


def probabilities(option: str, values: ArrayLike) -> list[float]:
    array = np.atleast_1d(np.asarray(values, dtype=np.float64))
    if array.ndim > 1 or not array.size or not ((array > 0) & (array < 1)).all():
        raise InputError(f"{option} is {values!r}; a probability must be above 0 and below 1")
    return [float(value) for value in array]


def finite_numbers(option: str, values: ArrayLike) -> list[float]:
    array = np.atleast_1d(np.asarray(values, dtype=np.float64))
    if array.ndim > 1 or not array.size or not np.isfinite(array).all():
        raise InputError(f"{option} is {values!r}; give one or more finite numbers")
    return [float(value) for value in array]


def column_name(option: str, key: object, names: Sequence[str]) -> str:
    if isinstance(key, str) and key in names:
        return key
    if isinstance(key, numbers.Integral) and not isinstance(key, bool) and 0 <= int(key) < len(names):
        return names[int(key)]
    shown = ", ".join(repr(name) for name in names[:8]) + (", ..." if len(names) > 8 else "")
    raise InputError(f"{option}: X has no column {key!r}; give one of {shown}, or a position from 0")


def column_names(option: str, keys: Iterable[ColumnKey] | ColumnKey | None, names: Sequence[str]) -> list[str]:
    if keys is None:
        return []
    if isinstance(keys, str) or not isinstance(keys, Iterable):
        keys = [keys]
    return [column_name(option, key, names) for key in keys]


def flag(name: str, value: object) -> list[str]:
    return [] if value is None else [f"--{name}={value}"]


def column_flag(name: str, key: ColumnKey | None, names: Sequence[str]) -> list[str]:
    return [] if key is None else flag(name, column_name(name.replace("-", "_"), key, names))


def list_flag(name: str, items: Iterable[str]) -> list[str]:
    """The program cuts such a flag's value at each comma that is not escaped."""
    return [f"--{name}=" + item.replace(",", "\\,") for item in items]


def periodic_flag(periods: Mapping[ColumnKey, float] | None, names: Sequence[str]) -> list[str]:
    if periods is None:
        return []
    if not isinstance(periods, Mapping):
        raise InputError(f"periodic is {periods!r}; give each column's period, such as {{'hour': 24}}")
    return list_flag("periodic", (f"{column_name('periodic', key, names)}={length}" for key, length in periods.items()))


def bounds_flag(bounds: str | tuple[float | None, float | None] | None) -> list[str]:
    if bounds is None or isinstance(bounds, str):
        return flag("bounds", bounds or "none")
    return flag("bounds", ",".join("" if bound is None else str(bound) for bound in np.atleast_1d(np.array(bounds))))


def further_flags(flags: Sequence[str] | None) -> list[str]:
    if isinstance(flags, str):
        raise InputError(f"flags is the string {flags!r}; give a list, such as ['--top=4']")
    return [] if flags is None else [str(word) for word in flags]
