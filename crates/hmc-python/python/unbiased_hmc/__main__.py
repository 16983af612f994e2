"""The command `hmc`."""

import signal
import sys

from . import _core


def main() -> int:
    # Python would notice Ctrl-C only once the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.command([sys.executable, "-P", "-m", "unbiased_hmc"], sys.argv)


if __name__ == "__main__":
    sys.exit(main())
