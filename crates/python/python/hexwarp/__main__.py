"""The `hexwarp` program, which `python -m hexwarp` runs too."""

import signal
import sys

from . import _core


def main() -> int:
    """Runs the program with the arguments of this process, and gives its exit code."""
    # Python's handler would only take note of Ctrl-C, and act when the program had finished.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.run_program(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
