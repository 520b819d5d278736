"""What the package raises, and how it warns."""

import inspect
import logging
import warnings
from collections.abc import Iterable


class GPStreamError(Exception):
    """The base of the package's errors."""


class InputError(GPStreamError, ValueError):
    """The data, an option or a model file was refused."""


class ProgramError(GPStreamError, RuntimeError):
    """The gpstream program is absent, too old, or ended unexpectedly."""


class ServiceError(GPStreamError):
    """A service refused a request or gave no usable answer. `status` is that of an HTTP refusal, or else None."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class GPStreamWarning(UserWarning):
    """Something to know before trusting a model or a prediction."""


def warn(messages: Iterable[str]) -> None:
    """Raise each message as a warning of the line that called the package."""
    for message in messages:
        level, frame = 1, inspect.currentframe()
        while frame is not None and frame.f_globals.get("__package__") == __package__:
            level, frame = level + 1, frame.f_back
        warnings.warn(message, GPStreamWarning, stacklevel=level)


def log(messages: Iterable[str]) -> None:
    for message in messages:
        logging.getLogger(__package__).info("%s", message)
