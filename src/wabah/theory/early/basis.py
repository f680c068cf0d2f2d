"""What a reproduction number has in it, and so what it is called. R0 has neither immunity nor controls."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from wabah.base.errors import WabahError
from wabah.base.messages import Message, sentences
from wabah.model.definition import Model
from wabah.model.fractions import in_individuals
from wabah.model.selections import base_name
from wabah.model.strata.writing_out import WrittenOut, written_out
from wabah.theory.budget import excess
from wabah.theory.early.immunity import immune_compartments, without_immunity
from wabah.theory.early.invasion import Invasion, reproduction_number
from wabah.theory.large.network import SparseDynamics
from wabah.theory.large.study import nobody_immune, sparse_number

SYMBOLS = ("R0", "Re", "Rc")  # the basic number, the effective one, and the one under control
SAME = 1e-3  # a relative difference that the three digits of a headline hardly show


@dataclass(frozen=True)
class Basis:
    """The immunity and the controls that bear on a reproduction number, and what it is without them."""

    immune: tuple[str, ...] = ()  # compartments
    controls: tuple[str, ...] = ()
    susceptible: float | None = None  # with nobody immune
    basic: float | None = None  # with the controls at zero too
    by_events: bool = False  # whether one-off events have changed it

    @property
    def symbol(self) -> str:
        return SYMBOLS[2 if self.controls or self.by_events else 1 if self.immune else 0]

    @property
    def explanation(self) -> str:
        """Why the number is not called R0, and what R0 is; empty if it is R0."""
        parts = [
            *([Message("answer.has_immunity", names=self.immune)] if self.immune else []),
            *([Message("answer.has_controls", names=self.controls)] if self.controls else []),
            *([Message("answer.has_events")] if self.by_events else []),
        ]
        basic = "" if self.basic is None else Message("answer.basic_is", r0=self.basic)
        return sentences(Message("answer.not_basic", r=self.symbol, parts=parts), basic) if parts else ""


def common_symbol(symbols: Iterable[str]) -> str:
    """The name that holds for all of several numbers."""
    return max(symbols, key=SYMBOLS.index, default=SYMBOLS[0])


def differ(number: float | None, other: float | None) -> bool:
    return number is not None and other is not None and abs(number - other) > SAME * max(number, other)


def basis_of(found: Invasion, *, shares: bool = False) -> Basis:
    """``shares`` is as ``found`` was studied. A control counts if it may be zero, and the number is then higher."""
    model, number, free = found.model, found.r0, found.disease_free
    if number is None or free is None or free.state is None:
        return Basis()
    most = free.state if found.season is None else found.season.course.path.corners.max(axis=0)
    source = _compact(model) if isinstance(model, WrittenOut) else model
    return basis_at(source, number, dict(zip(model.compartments, most.tolist(), strict=False)), shares=shares)


def _compact(model: WrittenOut) -> Model:
    """Of one in individuals, and in its own unit again. Only there is a control with strata one parameter."""
    if size := model.compact.fractions_of:
        shares = written_out(model.compact)
        counts, starts = in_individuals(shares).compartments, shares.compartments
        own = model.compartments.items()
        model = model.overriding({c: starts[c].value if p.value is counts[c].value else p.value / size for c, p in own})
    return model.folded()


def basis_at(model: Model, number: float, counts: Mapping[str, float], *, shares: bool = False) -> Basis:
    """Of a model of any size, with that reproduction number and these disease-free ``counts``."""
    homes, least = immune_compartments(model), 1e-9 * max(counts.values())
    immune = tuple(name for name in homes if counts[name] > least)

    def naive(model: Model) -> float | None:
        if not all(homes[name] for name in immune):
            return None
        known = {name: home for name, home in homes.items() if home}
        if excess(model):
            return sparse_number(nobody_immune(SparseDynamics.of(model), known), shares=shares)
        return reproduction_number(without_immunity(in_individuals(written_out(model)), known), shares=shares)

    susceptible = naive(model) if immune else number
    if susceptible is not None and not differ(number, susceptible):
        immune = ()
    controls = []
    for name, part in model.parameters.items():
        if part.control and model.parameter_values.get(name, True) and not (part.range and part.range[0] > 0):
            with suppress(WabahError):
                without = reproduction_number(model.with_values({name: 0}), shares=shares)
                controls += [name] * (without is not None and without > number * (1 + 1e-6))
    basic = susceptible
    if controls:
        basic = None
        with suppress(WabahError):
            basic = naive(model.with_values(dict.fromkeys(controls, 0)))
    return Basis(tuple(dict.fromkeys(map(base_name, immune))), tuple(controls), susceptible, basic)
