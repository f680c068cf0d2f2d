"""The `wabah` command. Little is imported here, so that Ctrl-C is heeded from the first moment."""

import atexit
import gc
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

from wabah.app.cli.dispatch import take_language

__all__ = ["main"]

# These run in the main thread of the process that the user started, and get Ctrl-C like any Python program: they may
# install a handler of their own, or let KeyboardInterrupt pass. Every other command is killed by the supervisor.
STOP_BY_THEMSELVES = ("serve",)
_SIGKILL = 9


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code. Given ``argv``, it runs as a plain call in this process."""
    if argv is not None:
        from wabah.app.cli.dispatch import run

        return run(argv)
    lang, flags, _ = take_language(words := sys.argv[1:])
    try:
        if flags and flags[0] in STOP_BY_THEMSELVES:
            return _run_alone(words)
        from wabah.app.cli.supervisor import supervise

        code = supervise(_run_alone, words)
    except KeyboardInterrupt:
        code = -signal.SIGINT
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if code >= 0:
        return code
    _announce(-code, lang)
    return 128 - code


def _announce(number: int, lang: str | None) -> None:
    """Say which signal ended the command. Loading the terminal's layout for this would take longer than the rest."""
    from wabah.base.messages import LANGUAGES, text

    key = {signal.SIGINT.value: "cli.interrupted", _SIGKILL: "cli.killed"}.get(number, "cli.ended")
    with suppress(OSError):
        after_bar = "\n" if sys.stderr.isatty() else ""
        print(after_bar + text(key, lang if lang and lang in LANGUAGES else "en", name=str(number)), file=sys.stderr)


def _run_alone(words: Sequence[str]) -> int:
    """Run a command line that has a process to itself."""
    # Collecting garbage among the libraries' objects, as they load and at exit, would cost a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    return main(words)
