"""An assessment as one page, and the parts that other pages share."""

from functools import partial

from wabah.base.messages import Message
from wabah.reports.blocks import Block, Cell, Page, Paragraph, Table, filled_sections, warned
from wabah.reports.figures import wide_plot
from wabah.reports.klb import background, heat_map, latest, plots, words
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.verdict import latest_verdict

FINDINGS, MOST_LISTED, STRETCHES = 20, 1000, 8


def klb_page(found: Assessment) -> Page:
    verdict, own = latest_verdict(found), found.own
    opening = [
        *latest.verdict_blocks(found, verdict),
        *([Paragraph(Message("klb.see_warnings", n=len(found.warnings)), "warning")] if found.warnings else []),
        background.headlines(found),
        *latest.place_tables(found, FINDINGS),
        latest.criteria_table(found),
        Paragraph(Message("klb.officials"), "note"),
    ]
    heat = heat_blocks(found)
    sections: dict[str, list[Block]] = {
        "klb.section_verdict": opening,
        "klb.section_course": [
            series_plot(found),
            *([] if found.others else heat),
            background.history_table(found, STRETCHES),
            *background.years_table(found),
        ],
        "klb.section_channel": channel_blocks(found),
        "klb.section_places": heat if found.others else [],
        "klb.section_chance": background.chance_blocks(found),
        "klb.section_rules": rules_blocks(found),
        "klb.section_all_places": background.places_table(found, verdict, MOST_LISTED) if found.others else [],
        "klb.section_reading": reading_blocks(found),
    }
    period = words.period_name(own.calendar, found.latest)
    name = "" if found.parts else own.places[found.whole]
    title = Message("klb.place_and_period", place=name, period=period) if name else period
    span = {"scale": Message(words.SCALE_KEYS[own.calendar.scale]), "first": own.labels[0], "last": own.labels[-1]}
    about = [Message("klb.about", n=len(own.places) - bool(found.parts), **span), words.rules_name(found.rules)]
    return Page(Message("klb.kind"), title, about, filled_sections(sections))


def series_plot(found: Assessment) -> Block:
    return wide_plot(partial(plots.draw_series, found), Message("klb.series_caption"))


def heat_blocks(found: Assessment) -> list[Block]:
    if not heat_map.has_heat_map(found):
        return []
    return [wide_plot(partial(heat_map.draw_heat_map, found), heat_map.caption(found))]


def channel_blocks(found: Assessment) -> list[Block]:
    if not plots.channel_counts(found):
        return []
    return [wide_plot(partial(plots.draw_channel, found), Message("klb.channel_caption"))]


def rules_blocks(found: Assessment) -> list[Block]:
    rows: list[list[Cell]] = []
    for rule in found.rules.criteria:
        sheets = (sheet for sheet in found.sheets if sheet.rule is rule)
        scales = [words.qualified(Message(words.SCALE_KEYS[s.counts.calendar.scale]), s.indicative) for s in sheets]
        rows.append([words.short_name(rule), words.definition(rule), Message("klb.list", items=scales)])
    columns = [Message("klb.criterion"), Message("klb.met_when"), Message("klb.applied_to")]
    return [Paragraph(words.notice(found.rules)), Table(columns, rows)]


def reading_blocks(found: Assessment) -> list[Block]:
    return [*warned(found.warnings), *map(Paragraph, found.notes)]
