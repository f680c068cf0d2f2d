"""The files and options of every command that reads case counts."""

import functools
import glob
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from wabah.app.cli import terminal
from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.library.rules import DEFAULT_RULES

if TYPE_CHECKING:
    from wabah.surveillance.case_data import CaseData
    from wabah.surveillance.reading.reader import Reading

# The options of every command that applies the KLB criteria.
Rules = Annotated[str, Option("--rules", metavar="RULES", help=Message("klb.help_rules", name=DEFAULT_RULES))]
NewDisease = Annotated[bool, Option("--new-disease", help=Message("klb.help_new_disease"))]
SameMonth = Annotated[bool, Option("--same-month", help=Message("klb.help_same_month"))]


def _option(kind: Any, flag: str, metavar: str | None, key: str) -> Any:
    return Annotated[kind, Option(flag, metavar=metavar, help=Message(key))]


_FILES = Annotated[list[str], Argument(metavar="FILE...", help=Message("reading.files"))]
_ONE, _SEVERAL = str | None, list[str] | None
_OPTIONS = {
    "year": _option(int | None, "--year", "YEAR", "reading.year"),
    "sheet": _option(_SEVERAL, "--sheet", "NAME", "reading.sheet"),
    "disease": _option(_SEVERAL, "--disease", "NAME", "reading.disease"),
    "status": _option(_SEVERAL, "--status", "NAME", "reading.status"),
    "place": _option(_SEVERAL, "--place", "NAME", "reading.place"),
    "by": _option(_ONE, "--by", "UNIT", "reading.by"),
    "place_column": _option(_ONE, "--place-column", "NAME", "reading.place_column"),
    "period_column": _option(_ONE, "--period-column", "NAME", "reading.period_column"),
    "cases_column": _option(_ONE, "--cases-column", "NAME", "reading.cases_column"),
    "deaths_column": _option(_ONE, "--deaths-column", "NAME", "reading.deaths_column"),
    "population_column": _option(_ONE, "--population-column", "NAME", "reading.population_column"),
    "patients_column": _option(_ONE, "--patients-column", "NAME", "reading.patients_column"),
    "total": _option(_SEVERAL, "--total", "NAME", "reading.total"),
    "not_total": _option(_SEVERAL, "--not-total", "NAME", "reading.not_total"),
    "cumulative": _option(bool, "--cumulative", None, "reading.cumulative"),
    "no_cumulative": _option(bool, "--no-cumulative", None, "reading.no_cumulative"),
    "dates": _option(_ONE, "--dates", "ORDER", "reading.dates"),
    "weeks": _option(_ONE, "--weeks", "CALENDAR", "reading.weeks"),
    "decimal": _option(_ONE, "--decimal", "MARK", "reading.decimal"),
    "dash": _option(_ONE, "--dash", "MEANING", "reading.dash"),
    "blank": _option(_ONE, "--blank", "MEANING", "reading.blank"),
    "negative": _option(_ONE, "--negative", "MEANING", "reading.negative"),
    "repeats": _option(_ONE, "--repeats", "MEANING", "reading.repeats"),
    "scale": _option(_ONE, "--scale", "UNIT", "reading.scale"),
    "layout": _option(Path | None, "--layout", "FILE", "reading.layout"),
    "save_layout": _option(Path | None, "--save-layout", "FILE", "reading.save_layout"),
}

Read = Callable[..., "Reading"]


def reads_cases(command: Callable[..., None], *, optional: bool = False) -> Callable[..., None]:
    """Give a command FILE... and the reading options. Its first parameter gets a function that reads the files and
    tells how on standard error, to be called once the command's own arguments are checked. If FILE is
    ``optional``, it is that function that asks for one."""

    @functools.wraps(command)
    def wrapper(files: list[str], **given: Any) -> None:
        options = {name: given.pop(name) for name in _OPTIONS}
        for path in given.get("outputs") or ():  # among several, an input's name slips in easily
            if path.exists() and any(Path(file).exists() and path.samefile(file) for file in files):
                raise WabahError(Message("reading.output_is_input", path=str(path)))
        command(lambda **more: _read(files, options | more), **given)

    def parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
        return inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=annotation)

    _, *own = inspect.signature(command).parameters.values()
    shared = [parameter(name, kind, False if kind.__origin__ is bool else None) for name, kind in _OPTIONS.items()]
    parameters = [parameter("files", _FILES, () if optional else inspect.Parameter.empty), *own, *shared]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _read(files: list[str], options: dict[str, Any]) -> "Reading":
    from wabah.surveillance.reading.read import read_files

    yes, no = options.pop("cumulative"), options.pop("no_cumulative")
    if yes and no:
        raise WabahError(Message("reading.both_cumulative"))
    paths = [each for file in files for each in _expanded(file)]
    reader: Read = options.pop("reader", read_files)
    reading = reader(paths, options | {"cumulative": yes if yes or no else None}, terminal.language())
    for note in reading.data.notes:
        terminal.tell(note)
    for warning in reading.data.warnings:
        terminal.tell(Message("reading.warning", text=warning))
    if options["save_layout"]:
        terminal.tell(Message("cli.written", path=str(options["save_layout"])))
    return reading


def read_counts(read: Read, *, every_disease: bool = False) -> "CaseData":
    """What an analysis starts from. Whatever that leaves out of the files is told too."""
    from wabah.surveillance.reading.read import EVERY_DISEASE, case_data

    given = read(**EVERY_DISEASE if every_disease else {}).data
    data = case_data([given], {}, every_disease=every_disease)
    for warning in data.warnings[len(given.warnings) :]:
        terminal.tell(Message("reading.warning", text=warning))
    return data


def _expanded(file: str) -> list[str]:
    """The files of a pattern, which Windows leaves to the program. Excel marks an open workbook with a file ~$NAME."""
    matches = [] if os.path.lexists(file) else sorted(glob.glob(file))  # noqa: PTH207 (the pattern may be absolute)
    return [match for match in matches if not Path(match).name.startswith("~$")] or [file]
