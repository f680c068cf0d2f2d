"""``wabah compare``"""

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
from wabah.app.cli.targets import Chance, Output, Ranges, Target, costs_of, ranges_of
from wabah.base.messages import Message


def command(
    model: ModelName,
    options: Annotated[list[str] | None, Argument(metavar="SCENARIO", help=Message("compare.options"))] = None,
    costs: Annotated[list[str] | None, Option("--cost", metavar="NAME=COST", help=Message("compare.costs"))] = None,
    target: Target = None,
    chance: Chance = None,
    ranges: Ranges = None,
    doses: Annotated[int | None, Option("--doses", metavar="N", help=Message("doses.help_doses"))] = None,
    over: Annotated[str | None, Option("--over", metavar="STRATUM", help=Message("doses.help_over"))] = None,
    vaccinate: Annotated[
        str | None, Option("--vaccinate", metavar="MOVE", help=Message("doses.help_vaccinate"))
    ] = None,
    efficacy: Annotated[float | None, Option("--efficacy", metavar="P", help=Message("doses.help_efficacy"))] = None,
    scenario: Scenario = None,
    settings: Settings = None,
    posterior: Posterior = None,
    until: Until = None,
    cases: Cases = None,
    method: Method = "auto",
    runs: Annotated[int | None, Option("--runs", metavar="N", help=Message("compare.runs"))] = None,
    seed: Seed = None,
    threads: Threads = None,
    output: Output = None,
    json: Json = False,
) -> None:
    chosen, prices, spans = open_model(model, scenario, settings), costs_of(costs), ranges_of(ranges, "")
    check_outputs("compare", output)

    from wabah.decisions.comparison.scenarios import compare

    result = compare(
        chosen,
        options,
        costs=prices,
        target=target,
        chance=chance,
        ranges=spans,
        doses=doses,
        over=over,
        vaccinate=vaccinate,
        efficacy=efficacy,
        until=until,
        cases=cases,
        method=method,
        runs=runs,
        seed=seed,
        threads=threads,
        posterior=posterior,
    )
    answer(result, output, json=json)
