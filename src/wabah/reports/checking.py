"""A model's check in words."""

from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.writer import transitions_block
from wabah.reports.blocks import Block, Listing, Paragraph
from wabah.reports.wording import model_title
from wabah.theory.checking import Check


def check_blocks(result: Check) -> list[Block]:
    model = result.model
    sizes = {part: len(getattr(model, part)) for part in ("compartments", "parameters", "transitions", "events")}
    notes = [Paragraph(Message("check.note", text=note)) for note in result.notes]
    return [Paragraph(Message("check.sound", title=model_title(model), **sizes)), *derived_blocks(model), *notes]


def derived_blocks(model: Model) -> list[Block]:
    """The transitions that equations gave, as a model file would hold them."""
    if not model.from_equations:
        return []
    return [Paragraph(Message("equations.derived")), Listing("", transitions_block(model.transitions).rstrip())]
