"""The `wabah` command. Little is imported here, so that Ctrl-C is heeded from the first moment."""

import atexit
import gc
import signal
import sys
from collections.abc import Sequence

from wabah.app.cli.commands import COMMANDS

__all__ = ["main"]

# These run in the main thread of the process that the user started, and get Ctrl-C like any Python program: they may
# install a handler of their own, or let KeyboardInterrupt pass. Every other command is killed by the supervisor.
STOP_BY_THEMSELVES = ("serve",)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code. Given ``argv``, it runs as a plain call in this process."""
    if argv is not None:
        from wabah.app.cli.dispatch import run

        return run(argv)
    words = sys.argv[1:]
    try:
        if next((word for word in words if word in COMMANDS), None) in STOP_BY_THEMSELVES:
            return _run_alone(words)
        from wabah.app.cli.supervisor import supervise

        code = supervise(_run_alone, words)
    except KeyboardInterrupt:
        code = -signal.SIGINT
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if code >= 0:
        return code
    from wabah.app.cli.dispatch import announce_end

    announce_end(words, 128 - code)
    return 128 - code


def _run_alone(words: Sequence[str]) -> int:
    """Run a command line that has a process to itself."""
    # Collecting garbage among the libraries' objects, as they load and at exit, would cost a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    return main(words)
