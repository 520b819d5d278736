"""What `verbose` prints while the program works."""

import time

_SECONDS_APART = 5  # of the lines of one stage


class ProgressLines:
    """Prints whole lines, which suit a terminal, a notebook and a log alike."""

    def __init__(self) -> None:
        self._began = self._printed = time.monotonic()
        self._stage = ""

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage == self._stage and now - self._printed < _SECONDS_APART:
            return
        steps = f", {done} of {total}" if stage == self._stage else ""
        self._stage, self._printed = stage, now
        print(f"{now - self._began:6.1f} s   {stage}{steps}", flush=True)
