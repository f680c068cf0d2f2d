"""An assessment to browse: the list of places, and any one series in full."""

from wabah.base.messages import Message
from wabah.decisions.policy.focus import seen_from, with_population
from wabah.reports.areas import warned
from wabah.reports.blocks import Block, Paragraph, Section
from wabah.reports.klb import background, heat_map, latest, plots, words
from wabah.reports.klb.page import picture, rules_table
from wabah.reports.wording import sentences
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.verdict import latest_verdict

MOST_LISTED = 1000
_FINDINGS, _STRETCHES = 20, 8


def browsed(found: Assessment, row: int, population: float | None) -> dict[str, list[Block]]:
    """The ``verdict`` of a series, all the ``places``, and the series' ``course``.

    ``population`` is that of the series, where the table has none.
    """
    verdict, one = latest_verdict(found), seen_from(found, row)
    rated = one if population is None else with_population(one, population)
    if row == found.whole:
        opening = latest.verdict_blocks(found, verdict)
    else:
        lead, *caveats = latest.own_sentences(one, verdict)
        opening = [Paragraph(lead, "lead"), *([Paragraph(sentences(*caveats))] if caveats else [])]
    reasons: list[Block] = [latest.criteria_table(one), Paragraph(Message("klb.officials"), "note")]
    overview = row == found.whole and bool(found.others)  # then the list comes before any reasons
    return {
        "verdict": [*opening, *warned(found.warnings), background.headlines(rated), *([] if overview else reasons)],
        "places": background.places_table(found, verdict, MOST_LISTED) if found.others else [],
        "course": [
            *([*latest.place_tables(found, _FINDINGS), *reasons] if overview else []),
            *_sections(one, rated, heat=row == found.whole and heat_map.has_heat_map(found)),
        ],
    }


def _sections(found: Assessment, rated: Assessment, *, heat: bool) -> list[Block]:
    course: list[Block] = [
        picture(found, plots.draw_series, Message("klb.series_caption")),
        *([picture(found, heat_map.draw_heat_map, heat_map.caption(found))] if heat else []),
        background.history_table(found, _STRETCHES),
        *background.years_table(rated),
    ]
    channel = Message("klb.channel_caption") if plots.channel_counts(found) else ""
    sections: dict[str, list[Block]] = {
        "klb.section_course": course,
        "klb.section_channel": [picture(found, plots.draw_channel, channel)] if channel else [],
        "klb.section_chance": background.chance_blocks(found)[:1],
        "klb.section_rules": [Paragraph(words.notice(found.rules)), rules_table(found)],
    }
    return [Section(Message(key), blocks) for key, blocks in sections.items() if blocks]
