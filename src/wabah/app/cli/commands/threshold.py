"""``wabah threshold``"""

from functools import partial
from typing import Annotated

from typer import Argument, Option

from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.options import Cases, Json, Method, ModelName, Scenario, Seed, Settings, Threads, Until, open_model
from wabah.app.cli.targets import Chance, Output, Ranges, Target, ranges_of
from wabah.base.messages import Message
from wabah.reports.decisions.files import SUFFIXES


def command(
    model: ModelName,
    parameter: Annotated[str, Argument(metavar="PARAMETER", help=Message("threshold.parameter"))],
    second: Annotated[str | None, Argument(metavar="PARAMETER2", help=Message("threshold.second"))] = None,
    target: Target = None,
    chance: Chance = None,
    ranges: Ranges = None,
    scenario: Scenario = None,
    settings: Settings = None,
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
    check_outputs(SUFFIXES, output)

    from wabah.decisions.thresholds.finding import threshold
    from wabah.reports.decisions.threshold import save_threshold, threshold_blocks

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
    )
    answer(result, partial(threshold_blocks, chosen), partial(save_threshold, chosen), output, json)
