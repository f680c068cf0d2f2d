"""``wabah klb``"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from wabah import TABLE
from wabah.app.cli import terminal
from wabah.app.cli.answering import answer, check_outputs, copy_for_editing
from wabah.app.cli.mapping import BoundaryFile, Matches, given_location
from wabah.app.cli.options import Json, Seed
from wabah.app.cli.reading import NewDisease, Read, Rules, SameMonth, read_counts, reads_cases
from wabah.base.errors import WabahError
from wabah.base.files import check_output
from wabah.base.messages import Message
from wabah.base.result import Result
from wabah.library.rules import DEFAULT_RULES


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
    boundaries: BoundaryFile = None,
    matches: Matches = None,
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
    from wabah.reports.klb import KlbReport, presenter
    from wabah.surveillance.klb.assessment import assess
    from wabah.surveillance.klb.rules import load_rules, rules_text

    if not evaluate and (sizes or (length, runs, seed) != (None, None, None)):
        raise WabahError(Message("evaluation.needs_flag"))
    chosen = load_rules(rules)
    if copy_rules:
        copy_for_editing(rules_text(rules), copy_rules, ".toml", "klb.copied")
        return
    check_outputs("klb", output)
    if indicators:
        check_output(indicators, TABLE)
    data = read_counts(read)
    found = assess(data, chosen, new_disease=new_disease, same_month=same_month)
    for warning in found.warnings[len(data.warnings) :]:
        terminal.tell(Message("reading.warning", text=warning))
    result: Result = KlbReport(found, given_location(data, boundaries, matches))
    if evaluate:
        from wabah.decisions.evaluation import study
        from wabah.reports.klb.evaluation import KlbEvaluation

        result = KlbEvaluation(study.evaluate(found, sizes=sizes or None, length=length, runs=runs, seed=seed))
    if indicators:
        presenter.save_indicators(found, indicators, terminal.language())
    answer(result, output, json=json, saved=[indicators])
