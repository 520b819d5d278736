"""Puts a table into a request to the program, and passes on what the reply has to say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._child import Reply
from ._column import Column
from ._errors import InputError, log, warn
from ._wording import reword

Request = Mapping[str, Any]  # to be encoded as JSON


@dataclass(frozen=True)
class Labelled:
    """Rows with their targets."""

    columns: list[Column]
    row_weight: str | None  # the column of their weights, in place of any that the model has

    def request(self, fields: Request) -> tuple[Request, bytes]:
        weighted = {} if self.row_weight is None else {"row_weight": self.row_weight}
        return with_table({**fields, **weighted}, self.columns)


def with_table(request: Request, columns: Sequence[Column]) -> tuple[Request, bytes]:
    described = [{"name": column.name, "texts": column.texts, "labels": column.labels} for column in columns]
    body = np.concatenate([column.values for column in columns], dtype="<f8").tobytes()
    return {**request, "rows": len(columns[0].values), "columns": described}, body


def pass_on_messages(request: Request, reply: Reply, verbose: bool = False) -> None:
    names = [column["name"] for column in request.get("columns", ())]
    if "error" in reply.head:
        raise InputError(reword(reply.head["error"], names))
    notes = [reword(note, names) for note in reply.head.get("notes", ())]
    log(notes)
    if verbose and notes:
        print(*notes, sep="\n")
    warn(reword(warning, names) for warning in reply.head.get("warnings", ()))
