"""The parts that a model is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from wabah.base.frozen import FrozenMap
from wabah.base.messages import bilingual
from wabah.model.expression import Expr
from wabah.model.printing import to_text
from wabah.model.priors import Prior

# The keys that hold a user's own words: of any part, of a quantity, and of the model beside its name.
LABELS = ("label", "label_id")
NOTES = (*LABELS, "unit", "unit_id", "source", "source_id")
ABOUT = ("description", "description_id", "source", "source_id")


@dataclass(frozen=True, kw_only=True)
class Labelled:
    """Anything that can carry a label in both languages."""

    label: str = ""
    label_id: str = ""

    @property
    def title(self) -> str:
        """The label as a translatable message; empty without one."""
        return bilingual(self.label, self.label_id)


@dataclass(frozen=True, kw_only=True)
class Quantity(Labelled):
    """A compartment with its initial count, or a derived value with its formula. ``by`` is its strata, if it says."""

    value: Expr
    by: tuple[str, ...] | None = None
    prior: Prior | None = None  # with strata, of each entry
    unit: str = ""
    unit_id: str = ""
    source: str = ""
    source_id: str = ""

    @property
    def units(self) -> str:
        """The unit as a translatable message; empty without one."""
        return bilingual(self.unit, self.unit_id)


@dataclass(frozen=True, kw_only=True)
class Parameter(Quantity):
    """A number, an expression of other parameters, or a table of time."""

    range: tuple[float, float] | None = None
    control: bool = False


@dataclass(frozen=True, kw_only=True)
class Transition(Labelled):
    """``left -> right`` at a total rate. In an event's ``move`` the rate is each individual's probability."""

    left: FrozenMap[int]
    right: FrozenMap[int]
    rate: Expr
    stages: int = 1

    @cached_property
    def change(self) -> Mapping[str, int]:
        """The net change of each compartment that one event changes."""
        net = {name: self.right.get(name, 0) - self.left.get(name, 0) for name in (*self.left, *self.right)}
        return {name: amount for name, amount in net.items() if amount}

    @property
    def arrow(self) -> str:
        """The two sides as text, such as ``S + I -> 2 I``."""
        left, right = (
            " + ".join(name if count == 1 else f"{count} {name}" for name, count in side.items())
            for side in (self.left, self.right)
        )
        return f"{left} -> {right}".lstrip()

    def __str__(self) -> str:
        return f"{self.arrow}: {to_text(self.rate)}"


@dataclass(frozen=True, kw_only=True)
class Event(Labelled):
    """An intervention: ``at`` given times, ``every`` so often from ``start`` to ``end``, or ``when`` a condition turns
    true. Its assignments and moves are all worked out from the state just before it."""

    at: tuple[Expr, ...] = ()
    every: Expr | None = None
    start: Expr | None = None
    end: Expr | None = None
    when: Expr | None = None
    at_start: bool = True
    assignments: FrozenMap[Expr] = field(default_factory=FrozenMap)
    moves: tuple[Transition, ...] = ()

    @property
    def timing(self) -> list[tuple[str, Expr]]:
        """Each of its times, with its key in the file."""
        repeat = (("every", self.every), ("from", self.start), ("to", self.end))
        return [*(("at", time) for time in self.at), *((key, time) for key, time in repeat if time is not None)]

    @property
    def formulas(self) -> list[Expr]:
        """All of its expressions."""
        found = [time for _, time in self.timing] + ([] if self.when is None else [self.when])
        return [*found, *self.assignments.values(), *(move.rate for move in self.moves)]


@dataclass(frozen=True, kw_only=True)
class Scenario(Labelled):
    """Other values for parameters and initial counts."""

    values: FrozenMap[Expr]
