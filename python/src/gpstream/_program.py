"""Finds the gpstream program, and says what it runs with."""

import importlib.metadata
import os
import shutil
from pathlib import Path

from ._errors import ProgramError

HOW_TO_GET = (
    "install a wheel for this platform, which carries it; or put it on the PATH, from a release archive or by "
    "`go install github.com/gpstream/gpstream/cmd/gpstream@latest`; or set GPSTREAM_PROGRAM to its path"
)
USAGE_STATUS = 2  # with which it ends if it cannot parse its arguments


def find_program() -> str:
    """Return GPSTREAM_PROGRAM, or else the wheel's own program, or else the one on the PATH."""
    if named := os.environ.get("GPSTREAM_PROGRAM"):
        if found := shutil.which(named):
            return found
        raise ProgramError(f"GPSTREAM_PROGRAM is {named!r}, which is not a program; mend or unset it")
    if found := _carried_program() or shutil.which("gpstream"):
        return found
    raise ProgramError(f"the gpstream program was not found; {HOW_TO_GET}")


def environment() -> dict[str, str]:
    variables = dict(os.environ)
    variables.pop("GPSTREAM_PROGRAM", None)  # it may name a launcher that would read it, and start itself for ever
    # joblib shares the cores among its workers by this variable, of which Go knows nothing.
    threads = variables.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if threads.isdecimal() and int(threads) > 0:
        variables.setdefault("GOMAXPROCS", str(min(int(threads), os.cpu_count() or 1)))
    return variables


def _carried_program() -> str | None:
    """Look where the installer of this copy put the wheel's commands, which need not be on the PATH."""
    site, name = Path(__file__).parents[1], "gpstream.exe" if os.name == "nt" else "gpstream"
    for installed in importlib.metadata.distributions(name="gpstream", path=[str(site)]):
        # The record is read as text, since `files` leaves out those that `pip install --target` has moved.
        for line in (installed.read_text("RECORD") or "").splitlines():
            recorded = Path(line.rsplit(",", 2)[0].strip('"'))
            if recorded.name == name:
                places = (site / recorded.parent.name / name, site / recorded)
                return next((os.path.normpath(place) for place in places if place.is_file()), None)
    return None
