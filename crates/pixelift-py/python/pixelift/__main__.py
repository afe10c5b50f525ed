"""The `pixelift` command, as the wheel installs it."""

import signal
import sys

from . import _native


def main() -> int:
    """Run the command, and return its exit status."""
    # Python's own handler only takes note, and nothing would look at that until the command is done.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["pixelift", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
