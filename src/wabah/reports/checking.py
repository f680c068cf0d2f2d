"""A model's check in words."""

from wabah.base.messages import Message
from wabah.reports.blocks import Block, Paragraph
from wabah.reports.wording import model_title
from wabah.theory.checking import Check


def check_blocks(result: Check) -> list[Block]:
    model = result.model
    sizes = {part: len(getattr(model, part)) for part in ("compartments", "parameters", "transitions", "events")}
    notes = [Paragraph(Message("check.note", text=note)) for note in result.notes]
    return [Paragraph(Message("check.sound", title=model_title(model), **sizes)), *notes]
