"""A model's check in words."""

from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.observations import Observation
from wabah.model.printing import to_text
from wabah.model.strata.shapes import Shapes
from wabah.model.writer import transitions_block
from wabah.reports.blocks import Block, Cell, Code, Listing, Paragraph, Table
from wabah.reports.presenter import Presenter
from wabah.reports.wording import model_title
from wabah.theory.checks.checking import Check, initial_totals

_NOISES = {"poisson": "observations.poisson", "negbin": "observations.negbin", "binomial": "observations.binomial"}
_OBSERVED = (
    "observations.column", "report.meaning", "observations.kind", "observations.counted", "large.by",
    "observations.reporting", "observations.noise", "observations.dispersion",
)  # fmt: skip
_PRIORS = ("report.name", "priors.prior", "priors.truncated")


class CheckPresenter(Presenter[Check]):
    def summary(self) -> list[Block]:
        model = self.result.model
        notes = [Paragraph(Message("check.note", text=note)) for note in self.result.notes]
        return [
            Paragraph(soundness(model)),
            *derived_blocks(model),
            *strata_blocks(model),
            *statistical_tables(model),
            *notes,
        ]


def soundness(model: Model) -> str:
    sizes = {part: len(getattr(model, part)) for part in ("compartments", "parameters", "transitions", "events")}
    return Message("check.sound", title=model_title(model), **sizes)


def derived_blocks(model: Model) -> list[Block]:
    """The transitions that equations gave, as a model file would hold them."""
    if not model.from_equations:
        return []
    return [Paragraph(Message("equations.derived")), Listing("", transitions_block(model.transitions).rstrip())]


def statistical_tables(model: Model) -> list[Table]:
    """The observed series and the priors, if it has any."""

    def observed(column: str, each: Observation) -> list[Cell]:
        kind = Message("observations.incidence" if each.prevalence is None else "observations.prevalence")
        counted = " + ".join(each.incidence) if each.prevalence is None else to_text(each.prevalence)
        count = Shapes(model).size(each.by)
        by = Message("observations.series_by", strata=each.by, count=count) if each.by else None
        reporting, noise = Code(to_text(each.reporting)), Message(_NOISES[each.noise])
        dispersion = None if each.dispersion is None else Code(to_text(each.dispersion))
        return [Code(column), each.title, kind, Code(counted), by, reporting, noise, dispersion]

    def prior(name: str, text: str) -> list[Cell]:
        ends = model.parameters[name].range if name in model.parameters else None
        return [Code(name), Code(text), ends and Message("report.value_range", low=ends[0], high=ends[1])]

    series = [observed(column, each) for column, each in model.observations.items()]
    priors = [prior(name, each.text) for name, each in model.priors.items()]
    tables = [
        Table([Message(key) for key in _OBSERVED], series, Message("observations.table")),
        Table([Message(key) for key in _PRIORS], priors, Message("priors.table")),
    ]
    return [table for table in tables if table.rows]


def strata_blocks(model: Model) -> list[Block]:
    """The strata, and each compartment's total, which shows a value that was copied where it was meant to be split."""
    if not model.is_compact:
        return []
    shapes, blocks = Shapes(model), list[Block]()
    for stratum, labels in model.strata.items():
        shown = [*labels[:4], "…", labels[-1]] if len(labels) > 6 else labels
        blocks.append(Paragraph(Message("large.stratum", name=stratum, count=len(labels), labels=shown)))
    rows = [
        (Code(name), ", ".join(shapes.ordered(shapes.of_name(name))), model.stages.get(name), total)
        for name, total in initial_totals(model).items()
    ]
    columns = "report.compartment", "large.by", "large.stages", "large.initial_total"
    return [*blocks, Table([Message(key) for key in columns], rows)]
