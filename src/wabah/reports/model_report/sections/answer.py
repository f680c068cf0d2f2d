"""The answer, in plain words."""

from wabah.base.messages import Message, sentences
from wabah.reports.analysis import headlines, meaning, verdict, warnings
from wabah.reports.blocks import Block, Headline, Headlines, Paragraph, Section, warned
from wabah.reports.model_report.findings import Opening
from wabah.reports.model_report.peaks import Peak, find_peak
from wabah.reports.wording import figure, moment, named, rounded, sum_name


def section(found: Opening) -> Section:
    analysis = found.analysis
    blocks: list[Block] = []
    if answer := verdict(found.model, analysis):
        blocks.append(Paragraph(answer, "lead"))
    figures = [*headlines(analysis), *(_headline(found, peak) for peak in found.peaks[:1])]
    if figures:
        blocks.append(Headlines(figures))
    blocks += meaning(analysis)
    blocks += [Paragraph(_in_words(found, peak)) for peak in found.peaks]
    blocks += warned(found.notes)
    blocks += warnings(analysis)
    return Section(Message("answer.title"), blocks)


def _short(value: float) -> float:
    return rounded(value, 3)


def _name(found: Opening, peak: Peak) -> str:
    first, *others = peak.compartments
    return sum_name(peak.compartments) if others else named(first, found.model.compartments[first].title)


def _headline(found: Opening, peak: Peak) -> Headline:
    when = moment(_short(peak.time[1]), found.model.time_unit)
    note = "answer.peak_rising" if peak.at_end else "answer.peak_start" if peak.time[1] == 0 else "answer.peak_at"
    label = Message("answer.highest" if peak.at_end else "answer.peak", name=_name(found, peak))
    timing = Message(note, moment=when)
    if found.runs is not None:  # the two medians can lie far apart, and a small change of a value may swap them
        timing = Message("answer.of_outbreaks" if peak.outbreaks_only else "answer.of_runs", when=timing)
    return Headline(label, figure(_short(peak.size[1])), timing)


def _in_words(found: Opening, peak: Peak) -> str:
    model, names = found.model, peak.compartments
    name = _name(found, peak)

    def course(peak: Peak) -> str:
        key = "answer.rises" if peak.at_end else "answer.never_rises" if peak.time[1] == 0 else "answer.peaks"
        return Message(key, size=_short(peak.size[1]), moment=moment(_short(peak.time[1]), model.time_unit))

    if found.runs is None:
        return Message("answer.ode_course", name=name, course=course(peak))
    (low, _, high), (early, _, late) = map(_short, peak.size), map(_short, peak.time)
    spread: str = Message("answer.size_range", low=low, high=high)
    if peak.some_at_end and not peak.at_end:
        spread = sentences(spread, Message("answer.some_rising"))
    elif not peak.at_end and peak.time[1] > 0:
        times = {"early": moment(early, model.time_unit), "late": moment(late, model.time_unit)}
        spread = Message("answer.peak_range", low=low, high=high, **times)
    return sentences(
        Message("answer.outbreak_course" if peak.outbreaks_only else "answer.course", name=name, course=course(peak)),
        spread if peak.runs >= 20 and low < high else "",
        Message("answer.ode_too", course=course(find_peak(model, found.ode, names))) if found.ode is not None else "",
    )
