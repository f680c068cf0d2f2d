"""Find the command, run it, and turn whatever stops it into a message and an exit code."""

import errno
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from wabah.app.cli import terminal
from wabah.app.cli.commands import COMMANDS
from wabah.app.cli.usage import command_help, program_help
from wabah.app.cli.watcher import TerminalWatcher
from wabah.base.errors import WabahError, check_language, suggestion
from wabah.base.messages import Message
from wabah.base.progress import watching
from wabah.base.version import __version__

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141
_HELP = ("--help", "-h")


def run(words: Sequence[str]) -> int:
    """Run a command line in this process, and return its exit code."""
    with terminal.opened():
        try:
            with watching(TerminalWatcher()):
                _dispatch(words)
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


def _dispatch(words: Sequence[str]) -> None:
    lang, flags, literal = take_language(words)
    if lang is not None:
        check_language(lang)
        terminal.speak(lang)
    if not flags or flags[0] in _HELP:
        terminal.show(*program_help())
    elif flags[0] == "--version":
        terminal.write(f"wabah {__version__}\n")
    elif flags[0].startswith("-"):
        raise WabahError(Message("cli.command_first", name=flags[0]))
    elif flags[0] not in COMMANDS:
        raise WabahError(Message("cli.no_command", name=flags[0]), suggestion(flags[0], COMMANDS))
    else:
        from wabah.app.cli.arguments import Command, warn_of_repeat

        if sum(word.partition("=")[0] == "--lang" for word in words[: len(words) - len(literal)]) > 1:
            warn_of_repeat("--lang", str(lang))
        name, *rest = flags
        command = Command(name, import_module(f"wabah.app.cli.commands.{name}").command)
        if any(word in _HELP for word in rest):
            terminal.show(*command_help(command))
        else:
            command.run([*rest, *literal])


def take_language(words: Sequence[str]) -> tuple[str | None, list[str], list[str]]:
    """The last value of ``--lang``, the other words before ``--``, and the words from there on."""
    end = words.index("--") if "--" in words else len(words)
    lang, flags, remaining = None, [], iter(words[:end])
    for word in remaining:
        flag, equals, value = word.partition("=")
        if flag == "--lang":
            lang = (value if equals else next(remaining, "")).lower()
        else:
            flags.append(word)
    return lang, flags, list(words[end:])
