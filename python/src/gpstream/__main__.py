"""Runs the gpstream program that the package uses."""

import os
import subprocess
import sys

from ._errors import ProgramError
from ._program import environment, find_program


def main() -> None:
    try:
        command = [find_program(), *sys.argv[1:]]
    except ProgramError as error:
        sys.exit(str(error))
    if os.name == "nt":  # where exec returns to the shell at once
        sys.exit(subprocess.call(command, env=environment()))
    os.execve(command[0], command, environment())


if __name__ == "__main__":
    main()
