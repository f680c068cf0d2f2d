"""An assessment as one page."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from wabah.base.messages import Message
from wabah.reports.blocks import Block, Cell, Gallery, Page, Paragraph, Picture, Section, Table
from wabah.reports.figures import inline_svg
from wabah.reports.klb import background, heat_map, latest, plots, words
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.verdict import latest_verdict

_FINDINGS, _PLACES, _STRETCHES = 20, 1000, 8


def klb_page(found: Assessment) -> Page:
    verdict, own = latest_verdict(found), found.own
    opening = [
        *latest.verdict_blocks(found, verdict),
        *([Paragraph(Message("klb.see_warnings", n=len(found.warnings)), "warning")] if found.warnings else []),
        background.headlines(found),
        *latest.place_tables(found, _FINDINGS),
        latest.criteria_table(found),
        Paragraph(Message("klb.officials"), "note"),
    ]
    course: list[Block] = [
        picture(found, plots.draw_series, Message("klb.series_caption")),
        background.history_table(found, _STRETCHES),
        *background.years_table(found),
    ]
    heat = [picture(found, heat_map.draw_heat_map, heat_map.caption(found))] if heat_map.has_heat_map(found) else []
    channel = Message("klb.channel_caption") if plots.channel_counts(found) else ""
    sections: dict[str, list[Block]] = {
        "klb.section_verdict": opening,
        "klb.section_course": course if found.others else [course[0], *heat, *course[1:]],
        "klb.section_channel": [picture(found, plots.draw_channel, channel)] if channel else [],
        "klb.section_places": [*heat] if found.others else [],
        "klb.section_chance": background.chance_blocks(found),
        "klb.section_rules": [Paragraph(words.notice(found.rules)), rules_table(found)],
        "klb.section_all_places": background.places_table(found, verdict, _PLACES) if found.others else [],
        "klb.section_reading": [*(Paragraph(w, "warning") for w in found.warnings), *map(Paragraph, found.notes)],
    }
    period = words.period_name(own.calendar, found.latest)
    name = "" if found.parts else own.places[found.whole]
    title = Message("klb.place_and_period", place=name, period=period) if name else period
    span = {"scale": Message(words.SCALE_KEYS[own.calendar.scale]), "first": own.labels[0], "last": own.labels[-1]}
    about = [Message("klb.about", n=len(own.places) - bool(found.parts), **span), words.rules_name(found.rules)]
    return Page(Message("klb.kind"), title, about, [Section(Message(k), v) for k, v in sections.items() if v])


def picture(found: Assessment, draw: Callable[[Assessment, str], Figure], caption: str) -> Gallery:
    return Gallery([Picture("", partial(inline_svg, partial(draw, found)))], caption=caption, wide=True)


def rules_table(found: Assessment) -> Table:
    rows: list[list[Cell]] = []
    for rule in found.rules.criteria:
        scales = []
        for sheet in (sheet for sheet in found.sheets if sheet.rule is rule):
            name = Message(words.SCALE_KEYS[sheet.counts.calendar.scale])
            scales.append(Message("klb.indicative", status=name) if sheet.indicative else name)
        rows.append([words.short_name(rule), words.definition(rule), Message("klb.list", items=scales)])
    return Table([Message("klb.criterion"), Message("klb.met_when"), Message("klb.applied_to")], rows)
