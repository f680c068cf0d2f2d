"""What a study consists of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.studies.claims import Claim
from wabah.surveillance.trends.curves import Curve
from wabah.surveillance.trends.results import Trend


def in_scenario(quantity: str, name: str) -> str:
    return Message("studies.in_scenario", quantity=quantity, name=name) if name else quantity


@dataclass(frozen=True)
class Part:
    """The claims on one subject, and the ``findings``, by their labels: figures that the study does not print."""

    title: str
    claims: Sequence[Claim]
    findings: Sequence[tuple[str, float]] = ()
    note: str = ""
    scenario: str = ""  # that of all its claims, where the study itself has no such scenario


@dataclass(frozen=True)
class StudyPlot:
    """Some compartments of a model over time, one picture each. ``label`` replaces a compartment's own."""

    model: Model
    names: Sequence[str]
    until: float
    label: str = ""
    method: str = "ssa"  # with "ode" there are no runs


@dataclass(frozen=True)
class Figure:
    """One of a study's figures: plots, the compartment diagram of a model, a curve through counts, or their trend."""

    title: str
    content: Sequence[StudyPlot] | Model | Curve | Trend


@dataclass(frozen=True, kw_only=True)
class Study:
    """``name`` is also that of the study's first bundled model, which holds the credit."""

    name: str
    aliases: Sequence[str]
    title: str
    parts: Sequence[Callable[[int], Part]]  # each takes the seed
    figures: Callable[[], Sequence[Figure]]
