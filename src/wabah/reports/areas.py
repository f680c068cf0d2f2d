"""What the presentations of case series share: the place, the warnings, and how the files were read."""

from wabah.base.messages import Message
from wabah.reports.blocks import Paragraph, Section, warned
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.whole_area import WHOLE_AREA


def place_name(place: str, data: CaseData) -> str:
    if place == WHOLE_AREA:
        return Message("trend.whole_area", count=data.summed) if data.summed else Message("klb.whole_area")
    return place or Message("trend.unnamed")


def reading_sections(data: CaseData) -> list[Section]:
    """How the files were read; nothing for a table that came from no file."""
    blocks = [*warned(data.warnings), *(Paragraph(note, "note") for note in data.notes)]
    return [Section(Message("trend.reading"), blocks)] if blocks else []
