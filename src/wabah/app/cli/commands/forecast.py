"""``wabah forecast``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.mapping import BoundaryFile, Matches, given_location
from wabah.app.cli.options import Json, Scenario, Seed, Settings, open_model
from wabah.app.cli.reading import NewDisease, Read, Rules, SameMonth, read_counts, reads_cases
from wabah.base.errors import WabahError
from wabah.base.files import check_output
from wabah.base.messages import Message
from wabah.library.rules import DEFAULT_RULES


@reads_cases
def command(
    read: Read,
    backtest: Annotated[bool, Option("--backtest", help=Message("forecast.help_backtest"))] = False,
    as_of: Annotated[str | None, Option("--as-of", metavar="PERIOD", help=Message("forecast.help_as_of"))] = None,
    model: Annotated[str | None, Option("--model", metavar="MODEL", help=Message("forecast.help_model"))] = None,
    scenario: Scenario = None,
    settings: Settings = None,
    rules: Rules = DEFAULT_RULES,
    new_disease: NewDisease = False,
    same_month: SameMonth = False,
    boundaries: BoundaryFile = None,
    matches: Matches = None,
    covariates: Annotated[
        str | None, Option("--covariates", metavar="FILE", help=Message("forecast.help_covariates"))
    ] = None,
    seed: Seed = None,
    hub: Annotated[Path | None, Option("--hub", metavar="FILE", help=Message("forecast.help_hub"))] = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=Message("trend.output"))] = None,
    json: Json = False,
) -> None:
    check_outputs("forecast", output)
    if hub:
        check_output(hub, (".csv",))
        if output and hub.resolve() == output.resolve():
            raise WabahError(Message("forecast.same_file", path=str(hub)))
    if model is None and (scenario is not None or settings):
        raise WabahError(Message("forecast.needs_model"))
    candidate = None if model is None else open_model(model, scenario, settings)

    from wabah.inference.forecasting.analysis import forecast
    from wabah.reports.spreadsheet import write_csv

    data = read_counts(read)
    result = forecast(
        data,
        as_of=as_of,
        backtest=backtest,
        model=candidate,
        rules=rules,
        new_disease=new_disease,
        same_month=same_month,
        seed=seed,
        boundaries=given_location(data, boundaries, matches),
        covariates=covariates,
    )
    if hub:
        write_csv(hub, [result.to_hub()])
    answer(result, output, json=json, saved=[hub])
