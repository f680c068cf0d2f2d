"""``wabah threshold``"""

from typing import Annotated

from typer import Argument, Option

from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.options import (
    Cases,
    Json,
    Method,
    ModelName,
    Posterior,
    Scenario,
    Seed,
    Settings,
    Threads,
    Until,
    open_model,
)
from wabah.app.cli.targets import Chance, Output, Ranges, Target, ranges_of
from wabah.base.messages import Message


def command(
    model: ModelName,
    parameter: Annotated[str, Argument(metavar="PARAMETER", help=Message("threshold.parameter"))],
    second: Annotated[str | None, Argument(metavar="PARAMETER2", help=Message("threshold.second"))] = None,
    target: Target = None,
    chance: Chance = None,
    ranges: Ranges = None,
    scenario: Scenario = None,
    settings: Settings = None,
    posterior: Posterior = None,
    draws: Annotated[int | None, Option("--draws", metavar="N", help=Message("draws.help_draws"))] = None,
    until: Until = None,
    cases: Cases = None,
    method: Method = "auto",
    runs: Annotated[int | None, Option("--runs", metavar="N", help=Message("threshold.runs"))] = None,
    seed: Seed = None,
    threads: Threads = None,
    output: Output = None,
    json: Json = False,
) -> None:
    chosen, spans = open_model(model, scenario, settings), ranges_of(ranges, parameter)
    check_outputs("threshold", output)

    from wabah.decisions.thresholds.finding import threshold

    result = threshold(
        chosen,
        parameter,
        second,
        target=target,
        chance=chance,
        ranges=spans,
        until=until,
        cases=cases,
        method=method,
        runs=runs,
        seed=seed,
        threads=threads,
        posterior=posterior,
        draws=draws,
    )
    answer(result, output, json=json)
