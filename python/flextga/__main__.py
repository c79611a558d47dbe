"""The `flextga` command."""

import signal
import sys

from ._native import command


def main() -> int:
    """Runs the command that the process's arguments name, and gives its exit code."""
    # Python's handler would only take note of Ctrl-C. One that was inherited as ignored stays so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command(["flextga", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
