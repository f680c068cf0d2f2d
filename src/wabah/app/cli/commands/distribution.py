"""``wabah distribution``"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from wabah.app.cli import terminal
from wabah.app.cli.answering import check_outputs, written
from wabah.app.cli.options import Json, ModelName, Scenario, Settings, open_model
from wabah.base.messages import Message
from wabah.reports.blocks import Paragraph, warned
from wabah.reports.export import RUN_SUFFIXES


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
    check_outputs(RUN_SUFFIXES, output)

    from wabah.reports.distribution.files import save_distribution
    from wabah.reports.distribution.words import distribution_blocks, provenance
    from wabah.theory.master.solution import distribution

    limits: dict[str, Any] = {"tolerance": tolerance, "max_states": max_states}
    given = {name: value for name, value in limits.items() if value is not None}
    result = distribution(chosen, at=at, dt=dt, ending=not no_ending, **given)
    if output is not None:
        save_distribution(chosen, result, output, terminal.language())
    if json:
        terminal.show_json(result.to_dict(terminal.language()))
    elif output is not None:
        terminal.show(Paragraph(provenance(result)), *warned(result.warnings), *written(output))
    else:
        terminal.show(*distribution_blocks(chosen, result))
