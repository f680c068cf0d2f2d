"""The places most likely to need action, as the brief and the bulletin show them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.base.rounding import about, apportioned, unit_of
from wabah.decisions.policy.options import spread_of
from wabah.decisions.policy.priorities import ABOVE, FEWEST, Priorities, Priority
from wabah.reports.ahead import horizon_text, ranged
from wabah.reports.blocks import Block, Cell, Paragraph, Table
from wabah.reports.forecasting.words import chance_text
from wabah.reports.maps import Shading
from wabah.surveillance.reading.choices import some

_BREAKS = (10, 20, 33, 50)
_MOST_ROUNDED = 2 / 3  # of the cases, up to which the other places can take up the rounding of these
_MOST = 3  # places named for their cases, where none stands out


def whole_cases(ranking: Priorities) -> int:
    assert ranking.whole
    return about(spread_of(ranking.whole.paths.sum(axis=1))[1])


def shared_cases(ranking: Priorities, total: int) -> dict[str, int]:
    """The parts of the whole area's ``total`` that fall to the named and the worst places. Medians would not add up."""
    places = list(dict.fromkeys(each.place for each in (*ranking.named, *ranking.worst)))
    shares = [ranking.shares[place] for place in places]
    if sum(shares) <= _MOST_ROUNDED and unit_of(total, 2) > 1:
        return {place: about(total * share) for place, share in zip(places, shares, strict=True)}
    unit = unit_of(total * min(shares), 2)
    return dict(zip(places, apportioned(total, [*shares, max(1 - sum(shares), 0)], unit), strict=False))


def lead(ranking: Priorities) -> str:
    first = ranking.places[0]
    when = horizon_text(first.ahead)
    if not ranking.named:
        medians = {each.place: spread_of(each.totals)[1] for each in ranking.places}
        most = [
            place for place in sorted(medians, key=lambda place: -medians[place])[:_MOST] if medians[place] >= FEWEST
        ]
        largest = Message("where.most_cases", names=most) if 0 < len(most) < len(medians) else ""
        return sentences(Message("where.none", when=when, chance=chance_text(first.chance)), largest)
    names, more = [each.place for each in ranking.named], len(ranking.standing_out) - len(ranking.named)
    return sentences(Message("where.lead", when=when, names=names), Message("where.more", n=more) if more else "")


def note(rankings: Sequence[Priorities]) -> Paragraph:
    """What the chance is of, and what the tables' figures are."""
    said = [Message("where.meaning", above=ABOVE, fewest=FEWEST)]
    if any(len(each.named) > 1 for each in rankings):
        said.append(Message("where.order"))
    if any(each.named and each.whole for each in rankings):
        said.append(Message("where.parts"))
    if any(each.named and not each.whole for each in rankings):
        said.append(Message("where.medians"))
    if any(not place.years for each in rankings for place in each.named or each.places):
        said.append(Message("where.no_season"))
    if unranked := list(dict.fromkeys(place for each in rankings for place in each.unranked)):
        said.append(Message("where.unranked", names=some(unranked)))
    return Paragraph(sentences(*said), "note")


def table(ranking: Priorities) -> list[Block]:
    """The named places, the rest and the whole; nothing if no place stands out."""
    if not ranking.named:
        return []
    cases = _printed(ranking)
    rows: list[list[Cell]] = [
        [
            Message("klb.numbered", number=str(rank), name=each.place),
            chance_text(each.chance),
            about(each.usual),
            ranged(cases[each.place], spread_of(each.totals)),
        ]
        for rank, each in enumerate(ranking.named, 1)
    ]
    if ranking.whole:
        total, totals = whole_cases(ranking), ranking.whole.paths.sum(axis=1)
        rest = totals - np.sum([each.totals for each in ranking.named], axis=0)
        if rest.any():
            rows.append([Message("where.rest"), "", None, ranged(total - sum(cases.values()), spread_of(rest))])
        rows.append([Message("klb.whole_area"), "", None, ranged(total, spread_of(totals))])
    columns = [Message(key) for key in ("klb.place", "where.chance", "where.usual", "where.expected")]
    return [Table(columns, rows)]


def shading(ranking: Priorities, disease: str = "") -> Shading:
    when = horizon_text(ranking.places[0].ahead)
    when = Message("map.of_disease", disease=disease, period=when) if disease else when
    return Shading(
        Message("where.map_title", when=when),
        {each.place: round(100 * each.chance) for each in ranking.places},
        marks={each.place: str(rank) for rank, each in enumerate(ranking.named, 1)},
        unknown=Message("map.no_forecast"),
        percent_breaks=_BREAKS,
    )


def as_data(ranking: Priorities) -> dict[str, Any]:
    cases = _printed(ranking)

    def place(rank: int, each: Priority) -> dict[str, Any]:
        low, middle, high = spread_of(each.totals)
        return {
            "rank": rank,
            "place": each.place,
            "probability": each.chance,
            "stands_out": rank <= len(ranking.standing_out),
            "cases": {"median": middle, "interval": [low, high]},
            "printed_cases": cases.get(each.place),
            "usual": each.usual,
            "usual_years": each.years,
            "excess": each.excess,
            "population": each.population,
        }

    total = whole_cases(ranking) if ranking.whole else None
    return {
        "periods": ranking.places[0].ahead.periods,
        "places": [place(rank, each) for rank, each in enumerate(ranking.places, 1)],
        "unranked": list(ranking.unranked),
        "printed_rest": None if total is None else total - sum(cases.values()),
        "printed_whole": total,
    }


def _printed(ranking: Priorities) -> dict[str, int]:
    """The cases of the named places."""
    if not ranking.whole:
        return {each.place: about(spread_of(each.totals)[1]) for each in ranking.named}
    cases = shared_cases(ranking, whole_cases(ranking))
    return {each.place: cases[each.place] for each in ranking.named}
