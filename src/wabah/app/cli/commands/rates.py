"""``wabah rates``"""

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
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=Message("trend.output"))] = None,
    json: Json = False,
) -> None:
    check_outputs("rates", output)

    from wabah.surveillance.annual_rates import rates

    result = rates(read_counts(read))
    answer(result, output, json=json)
