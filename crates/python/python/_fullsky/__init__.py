"""fullsky's compiled core and command. They stand apart so that the command starts without NumPy."""

import signal
import sys

from . import core


def main() -> int:
    """Run the `fullsky` command."""
    # Python's own handler would hold Ctrl-C back until the command had finished.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return core.run(["fullsky", *sys.argv[1:]])
