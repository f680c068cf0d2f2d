"""``wabah simulate``"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from wabah.app.cli import terminal
from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.options import (
    Json,
    Method,
    ModelName,
    Posterior,
    Scenario,
    Scheduler,
    Seed,
    Settings,
    Threads,
    Until,
    open_model,
)
from wabah.base.messages import Message
from wabah.base.result import warning_fields
from wabah.model.definition import Model


def command(
    model: ModelName,
    scenario: Scenario = None,
    settings: Settings = None,
    posterior: Posterior = None,
    method: Method = "auto",
    runs: Annotated[int | None, Option("--runs", metavar="N", help=Message("cli.simulate_runs"))] = None,
    until: Until = None,
    every: Annotated[float | None, Option("--every", metavar="TIME", help=Message("cli.every"))] = None,
    dt: Annotated[float | None, Option("--dt", metavar="TIME", help=Message("cli.dt"))] = None,
    tolerance: Annotated[float | None, Option("--tolerance", metavar="X", help=Message("cli.tolerance"))] = None,
    record: Annotated[list[str] | None, Option("--record", metavar="NAME", help=Message("cli.record"))] = None,
    sum_over: Annotated[list[str] | None, Option("--sum-over", metavar="STRATUM", help=Message("cli.sum_over"))] = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=Message("cli.runs_file"))] = None,
    json: Json = False,
) -> None:
    chosen = open_model(model, scenario, settings)
    check_outputs("simulate", output)

    asked: dict[str, Any] = {"until": until, "every": every, "runs": runs, "method": method, "seed": seed}
    asked |= {"threads": threads, "dt": dt, "tolerance": tolerance, "client": scheduler}
    if output is None and method != "ode" and not (chosen.is_compact or record or sum_over or posterior):
        _show_summary(chosen, asked, json)
        return

    from wabah.engines.output.runs import Runs, check_plot
    from wabah.engines.simulation import plain_runs

    check_plot(output, record)
    summed = _names(sum_over)
    if output is None and not record:  # only totals are shown
        summed = [*(summed or ()), *chosen.strata] or None
    data = plain_runs(chosen, **asked, record=_names(record), sum_over=summed, posterior=posterior)
    answer(Runs(chosen, data), output, json=json)


def _names(given: list[str] | None) -> list[str] | None:
    return [each.strip() for text in given for each in text.split(",")] if given else None


def _show_summary(model: Model, asked: dict[str, Any], json: bool) -> None:
    """The runs are reduced as they come, so that any number of them fits in memory."""
    from wabah.decisions.sweeps.running import SweepRequest, run_sweep
    from wabah.reports.sweeps.summary import runs_blocks, runs_summary

    data = run_sweep(SweepRequest(model=model, over_time=False, **asked))
    if json:
        terminal.show_json(runs_summary(data) | warning_fields((), "en"))
    else:
        terminal.show(*runs_blocks(model, data))
