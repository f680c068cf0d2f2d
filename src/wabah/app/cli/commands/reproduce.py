"""``wabah reproduce``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.options import Json
from wabah.base.messages import Message


def command(
    study: Annotated[str | None, Argument(metavar="[STUDY]", help=Message("studies.study_help"))] = None,
    seed: Annotated[int | None, Option("--seed", metavar="N", help=Message("studies.seed_help"))] = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=Message("studies.file_help"))] = None,
    json: Json = False,
) -> None:
    from wabah.reports.studies import reproduce

    check_outputs("reproduce", output)
    answer(reproduce(study, seed=seed), output, json=json)
