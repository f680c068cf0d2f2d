"""Which way the cases are going, and control in a few places beside control everywhere."""

from typing import Any

from wabah.base.messages import Message, sentences
from wabah.decisions.policy.advice import Advice
from wabah.decisions.policy.targeting import Reach
from wabah.reports.ahead import period_text, ranged
from wabah.reports.blocks import Block, Cell, Paragraph, Table
from wabah.reports.brief import phrases
from wabah.reports.brief.balance import balance_within
from wabah.surveillance.trends.direction import Direction

_PER = 100_000
_WAYS = {
    "rising": "where.rising",
    "falling": "where.falling",
    "level": "where.level",
    "unclear": "where.unclear",
    "too_few": "where.too_few",
}
_SEASONS = {
    "beyond": "where.beyond_season",
    "explains": "where.by_season",
    "unclear": "where.season_unclear",
    "unknown": "where.season_unknown",
}
_REACHES = {"worst": "where.in_worst", "named": "where.in_named", "everywhere": "where.everywhere"}


def direction_text(found: Direction) -> str:
    if not found.counts:
        return Message("where.too_short")
    first, last, after = (
        period_text(found.calendar, found.first + step) for step in (0, len(found.counts) - 1, len(found.counts))
    )
    counts = Message("where.counts", counts=list(found.counts), first=first, last=last)
    said = [Message(_WAYS[found.way], counts=counts)]
    if found.way in ("rising", "falling") and found.calendar.scale != "year":
        said.append(Message(_SEASONS[found.season]))
    if found.high:
        said.append(Message("where.high", n=sum(found.counts), usual=round(found.usual or 0)))
    if found.left_out:
        said.append(Message("where.unfinished" if found.left_out == "unfinished" else "where.sudden", period=after))
    return sentences(*said, Message("where.absent", n=found.absent) if found.absent else "")


def direction_data(found: Direction) -> dict[str, Any]:
    periods = [found.calendar.label(found.first + step) for step in range(len(found.counts))]
    names = ("change", "p_value", "season", "usual", "high", "absent")
    figures = {"periods": periods, "cases": list(found.counts), **{name: getattr(found, name) for name in names}}
    return {"direction": found.way, **figures, "left_out": found.left_out or None}


def targeting_text(advice: Advice) -> str:
    """The share of the effort, and of the gain, of the places that need action; or else of the worst."""
    if not (targeting := advice.targeting):
        return ""
    *_, few, everywhere = targeting.reaches
    part, whole = (balance_within(advice, reach).averted for reach in (few, everywhere))
    if whole <= 0:
        return ""
    key = "where.few_people" if targeting.by_population else "where.few_places"
    why = Message("where.as_worst" if few.kind == "worst" else "where.as_named")
    names = list(few.places)
    return Message(key, names=names, why=why, share=few.share, part=part, whole=whole)


def targeting_blocks(advice: Advice) -> list[Block]:
    if not (advice.options and advice.priorities):
        return []
    if not (targeting := advice.targeting):
        return [Paragraph(Message("where.no_targeting"), "note")]
    people, rows = targeting.by_population, list[list[Cell]]()
    for reach in targeting.reaches:
        balance = balance_within(advice, reach)
        names = [] if reach.kind == "everywhere" else list(reach.places)
        middle, low, high = _yield(balance.averted, reach, people)
        rows.append(
            [
                Message(_REACHES[reach.kind], names=names),
                Message("brief.share", value=reach.share),
                ranged(balance.averted, reach.averted),
                balance.left,
                Message("brief.signed_spread" if low < 0 else "brief.spread", middle=middle, low=low, high=high),
            ]
        )
    reached, each = ("where.of_people", "where.per_people") if people else ("where.of_places", "where.per_place")
    columns = [Message(key, n=_PER) for key in ("where.reach", reached, "brief.averted", "where.left", each)]
    values = targeting.outcome.values
    together = len(values) > 1 and targeting.outcome is not advice.options.plan
    what = Message("brief.all_together") if together else phrases.values_text(advice.options.setting.model, values)
    caption = Message("where.caption", what=what)
    note = sentences(Message("where.worst_people" if people else "where.worst_places"), Message("where.assumed"))
    return [Table(columns, rows, caption), Paragraph(note, "note")]


def targeting_data(advice: Advice) -> dict[str, Any] | None:
    if not (targeting := advice.targeting):
        return None

    def reach_data(reach: Reach) -> dict[str, Any]:
        balance = balance_within(advice, reach)
        middle, low, high = _yield(balance.averted, reach, targeting.by_population)
        return {
            "kind": reach.kind,
            "places": list(reach.places),
            "size": reach.size,
            "share_reached": reach.share,
            "averted": {"median": reach.averted[1], "interval": [reach.averted[0], reach.averted[2]]},
            "averted_per": {"value": middle, "interval": [low, high]},
            "printed": balance.to_dict(),
        }

    return {
        "values": dict(targeting.outcome.values),
        "measure": "people" if targeting.by_population else "places",
        "per": _PER if targeting.by_population else 1,
        "reaches": [reach_data(reach) for reach in targeting.reaches],
    }


def _yield(averted: int, reach: Reach, by_population: bool) -> list[float]:
    """The cases averted for so many people reached, or for each place, and the ends of their interval."""
    counts = averted, min(averted, reach.averted[0]), max(averted, reach.averted[2])
    return [float(f"{count * (_PER if by_population else 1) / reach.size:.2g}") for count in counts]
