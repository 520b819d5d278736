"""Has the program read a table for a served model, as it does for an estimator. The service itself reads no text."""

import contextlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ._column import Column, column_of
from ._errors import InputError, ProgramError, ServiceError, log
from ._pool import POOL
from ._request import pass_on_messages, with_table
from ._table import Table, unused_columns, warn_of_infinities

_BAD_REQUEST = 400


class Schema:
    """What GET /v2/models/NAME/schema returns. Only the names and places of the columns matter here."""

    def __init__(self, stored: Mapping[str, Any], flags: list[str]) -> None:
        self._stored, self._flags = stored, flags
        self._inputs: list[str] = [column["name"] for column in stored["inputs"]]
        self._sides = {side: stored[side] for side in ("noise_sd", "row_time", "row_weight") if side in stored}
        self.target: str = stored["target"]["name"]

    def names_by_position(self, width: int) -> list[str]:
        """Name so many columns: the training table's, less its target and perhaps its weights, or else the inputs."""
        known = {c.get("position"): c["name"] for c in (*self._stored["inputs"], *self._sides.values())}
        places = range(1, self._stored.get("table_columns", 0) + 1)
        names = [known.get(p, f"column {p}") for p in places if p != self._stored["target"].get("position")]
        unweighted = [name for name in names if name != self._sides.get("row_weight", {}).get("name")]
        return next((layout for layout in (self._inputs, unweighted, names) if len(layout) == width), self._inputs)

    def queries(self, table: Table, names: list[str]) -> list[Column]:
        unused = self._unused(names, ["noise_sd"])
        read = self._read(table.columns(names, unused), learn=False)
        # While a new version loads, the last one answers, and may need the other columns.
        return spell_plainly(table, names) if read is None else [*read, *_spelt(table, names, unused)]

    def examples(self, table: Table, names: list[str], given: Sequence[Column]) -> list[Column]:
        """`given` are the targets and any weights. Rows that the model cannot learn are left out, with a warning."""
        replaced = {column.name for column in given}
        columns = table.columns(names, self._unused(names, self._sides))
        read = self._read([*(column for column in columns if column.name not in replaced), *given], learn=True)
        return spell_plainly(table, names, given) if read is None else read

    def _unused(self, names: list[str], sides: Collection[str]) -> set[str]:
        return unused_columns(names, self._inputs, (c["name"] for side, c in self._sides.items() if side in sides))

    def _read(self, columns: list[Column], learn: bool) -> list[Column] | None:
        """Return None for want of a program that can, since a client need not have one."""
        asked = {"do": "read", "schema": self._stored, "flags": self._flags, "learn": learn}
        request, body = with_table(asked, columns)
        try:
            with POOL.borrow() as child:
                reply = child.ask(request, body)
            if reply.head.get("error", "").endswith("upgrade gpstream"):
                raise ProgramError(reply.head["error"])
            pass_on_messages(request, reply)
        except ProgramError as error:
            log([f"text goes to the service as it is, since {error}"])
            return None
        except InputError as error:  # callers catch one error for bad rows, whoever finds the fault
            raise ServiceError(str(error), _BAD_REQUEST) from None
        cells = np.frombuffer(reply.body, "<f8").reshape(len(reply.head["columns"]), -1)
        return [Column(c["name"], values, c["texts"]) for c, values in zip(reply.head["columns"], cells)]


def spell_plainly(table: Table, names: list[str], given: Sequence[Column] = ()) -> list[Column]:
    """Return the columns unread, with `given` in place of any of their names."""
    columns = [*_spelt(table, names, set(names) - {column.name for column in given}), *given]
    warn_of_infinities(columns)
    return columns


def _spelt(table: Table, names: list[str], wanted: Collection[str]) -> list[Column]:
    """Leave out the columns that no model could take, such as one of lists."""
    columns = []
    for name, cells in zip(names, table.cells):
        if name in wanted:
            with contextlib.suppress(TypeError, InputError):
                columns.append(column_of(name, cells))
    return columns
