"""``wabah klb``"""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from wabah.app.cli import terminal
from wabah.app.cli.answering import check_outputs, written
from wabah.app.cli.options import Json, Seed
from wabah.app.cli.reading import NewDisease, Read, Rules, SameMonth, read_counts, reads_cases
from wabah.base.errors import WabahError
from wabah.base.files import write_text
from wabah.base.messages import Message
from wabah.library.rules import DEFAULT_RULES
from wabah.reports.blocks import Paragraph
from wabah.reports.export import check_output

if TYPE_CHECKING:
    from wabah.decisions.evaluation.results import Evaluation


@partial(reads_cases, optional=True)  # --copy-rules needs no FILE
def command(
    read: Read,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help=Message("klb.help_output"))] = None,
    indicators: Annotated[
        Path | None, Option("--indicators", metavar="FILE", help=Message("klb.help_indicators"))
    ] = None,
    json: Json = False,
    rules: Rules = DEFAULT_RULES,
    copy_rules: Annotated[Path | None, Option("--copy-rules", metavar="FILE", help=Message("klb.help_copy"))] = None,
    new_disease: NewDisease = False,
    same_month: SameMonth = False,
    evaluate: Annotated[bool, Option("--evaluate", help=Message("evaluation.help"))] = False,
    sizes: Annotated[
        list[float] | None, Option("--outbreak-size", metavar="TIMES", help=Message("evaluation.help_size"))
    ] = None,
    length: Annotated[
        int | None, Option("--outbreak-length", metavar="N", help=Message("evaluation.help_length"))
    ] = None,
    runs: Annotated[int | None, Option("--runs", metavar="N", help=Message("evaluation.help_runs"))] = None,
    seed: Seed = None,
) -> None:
    from wabah.reports.klb import files
    from wabah.reports.klb.background import summary
    from wabah.surveillance.klb.assessment import assess
    from wabah.surveillance.klb.rules import load_rules

    if not evaluate and (sizes or (length, runs, seed) != (None, None, None)):
        raise WabahError(Message("evaluation.needs_flag"))
    chosen = load_rules(rules)
    if copy_rules:
        _copy(rules, copy_rules)
        return
    check_outputs(files.SUFFIXES, output)
    check_outputs((".csv",), indicators)
    data, lang = read_counts(read), terminal.language()
    found = assess(data, chosen, new_disease=new_disease, same_month=same_month)
    for warning in found.warnings[len(data.warnings) :]:
        terminal.tell(Message("reading.warning", text=warning))
    evaluation = None
    if evaluate:
        from wabah.decisions.evaluation import study

        evaluation = study.evaluate(found, sizes=sizes or None, length=length, runs=runs, seed=seed)
    if indicators:
        files.save_tables(found, files.indicator_tables(found), indicators)
    lines = written(output, indicators)
    if evaluation:
        _show_evaluation(evaluation, output, lines, json=json)
        return
    if output:
        files.save(found, output, lang)
    if json:
        for piece in files.json_pieces(found, lang):
            terminal.write(piece)
        return
    terminal.show(*summary(found), *(lines or [Paragraph(Message("klb.more_in_page"), "note")]))


def _show_evaluation(result: "Evaluation", output: Path | None, lines: list[Paragraph], *, json: bool) -> None:
    from wabah.reports.klb.evaluation import files, tables

    if output:
        files.save(result, output, terminal.language())
    if json:
        terminal.show_json(files.as_dict(result, terminal.language()))
    else:
        terminal.show(*tables.summary(result), *(lines or [Paragraph(Message("evaluation.more_in_page"), "note")]))


def _copy(rules: str, path: Path) -> None:
    from wabah.surveillance.klb.rules import rules_text

    check_output(path, (".toml",))
    if os.path.lexists(path):
        raise WabahError(Message("klb.copy_exists", path=str(path)))
    write_text(path, rules_text(rules))
    terminal.show(Paragraph(Message("klb.copied", path=str(path))))
