"""What the presentations of case series share: the place, the warnings, and how the files were read."""

from wabah.base.messages import Message
from wabah.reports.blocks import Paragraph, Section, warned
from wabah.surveillance.klb.scales import WHOLE_AREA
from wabah.surveillance.trends.sources import Area


def place_name(place: str, area: Area) -> str:
    if place == WHOLE_AREA:
        return Message("trend.whole_area", count=area.summed) if area.summed else Message("klb.whole_area")
    return place or Message("trend.unnamed")


def reading_sections(area: Area) -> list[Section]:
    """How the files were read; nothing for a table that came from no file."""
    blocks = [*warned(area.reading_warnings), *(Paragraph(note, "note") for note in area.reading)]
    return [Section(Message("trend.reading"), blocks)] if blocks else []
