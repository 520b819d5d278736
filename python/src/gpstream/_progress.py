"""What `verbose` prints while the program works."""

import time

_SECONDS_APART = 5  # unless a stage is new


class ProgressLines:
    """Prints whole lines, which suit a terminal, a notebook and a log alike."""

    def __init__(self) -> None:
        self._began = self._printed = time.monotonic()
        self._seen: set[str] = set()

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage in self._seen and now - self._printed < _SECONDS_APART:
            return
        self._seen.add(stage)
        self._printed = now
        steps = f", {done} of {total}" if 1 < done <= total else ""
        print(f"{now - self._began:6.1f} s   {stage}{steps}", flush=True)
