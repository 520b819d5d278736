"""Finds the gpstream program."""

import os
import shutil
from pathlib import Path

from ._errors import ProgramError

HOW_TO_GET = (
    "install a wheel for this platform, which carries it; or put it on the PATH, from a release archive or by "
    "`go install github.com/gpstream/gpstream/cmd/gpstream@latest`; or set GPSTREAM_PROGRAM to its path"
)


def find_program() -> str:
    """Return GPSTREAM_PROGRAM, or else the wheel's own program, or else the one on the PATH."""
    if named := os.environ.get("GPSTREAM_PROGRAM"):
        if found := shutil.which(named):
            return found
        raise ProgramError(f"GPSTREAM_PROGRAM is {named!r}, which is not a program; mend or unset it")
    carried = Path(__file__).parent / "bin" / ("gpstream.exe" if os.name == "nt" else "gpstream")
    if carried.is_file():
        return str(carried)
    if found := shutil.which("gpstream"):
        return found
    raise ProgramError(f"the gpstream program was not found; {HOW_TO_GET}")
