"""What matters, how much of each control is enough, and how the scenarios compare."""

from wabah.base.messages import Message
from wabah.reports.blocks import Block, Paragraph, Section, warned
from wabah.reports.decisions.comparison import comparison_blocks
from wabah.reports.decisions.threshold import thresholds_table
from wabah.reports.model_report.findings import Findings
from wabah.reports.sensitivity import elasticity_blocks


def section(found: Findings) -> Section | None:
    model, advice = found.model, found.advice
    blocks: list[Block] = []
    if advice.elasticities:
        blocks.append(Section(Message("compare.report_matters"), elasticity_blocks(model, advice.elasticities)))
    if advice.thresholds:
        warnings = warned(warning for each in advice.thresholds for warning in each.warnings)
        table, note = thresholds_table(model, advice.thresholds), Paragraph(Message("compare.report_r0"), "note")
        blocks.append(Section(Message("compare.report_enough"), [table, *warnings, note]))
    if advice.comparison:
        blocks.append(Section(Message("compare.kind"), comparison_blocks(model, advice.comparison, lead=False)))
    blocks += [Paragraph(note, "note") for note in advice.notes]
    return Section(Message("compare.report_title"), blocks) if blocks else None
