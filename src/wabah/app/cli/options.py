"""The arguments and options that several commands share, each declared once."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.library import load
from wabah.model.definition import Model
from wabah.model.doubts import doubt_of_number
from wabah.model.selections import split_outside

ModelName = Annotated[str, Argument(metavar="MODEL", help=Message("cli.model"))]
Scenario = Annotated[str | None, Option("--scenario", metavar="NAME", help=Message("cli.scenario"))]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help=Message("cli.set"))]
Method = Annotated[str, Option("--method", metavar="NAME", help=Message("cli.method"))]
Until = Annotated[float | None, Option("--until", metavar="TIME", help=Message("cli.until"))]
Cases = Annotated[int | None, Option("--cases", metavar="N", help=Message("cli.cases"))]
Seed = Annotated[int | None, Option("--seed", metavar="N", help=Message("cli.seed"))]
Threads = Annotated[int | None, Option("--threads", metavar="N", help=Message("cli.threads"))]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help=Message("cluster.scheduler"))]
Posterior = Annotated[Path | None, Option("--posterior", metavar="FILE", help=Message("draws.help"))]
Json = Annotated[bool, Option("--json", help=Message("cli.json"))]


def open_model(name: str, scenario: str | None, settings: list[str] | None) -> Model:
    """The model that MODEL, ``--scenario`` and ``--set`` describe. ``--set`` wins over the scenario."""
    values, model = parse_settings(settings), load(name)
    return (model if scenario is None else model.scenario(scenario)).with_values(values)


def parse_settings(settings: list[str] | None) -> dict[str, float | str]:
    """The values of ``--set``, by name."""
    values: dict[str, float | str] = {}
    for setting in settings or ():
        target, value, *_ = (part.strip() for part in [*split_outside(setting, "=", 1), ""])
        if not (target and value):
            raise WabahError(Message("cli.bad_set", text=setting))
        if doubt := doubt_of_number(value):
            watcher().notice(doubt)
        values[target] = value
    return values
