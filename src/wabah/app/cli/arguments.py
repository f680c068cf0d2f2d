"""From the words of a command line to a call of the command's function.

Typer declares and splits the arguments. Their values are converted here: Typer's own conversion speaks only English,
and loading it would take longer than all of ``wabah check``.
"""

import inspect
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import typer

from wabah.app.cli import terminal
from wabah.base.errors import WabahError, nearest
from wabah.base.messages import Message


@dataclass(frozen=True)
class Argument:
    """One argument or option of a command. An argument has no ``flags``."""

    name: str
    flags: tuple[str, ...]
    metavar: str
    help: str
    kind: type
    repeated: bool
    default: object
    only_once: str = ""  # why a second value is refused, where the last cannot stand for both

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def title(self) -> str:
        """What a message calls it."""
        return self.flags[0] if self.flags else self.metavar

    def value(self, given: Any) -> object:
        """Its value, from what the parser found."""
        if given is None or given == ():
            if self.required:
                raise WabahError(Message("cli.missing", name=self.title, help=self.help))
            return self.default
        return [self._convert(word) for word in given] if self.repeated else self._convert(given)

    def _convert(self, word: Any) -> object:
        if self.kind is Path:
            return Path(word).expanduser() if word.startswith(("~/", "~\\")) else Path(word)
        try:
            value = self.kind(word)
        except ValueError:
            value = math.nan
        if isinstance(value, float) and not math.isfinite(value):
            key = "cli.not_whole" if self.kind is int else "cli.not_number"
            mend = Message("cli.plain_number") if re.fullmatch(r"\d+([.,]\d+)+", word) else ""
            raise WabahError(Message(key, name=self.title, value=word), mend)
        return value


class Command:
    """A function whose parameters are ``Annotated[TYPE, typer.Option(...)]`` or ``typer.Argument(...)``.

    TYPE is ``str``, ``int``, ``float``, ``Path`` or ``bool``, a list of one of them, or any of these or None.
    Of an option that takes one value, the last wins, with a warning; a message as a third part refuses that instead.
    """

    def __init__(self, name: str, function: Callable[..., None]) -> None:
        self.name, self._function = name, function
        app = typer.Typer(add_completion=False)
        app.command(name, add_help_option=False)(function)
        self._typer = typer.main.get_command(app)
        flags = {p.name: tuple(p.opts) for p in self._typer.params if p.param_type_name == "option"}
        self.arguments = [_argument(p, flags.get(p.name, ())) for p in inspect.signature(function).parameters.values()]

    def run(self, words: list[str]) -> None:
        see_help = Message("cli.see_help", command=self.name)
        try:
            given, extra, order = self._typer.make_parser(typer.Context(self._typer)).parse_args([*words])
        except typer.TyperException as error:
            raise WabahError(*self._misuse(getattr(error, "option_name", ""), words), see_help) from None
        if extra:
            raise WabahError(Message("cli.extra", words=" ".join(extra)), see_help)
        for argument in self.arguments:
            if argument.kind is not bool and not argument.repeated and [p.name for p in order].count(argument.name) > 1:
                if argument.only_once:
                    raise WabahError(Message("cli.only_once", name=argument.title), argument.only_once)
                warn_of_repeat(argument.title, given[argument.name])
        self._function(**{argument.name: argument.value(given.get(argument.name)) for argument in self.arguments})

    def _misuse(self, flag: str, words: list[str]) -> list[str]:
        options = {name: argument for argument in self.arguments for name in argument.flags}
        if flag in options:
            return [Message("cli.takes_no_value" if options[flag].kind is bool else "cli.needs_value", name=flag)]
        typed = next((word for word in words if flag and word.startswith(flag)), flag).partition("=")[0]
        near = nearest(typed, [*options, "--lang", "--help"])
        return [Message("cli.no_option", name=typed), Message("base.did_you_mean", name=near) if near else ""]


def warn_of_repeat(flag: str, last: str) -> None:
    terminal.tell(Message("reading.warning", text=Message("cli.repeated", name=flag, value=last)))


def _argument(parameter: inspect.Parameter, flags: tuple[str, ...]) -> Argument:
    kind, declared, *only_once = get_args(parameter.annotation)
    if get_origin(kind) in (Union, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    repeated = get_origin(kind) is list
    kind = get_args(kind)[0] if repeated else kind
    metavar = "" if kind is bool else declared.metavar or parameter.name.upper()
    return Argument(parameter.name, flags, metavar, declared.help, kind, repeated, parameter.default, *only_once)
