"""``wabah new``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wabah.app.cli import terminal
from wabah.app.cli.options import Scenario, Settings, open_model
from wabah.base.messages import Message
from wabah.library import models
from wabah.library.conversion import DEFAULT_START, new
from wabah.reports.blocks import Paragraph


def command(
    file: Annotated[Path, Argument(metavar="FILE", help=Message("cli.new_file"))],
    start: Annotated[
        str, Option("--from", metavar="NAME", help=Message("cli.new_from", name=DEFAULT_START))
    ] = DEFAULT_START,
    scenario: Scenario = None,
    settings: Settings = None,
    force: Annotated[bool, Option("--force", help=Message("cli.force"))] = False,
) -> None:
    new(file, open_model(start, scenario, settings), force=force)
    word = f"./{file}" if str(file) in models() else f'"{file}"' if " " in str(file) else str(file)
    terminal.show(Paragraph(Message("cli.new_written", path=str(file), word=word)))
