"""Puts the program's messages in the package's words: parameters for flags, and names for columns counted from 1."""

import json
import re
import shlex
from collections.abc import Sequence

_PHRASES = {
    "pass --task regression in place of classification": "use GPStreamRegressor",
    "pass --task regression": "use GPStreamRegressor",
    "pass --task classification": "use GPStreamClassifier",
    "add --task classification": "use GPStreamClassifier",
    "with --target": "as y",
    "--target": "y",
    "--learn --learnt keep": 'learn=True, learnt="keep"',
    "--learn": "learn=True",
    "--robust": "robust=True",
    "--match-case": 'flags=["--match-case"]',
    "`gpstream update --refit`": "refit()",
}

_RENAMED = {"row-weight": "sample_weight", "transform": "target_transform", "seed": "random_state", "server": "url"}
_PARAMETERS = {
    *_RENAMED, "map", "base", "members", "inducing", "kernel", "cell-size", "rule", "categorical", "ignore", "periodic",
    "missing", "hold-back-by", "bounds", "noise-sd", "window", "name", "learnt", "versions", "to", "revisions",
    "user", "password", "token", "creds",
}

# After a flag, these are its value. Any other word goes on with the sentence, as in "--categorical keeps it".
_VALUES = r"\d+(?:,\d+)*|auto|none|keep|stop|drop|mean|warp|network|additive|sqrt|log|logit|point|comma|dmy|mdy|ymd"
_PARTS = re.compile(
    r'"(?:[^"\\]|\\.)*"'  # the user's own text, which stays as it is
    r"|unknown flag \S+"  # likewise
    r'|column \d+ \((?P<column>"(?:[^"\\]|\\.)*")\)'
    rf"|(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})(?![\w-])"
    r"|`gpstream (?P<command>status|history|publish|pull|rollback|forget|pause|resume|unpublish)\b[^`]*`"
    r"|(?P<gaps>--na=(?:'[^']*'|\\'|[\w.,=/:+-])+)"
    rf"|(?<![\w-])--(?P<flag>[a-z][a-z-]*)(?: (?P<value>{_VALUES})\b)?"
)
_FRAME_NAME = re.compile(r"^table(: | (?=row \d))")  # which stands where a file's path would


def reword(message: str, columns: Sequence[str] = ()) -> str:
    """`columns` are the names of the table that the message is about."""
    return _PARTS.sub(lambda part: _reword_part(part, columns), _FRAME_NAME.sub("", message))


def _reword_part(part: re.Match[str], columns: Sequence[str]) -> str:
    flag, value = part["flag"], part["value"]
    if part["column"]:
        return f"column {part['column']}"
    if part["phrase"]:
        return _PHRASES[part["phrase"]]
    if part["command"]:
        return f"Broker.{part['command']}()"
    if part["gaps"]:
        return f"flags={_literal(shlex.split(part['gaps']))}"
    if not flag:
        return part[0]
    if flag not in _PARAMETERS and value:
        return f'flags=["--{flag}={value}"]'
    if flag not in _PARAMETERS:
        return part[0] if part.start() == 0 else f"--{flag} in `flags`"
    parameter = _RENAMED.get(flag, flag.replace("-", "_"))
    if not value:
        return parameter if part.start() == 0 else f"`{parameter}`"
    if flag not in ("ignore", "categorical"):
        return f"{parameter}={value if value.isdecimal() else _literal(value)}"
    positions = {str(position): name for position, name in enumerate(columns, 1) if columns.count(name) == 1}
    if not set(value.split(",")) <= positions.keys():  # a name that two columns have would not do
        return f'flags=["--{flag}={value}"]'
    return f"{parameter}={_literal([positions[position] for position in value.split(',')])}"


def _literal(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)
