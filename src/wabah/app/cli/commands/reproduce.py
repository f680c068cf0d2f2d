"""``wabah reproduce``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wabah.app.cli import terminal
from wabah.app.cli.answering import check_outputs, written
from wabah.app.cli.options import Json
from wabah.base.messages import Message


def command(
    study: Annotated[str | None, Argument(metavar="[STUDY]", help=Message("studies.study_help"))] = None,
    seed: Annotated[int | None, Option("--seed", metavar="N", help=Message("studies.seed_help"))] = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=Message("studies.file_help"))] = None,
    json: Json = False,
) -> None:
    from wabah.reports.model_report import PAGE_SUFFIXES
    from wabah.reports.studies import reproduce, reproduction_blocks

    check_outputs(PAGE_SUFFIXES, output)
    result, lang = reproduce(study, seed=seed), terminal.language()
    if output is not None:
        result.save(output, lang)
    if json:
        terminal.show_json(result.to_list(lang))
    else:
        terminal.show(*reproduction_blocks(result), *written(output))
