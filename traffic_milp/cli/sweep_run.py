"""One run of a sweep, which ends and clears up if the sweep is killed.

The arguments are a pipe that the sweep holds open, the run's scratch folder, and the command.
"""

import os
import sys
import threading

from traffic_milp.cli.main import main

_CLEAR_UP = "import shutil, sys; shutil.rmtree(sys.argv[1], ignore_errors=True)"


def _end_with_the_sweep(pipe: int, scratch: str) -> None:
    os.read(pipe, 1)
    # Replacing the process ends the run first, so it cannot write while its folder is removed.
    os.execv(sys.executable, [sys.executable, "-I", "-c", _CLEAR_UP, scratch])


if __name__ == "__main__":
    pipe, scratch, *words = sys.argv[1:]
    threading.Thread(target=_end_with_the_sweep, args=(int(pipe), scratch), daemon=True).start()
    sys.exit(main(words))
