"""A forecast's periods and counts inside a sentence or a table."""

from wabah.base.messages import LANGUAGES, Message, bilingual, translate
from wabah.base.rounding import about
from wabah.inference.forecasting.results import PlaceForecast
from wabah.reports.klb.words import period_name
from wabah.surveillance.periods import Calendar


def period_text(calendar: Calendar, period: int) -> str:
    """A period's name inside a sentence, where "Week" and "Year" lose their capitals."""
    name = period_name(calendar, period)
    if calendar.scale in ("day", "month"):
        return name
    names = (translate(name, lang) for lang in LANGUAGES)
    return bilingual(*(each[:1].lower() + each[1:] for each in names))


def horizon_text(ahead: PlaceForecast) -> str:
    first, last = (period_text(ahead.series.calendar, ahead.start + step) for step in (0, len(ahead.periods) - 1))
    return Message("brief.from_to", first=first, last=last)


def ends(middle: float, spread: tuple[float, float, float]) -> dict[str, float]:
    """The ``low`` and ``high`` end of a 90% interval, rounded. They hold the figure that is printed beside them."""
    return {"low": min(about(spread[0]), middle), "high": max(about(spread[2]), middle)}


def ranged(middle: float, spread: tuple[float, float, float]) -> str:
    """Such as "63 (24 to 130)"."""
    limits = ends(middle, spread)
    return Message("brief.signed_spread" if limits["low"] < 0 else "brief.spread", middle=middle, **limits)
