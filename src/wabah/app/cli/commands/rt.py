"""``wabah rt``"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.options import Json
from wabah.app.cli.reading import Read, read_counts, reads_cases
from wabah.base.errors import WabahError
from wabah.base.messages import Message


@reads_cases
def command(
    read: Read,
    interval: Annotated[str | None, Option("--serial-interval", metavar="MEAN,SD", help=Message("rt.help_si"))] = None,
    window: Annotated[int, Option("--window", metavar="DAYS", help=Message("rt.help_window"))] = 7,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=Message("trend.output"))] = None,
    json: Json = False,
) -> None:
    if interval is None:
        raise WabahError(Message("rt.needs_interval"))
    check_outputs("rt", output)

    from wabah.inference.rt.analysis import check_settings, rt
    from wabah.inference.rt.counts import read_for_rt

    check_settings(interval, window)
    result = rt(read_counts(partial(read, reader=read_for_rt)), serial_interval=interval, window=window)
    answer(result, output, json=json)
