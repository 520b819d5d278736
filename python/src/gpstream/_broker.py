"""Publishes and steers the models of a service, by running the commands of the same names."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from . import _options as options
from ._classifier import GPStreamClassifier
from ._errors import InputError, ProgramError, ServiceError, log, warn
from ._estimator import Estimator
from ._model import Model
from ._program import HOW_TO_GET, USAGE_STATUS, environment, find_program
from ._regressor import GPStreamRegressor
from ._status import Event, Status, event_of, status_of
from ._wording import reword

_POLL_SECONDS = 0.1
_UNFINISHED = ("published, but", "may be missing")  # in the notes of a command that did less than was asked


class Broker:
    """The NATS broker of `gpstream serve`, or of the daemons. It keeps no connection, so threads may share it.

    What is not given comes from the commands' variables, such as NATS_URL, and the URL is then nats://127.0.0.1:4222.
    `flags` are any others that reach a broker, such as ["--tlsca=ca.pem"].
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        user: str | None = None,
        password: str | None = None,
        token: str | None = None,
        creds: str | os.PathLike[str] | None = None,
        flags: Sequence[str] | None = None,
    ) -> None:
        if url is not None and url.startswith(("http://", "https://")):
            raise InputError("that URL is for Client; give the broker's, like nats://127.0.0.1:4222")
        # They go as variables, since other users of the machine can read flags.
        given = {"URL": url, "USER": user, "PASSWORD": password, "TOKEN": token, "CREDS": creds}
        self._variables = {f"NATS_{name}": os.fspath(value) for name, value in given.items() if value is not None}
        self._flags = options.further_flags(flags)

    def publish(
        self,
        name: str,
        model: GPStreamRegressor | GPStreamClassifier | str | os.PathLike[str],
        *,
        learn: bool = False,
        window: int | None = None,
        learnt: Literal["keep", "drop"] | None = None,
        versions: int | None = None,
        wait: float = 30,
    ) -> str:
        """Store a fitted estimator or a model file under a name, and return its version.

        With `learn` the name takes new rows, and keeps the latest `window` of them. If it has learnt rows that the
        model lacks, `learnt` must say what becomes of them. `versions` is how many to keep for rolling back.
        If daemons are running, it waits up to `wait` seconds for them to serve it.
        """
        if not isinstance(model, (Estimator, str, os.PathLike)):
            raise InputError(f"model is a {type(model).__name__}; give a fitted estimator of gpstream, or its file")
        flags = [
            *options.flag("name", name), *options.flag("learn", bool(learn)), *options.flag("window", window),
            *options.flag("learnt", learnt), *options.flag("versions", versions), *options.flag("wait", f"{wait}s"),
        ]
        with tempfile.TemporaryDirectory() as folder:
            if isinstance(model, Estimator):
                model.save(file := Path(folder, "model.gpm"))
            else:
                file = Path(model).resolve(strict=True)
            version = self._run("publish", file, flags=flags)
        if wait > 0:
            self._await_ready(name, time.monotonic() + wait)
        return version

    def pull(self, name: str) -> GPStreamRegressor | GPStreamClassifier:
        """Return a name's model, with every row that it has learnt, as `load` would from its file."""
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "model.gpm")
            self._run("pull", name, flags=options.flag("out", file))
            model = Model.load(file.read_bytes())
        return GPStreamClassifier._of_model(model) if model.about.classes else GPStreamRegressor._of_model(model)

    def status(self) -> Status:
        """Return the models, the daemons that serve them, and what waits."""
        return status_of(json.loads(self._run("status", flags=["--json"])))

    def history(self, name: str) -> list[Event]:
        """Return a name's versions, pauses and forgettings, the earliest first."""
        return [event_of(event) for event in json.loads(self._run("history", name, flags=["--json"]))]

    def rollback(self, name: str, to: str | None = None) -> str:
        """Serve the previous fit again, or that of a version, with the rows learnt since. Return the version served."""
        return self._run("rollback", name, flags=options.flag("to", to))

    def forget(self, name: str, revisions: range | Sequence[range]) -> None:
        """Remove learnt rows, such as `Learnt.revisions`. It returns when no answer reflects them."""
        spans = [revisions] if isinstance(revisions, range) else revisions
        if not isinstance(spans, (list, tuple)) or not all(isinstance(s, range) and s and s.step == 1 for s in spans):
            raise InputError(f"revisions is {revisions!r}; give Learnt.revisions, or a range such as range(501, 511)")
        for span in spans:
            self._run("forget", name, flags=options.flag("revisions", f"{span[0]}-{span[-1]}"))

    def pause(self, name: str) -> None:
        """Have a name's new rows wait in their queue."""
        self._run("pause", name)

    def resume(self, name: str) -> None:
        """Let a paused name learn again."""
        self._run("resume", name)

    def unpublish(self, name: str) -> None:
        """Withdraw a name, and remove its versions and the rows that it has learnt."""
        self._run("unpublish", name)

    def _await_ready(self, name: str, deadline: float) -> None:
        """The command waits only while an earlier version answers, and a script's next line may ask a new name."""
        while (status := self.status()).aggregators and name in status.models and not status.models[name].ready:
            if time.monotonic() > deadline:
                warn([f"published, but {name} is not served yet; see Broker.status()"])
                return
            time.sleep(_POLL_SECONDS)

    def _run(self, command: str, *arguments: str | Path, flags: Sequence[str] = ()) -> str:
        program = find_program()
        try:
            done = subprocess.run(
                [program, command, *self._flags, *flags, "--", *arguments], env={**environment(), **self._variables},
                stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace",
            )
        except OSError as error:
            raise ProgramError(f"{program} cannot be run ({error.strerror}); {HOW_TO_GET}") from error
        lines = [reword(line.removeprefix("gpstream: ")) for line in done.stderr.splitlines()]
        said = " ".join(lines).removesuffix("; see --help")
        if done.returncode == USAGE_STATUS:
            raise InputError(said)
        if done.returncode:
            raise ServiceError(said or f"{program} {command} ended with status {done.returncode}")
        unfinished = [at for at, line in enumerate(lines) if any(mark in line for mark in _UNFINISHED)]
        warn(" ".join(lines[at:]) if lines[at].endswith(":") else lines[at] for at in unfinished)
        log(lines)
        return done.stdout.strip()
