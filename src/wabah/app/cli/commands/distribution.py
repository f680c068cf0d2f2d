"""``wabah distribution``"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.options import Json, ModelName, Scenario, Settings, open_model
from wabah.base.messages import Message


def command(
    model: ModelName,
    scenario: Scenario = None,
    settings: Settings = None,
    at: Annotated[list[float] | None, Option("--at", metavar="TIME", help=Message("distribution.at"))] = None,
    dt: Annotated[float | None, Option("--dt", metavar="TIME", help=Message("distribution.dt"))] = None,
    tolerance: Annotated[
        float | None, Option("--tolerance", metavar="X", help=Message("distribution.tolerance"))
    ] = None,
    max_states: Annotated[
        int | None, Option("--max-states", metavar="N", help=Message("distribution.max_states"))
    ] = None,
    no_ending: Annotated[bool, Option("--no-ending", help=Message("distribution.no_ending"))] = False,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=Message("distribution.file"))] = None,
    json: Json = False,
) -> None:
    chosen = open_model(model, scenario, settings)
    check_outputs("distribution", output)

    from wabah.theory.master.solution import distribution

    limits: dict[str, Any] = {"tolerance": tolerance, "max_states": max_states}
    given = {name: value for name, value in limits.items() if value is not None}
    result = distribution(chosen, at=at, dt=dt, ending=not no_ending, **given)
    answer(result, output, json=json)
