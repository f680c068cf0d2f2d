"""``wabah trend``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.options import Json
from wabah.app.cli.reading import Read, read_counts, reads_cases
from wabah.base.messages import Message


@reads_cases
def command(
    read: Read,
    method: Annotated[str, Option("--method", metavar="NAME", help=Message("trend.method"))] = "pchip",
    start: Annotated[str | None, Option("--from", metavar="PERIOD", help=Message("trend.from"))] = None,
    end: Annotated[str | None, Option("--to", metavar="PERIOD", help=Message("trend.to"))] = None,
    at: Annotated[list[str] | None, Option("--at", metavar="X", help=Message("trend.at"))] = None,
    seed: Annotated[int | None, Option("--seed", metavar="N", help=Message("trend.seed"))] = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=Message("trend.output"))] = None,
    json: Json = False,
) -> None:
    check_outputs("trend", output)

    from wabah.surveillance.trends.analysis import trend
    from wabah.surveillance.trends.curves import check_method

    check_method(method)
    result = trend(read_counts(read), method=method, start=start, end=end, at=at, seed=seed)
    answer(result, output, json=json)
