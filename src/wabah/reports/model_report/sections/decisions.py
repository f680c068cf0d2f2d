"""What matters, how much of each control is enough, and how the scenarios compare."""

from dataclasses import replace

from wabah.base.messages import Message
from wabah.reports.blocks import Block, Paragraph, Section, warned
from wabah.reports.decisions.comparison import comparison_blocks
from wabah.reports.decisions.threshold import this_outbreak, thresholds_table
from wabah.reports.model_report.findings import Findings
from wabah.reports.sensitivity import elasticity_blocks
from wabah.theory.early.basis import common_symbol


def section(found: Findings) -> Section | None:
    model, advice = found.model, found.advice
    blocks: list[Block] = []
    told = set(found.analysis.warnings)  # the page says each warning once
    if slopes := advice.elasticities:
        slopes = replace(slopes, warnings=tuple(each for each in slopes.warnings if each not in told))
        blocks.append(Section(Message("compare.report_matters"), elasticity_blocks(model, slopes)))
        told.update(slopes.warnings)
    if advice.thresholds:
        results = advice.thresholds
        first = [each._objection.text for each in results if each._objection]
        rest = dict.fromkeys(w for each in results for w in each.warnings if w not in told and w not in first)
        instead = [block for each in results for block in this_outbreak(model, each)]
        note = Paragraph(Message("compare.report_r0", r=common_symbol(each.target._symbol for each in results)), "note")
        enough = [*warned(first), thresholds_table(model, results), *instead, *warned(rest), note]
        blocks.append(Section(Message("compare.report_enough"), enough))
        told.update(rest)
    if advice.comparison:
        blocks.append(
            Section(Message("compare.kind"), comparison_blocks(model, advice.comparison, lead=False, told=told))
        )
    blocks += [Paragraph(note, "note") for note in advice.notes]
    return Section(Message("compare.report_title"), blocks) if blocks else None
