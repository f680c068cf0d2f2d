"""``wabah cases``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from wabah.app.cli import terminal
from wabah.app.cli.answering import check_outputs
from wabah.app.cli.options import Json
from wabah.app.cli.reading import Read, reads_cases
from wabah.base.messages import Message, translate
from wabah.base.result import warning_fields


@reads_cases
def command(
    read: Read,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help=Message("reading.output"))] = None,
    keep: Annotated[list[str] | None, Option("--keep", metavar="WHAT", help=Message("reading.keep"))] = None,
    json: Json = False,
) -> None:
    from wabah.reports.spreadsheet import csv_text, write_csv
    from wabah.surveillance.reading.read import exported, tidy_table

    check_outputs("read_cases", output)
    table = exported(tidy_table(read(keep=keep)))
    if output and output.suffix.lower() == ".xlsx":
        from wabah.reports.workbook import write_tidy_xlsx

        write_tidy_xlsx(output, table, terminal.language())
    elif output:
        write_csv(output, [table])
    if json:
        lang = terminal.language()
        said = {"notes": [translate(note, lang) for note in table.attrs["notes"]]}
        said |= warning_fields(table.attrs["warnings"], lang)
        terminal.show_json({"rows": table.to_dict("records"), "account": table.attrs["account"], **said})
    elif not output:
        terminal.write_data(csv_text(table))
