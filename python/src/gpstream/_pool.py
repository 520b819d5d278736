"""The child processes that all estimators share."""

import atexit
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ._child import Child

# Each child uses every core, and has its own copy of the models that it was asked about. A few let short calls pass
# long ones; more would only take memory.
MOST_CHILDREN = 4


class Pool:
    """Starts a child only when all the others are busy, so a program with one thread has one."""

    def __init__(self) -> None:
        self._empty()
        atexit.register(self.end)
        if hasattr(os, "register_at_fork"):
            # With the lock held over a fork, no child is half started, and so every pipe is known.
            os.register_at_fork(
                before=lambda: self._lock.acquire(),
                after_in_parent=lambda: self._lock.release(),
                after_in_child=self._leave_to_parent,
            )

    @contextmanager
    def borrow(self, holding: int | None = None) -> Iterator[Child]:
        """Lend a child, if possible one that holds a model. An exception ends it, for it may be amid a message."""
        with self._room:
            child = self._take(holding)
            try:
                yield child
            except BaseException:
                self._discard(child)
                raise
            with self._lock:
                self._idle.append(child)

    def end(self) -> None:
        for child in list(self._all):
            self._discard(child)

    def _empty(self) -> None:
        self._lock = threading.RLock()
        self._room = threading.Semaphore(MOST_CHILDREN)
        self._all: set[Child] = set()
        self._idle: list[Child] = []

    def _take(self, holding: int | None) -> Child:
        with self._lock:
            for child in [child for child in self._idle if not child.is_running()]:
                self._idle.remove(child)
                self._discard(child)
            if not self._idle:
                child = Child()
                self._all.add(child)
                return child
            child = next((child for child in self._idle if holding in child.held), self._idle[-1])
            self._idle.remove(child)
            return child

    def _discard(self, child: Child) -> None:
        child.end()
        self._all.discard(child)

    def _leave_to_parent(self) -> None:
        for child in self._all:
            child.let_go()
        self._empty()


POOL = Pool()
