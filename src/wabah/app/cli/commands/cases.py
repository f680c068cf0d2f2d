"""``wabah cases``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from wabah.app.cli import terminal
from wabah.app.cli.answering import check_outputs
from wabah.app.cli.options import Json
from wabah.app.cli.reading import Read, reads_cases
from wabah.base.files import write_text
from wabah.base.messages import Message, translate


@reads_cases
def command(
    read: Read,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help=Message("reading.output"))] = None,
    keep: Annotated[list[str] | None, Option("--keep", metavar="WHAT", help=Message("reading.keep"))] = None,
    json: Json = False,
) -> None:
    from wabah.reports.spreadsheet import csv_text
    from wabah.surveillance.reading.read import exported, tidy_table

    check_outputs((".csv",), output)
    table = exported(tidy_table(read(keep=keep)))
    if output:
        write_text(output, csv_text(table))
    if json:
        said = {
            key: [translate(text, terminal.language()) for text in table.attrs[key]] for key in ("notes", "warnings")
        }
        terminal.show_json({"rows": table.to_dict("records"), "account": table.attrs["account"], **said})
    elif not output:
        terminal.write_data(csv_text(table))
