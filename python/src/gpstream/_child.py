"""One `gpstream pipe` process, and its messages. docs/pipe.md describes them."""

import io
import json
import struct
import subprocess
import tempfile
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, cast

from ._errors import ProgramError
from ._program import HOW_TO_GET, USAGE_STATUS, environment, find_program

PROTOCOL = 1
_LENGTHS = struct.Struct("<QQ")
_LONGEST_HEAD = 1 << 30

OnProgress = Callable[[str, int, int], None]  # is given a stage, and how many of its steps are done, of how many


@dataclass(frozen=True)
class Reply:
    head: dict[str, Any]  # decoded JSON
    body: bytearray


class Child:
    """Serves one thread at a time. After an exception from `ask` it is fit only to be ended."""

    def __init__(self) -> None:
        self.held: set[int] = set()  # the numbers of the models that it has
        self.unwanted: deque[int] = deque()  # any thread's garbage collection may add to these
        self._program = find_program()
        self._stderr = tempfile.TemporaryFile()  # a pipe that nobody reads could fill up
        try:
            # Without buffers, a forked process can close the pipes with nothing to flush and no lock to take.
            # Apart from the terminal, an idle child keeps its models through a Ctrl-C.
            self._process = subprocess.Popen(
                [self._program, "pipe"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._stderr,
                bufsize=0,
                start_new_session=True,
                env=environment(),
            )
        except OSError as error:
            self._stderr.close()
            raise ProgramError(f"{self._program} cannot be run ({error.strerror}); {HOW_TO_GET}") from error
        self._requests = cast(io.FileIO, self._process.stdin)
        self._replies = cast(io.FileIO, self._process.stdout)

    def ask(self, request: Mapping[str, object], body: bytes, progress: OnProgress | None = None) -> Reply:
        if progress:
            request = {**request, "progress": True}
        forget = [self.unwanted.popleft() for _ in range(len(self.unwanted))]
        self.held.difference_update(forget)
        head = json.dumps({"protocol": PROTOCOL, "forget": forget, **request}).encode()
        try:
            self._write(_LENGTHS.pack(len(head), len(body)) + head)
            self._write(body)
        except OSError:  # a broken pipe, which Windows reports as an invalid argument
            raise self._ended() from None
        reply = self._receive()
        while progress and (step := reply.head.get("progress")):
            progress(step["stage"], step["done"], step["total"])
            reply = self._receive()
        return reply

    def is_running(self) -> bool:
        return self._process.poll() is None

    def end(self) -> None:
        self._process.kill()  # it has nothing to save
        self._process.wait()
        self.let_go()

    def let_go(self) -> None:
        """Close this process's ends of the pipes. The child ends once no process has them open."""
        for file in (self._requests, self._replies, self._stderr):
            file.close()
        self._process.poll()  # after a fork, this tells Popen that the child is another's to wait for

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._requests.write(rest):]

    def _receive(self) -> Reply:
        head_length, body_length = _LENGTHS.unpack(self._read(_LENGTHS.size))
        if head_length > _LONGEST_HEAD:
            raise ProgramError(f"{self._program} does not answer as gpstream does; {HOW_TO_GET}")
        return Reply(json.loads(self._read(head_length)), self._read(body_length))

    def _read(self, length: int) -> bytearray:
        data = bytearray(length)
        rest = memoryview(data)
        while rest:
            count = self._replies.readinto(rest)
            if not count:
                raise self._ended()
            rest = rest[count:]
        return data

    def _ended(self) -> ProgramError:
        status = self._process.wait()
        self._stderr.seek(0)
        said = self._stderr.read(4000).decode(errors="replace").strip()
        if status == USAGE_STATUS and "unexpected argument pipe" in said:
            return ProgramError(f"{self._program} is older than this package; to get a newer one, {HOW_TO_GET}")
        cause = said or "it may have been killed for lack of memory"
        return ProgramError(f"{self._program} ended with status {status}: {cause}")
