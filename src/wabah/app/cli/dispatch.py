"""Find the command, run it, and turn whatever stops it into a message and an exit code."""

import errno
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from wabah.app.cli import terminal
from wabah.app.cli.commands import COMMANDS
from wabah.app.cli.usage import command_help, program_help
from wabah.app.cli.watcher import TerminalWatcher
from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import LANGUAGES, Message
from wabah.base.progress import watching
from wabah.base.version import __version__

BAD_INPUT, INTERRUPTED, KILLED, BROKEN_PIPE = 2, 130, 137, 141
_HELP = ("--help", "-h")


def run(words: Sequence[str]) -> int:
    """Run a command line in this process, and return its exit code."""
    with terminal.opened():
        try:
            with watching(TerminalWatcher()):
                _dispatch(list(words))
            sys.stdout.flush()
        except WabahError as error:
            terminal.complain(error)
            return BAD_INPUT
        except MemoryError:
            terminal.complain(WabahError(Message("cli.no_memory")))
            return BAD_INPUT
        except KeyboardInterrupt:
            terminal.tell(Message("cli.interrupted"))
            return INTERRUPTED
        except terminal.OutputError as error:
            # Python flushes once more on leaving, which must not fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if error.errno in (errno.EPIPE, errno.EINVAL):  # EINVAL is a closed pipe on Windows
                return BROKEN_PIPE
            terminal.complain(WabahError(Message("cli.no_output", reason=error.strerror)))
            return BAD_INPUT
    return 0


def announce_end(words: Sequence[str], code: int) -> None:
    """Say why the process that ran a command line was ended by a signal. ``code`` is 128 plus the signal's number."""
    with terminal.opened():
        with suppress(WabahError):
            _take_language(list(words))
        terminal.end_line()
        if code == KILLED:
            terminal.complain(WabahError(Message("cli.killed")))
        else:
            terminal.tell(Message("cli.interrupted") if code == INTERRUPTED else Message("cli.ended", name=code - 128))


def _dispatch(words: list[str]) -> None:
    flags, literal = _take_language(words)
    if not flags or flags[0] in _HELP:
        terminal.show(*program_help())
    elif flags[0] == "--version":
        terminal.write(f"wabah {__version__}\n")
    elif flags[0].startswith("-"):
        raise WabahError(Message("cli.command_first", name=flags[0]))
    elif flags[0] not in COMMANDS:
        raise WabahError(Message("cli.no_command", name=flags[0]), suggestion(flags[0], COMMANDS))
    else:
        from wabah.app.cli.arguments import Command

        name, *rest = flags
        command = Command(name, import_module(f"wabah.app.cli.commands.{name}").command)
        if any(word in _HELP for word in rest):
            terminal.show(*command_help(command))
        else:
            command.run([*rest, *literal])


def _take_language(words: list[str]) -> tuple[list[str], list[str]]:
    """Set the language from ``--lang``, wherever it stands, so that even a usage error is in it.

    Return the other words before ``--``, and those from there on.
    """
    end = words.index("--") if "--" in words else len(words)
    rest, remaining = [], iter(words[:end])
    for word in remaining:
        flag, equals, value = word.partition("=")
        if flag != "--lang":
            rest.append(word)
            continue
        lang = (value if equals else next(remaining, "")).lower()
        if lang not in LANGUAGES:
            raise WabahError(Message("report.bad_language", name=lang, names=LANGUAGES))
        terminal.speak(lang)
    return rest, words[end:]
