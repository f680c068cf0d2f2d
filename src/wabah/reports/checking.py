"""A model's check in words."""

from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.writer import transitions_block
from wabah.reports.blocks import Block, Listing, Paragraph
from wabah.reports.presenter import Presenter
from wabah.reports.wording import model_title
from wabah.theory.checks.checking import Check


class CheckPresenter(Presenter[Check]):
    def summary(self) -> list[Block]:
        model = self.result.model
        notes = [Paragraph(Message("check.note", text=note)) for note in self.result.notes]
        return [Paragraph(soundness(model)), *derived_blocks(model), *notes]


def soundness(model: Model) -> str:
    sizes = {part: len(getattr(model, part)) for part in ("compartments", "parameters", "transitions", "events")}
    return Message("check.sound", title=model_title(model), **sizes)


def derived_blocks(model: Model) -> list[Block]:
    """The transitions that equations gave, as a model file would hold them."""
    if not model.from_equations:
        return []
    return [Paragraph(Message("equations.derived")), Listing("", transitions_block(model.transitions).rstrip())]
