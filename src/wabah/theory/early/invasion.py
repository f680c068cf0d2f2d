"""Everything that the early phase of an infection implies, with the reason for each figure that is missing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import bisect

from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message, sentences
from wabah.model.definition import Model
from wabah.model.fractions import in_individuals, rounded_shares
from wabah.model.strata.writing_out import TooLarge, WrittenOut, written_out
from wabah.theory.budget import MOST_DENSE, excess, excess_in_time
from wabah.theory.deterministic.disease_free import DiseaseFree, find_disease_free
from wabah.theory.deterministic.dynamics import Dynamics, Floats
from wabah.theory.early.branching import Branching, all_end
from wabah.theory.early.linearisation import Linearisation, Lineariser
from wabah.theory.early.reproduction import CHECK_TOLERANCE, NextGeneration
from wabah.theory.large.network import SparseDynamics, few
from wabah.theory.large.study import sparse_number
from wabah.theory.refusal import NotApplicable, or_warn
from wabah.theory.time_varying.interventions import repeating
from wabah.theory.time_varying.outlook import DiseaseFreeOutlook, lasting
from wabah.theory.time_varying.seasons import PeriodicOrbit, find_season

CHECK_STEPS = (1e-7, 1e-4, 1e-10, 1e-14, 1e-40)  # the right one depends on the model's scale
MOST_CYCLES = 12  # that a sentence lists
WINDOW = 1000.0  # stands in for a missing ``until`` as the scale of time


@dataclass(frozen=True, kw_only=True)
class Extinction:
    """The chance that the infection dies out, by the branching process at the disease-free state."""

    by_type: Mapping[str, float]  # from one individual in each infected compartment
    probability: float  # from the initial state

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        return {"by_type": dict(self.by_type), "probability": self.probability}


@dataclass(eq=False)
class Invasion:
    """The theory of a model, filled in as far as it holds. ``warnings`` says why the rest is None."""

    model: Model
    dynamics: Dynamics
    warnings: list[str] = field(default_factory=list)
    disease_free: DiseaseFree | None = None
    lineariser: Lineariser | None = None
    at_start: Linearisation | None = None  # among the uninfected of the actual start, at time 0
    r_start: float | None = None
    generation: NextGeneration | None = None  # at the disease-free equilibrium, for constant rates
    r0: float | None = None
    symbol: str = "R0"  # what ``r0`` is called, once its basis is known
    process: Branching | None = None  # as ``generation``
    extinction: Extinction | None = None
    survival: Floats | None = None  # by type: one minus its extinction probability
    season: PeriodicOrbit | None = None  # if set, ``disease_free.state`` is no equilibrium but this path at time 0
    outlook: DiseaseFreeOutlook | None = None  # along the disease-free path from the start
    is_branching: bool = False  # whether the infected act independently, at constant rates or changing ones
    unit: int = 1  # the individuals in a compartment of 1

    @property
    def types(self) -> tuple[str, ...]:
        """The infected compartments, in the order of the state."""
        return self.dynamics.names(self.dynamics.mask(self.model.infected))

    @property
    def initial(self) -> Floats:
        """The initial state."""
        return self.dynamics.vector(self.model.initial_state)

    @property
    def seeds(self) -> Floats:
        """The initial count of each infected type, in individuals."""
        seeds = self.initial[self.dynamics.mask(self.model.infected)]
        return seeds if self.unit == 1 else np.round(seeds * self.unit)


def study_invasion(model: Model, *, shares: bool = False) -> Invasion:
    """The disease-free state, R0 and the extinction probability of any model, as far as each is defined.

    Its states are in individuals, whatever the model's are. ``shares`` is as for ``find_disease_free``.
    """
    return _study(in_individuals(affordably_written(model)), 1, shares=shares)


def affordably_written(model: Model) -> Model:
    """Written out for the dense theory, if it has strata or stages."""
    if (model.is_compact or isinstance(model, WrittenOut)) and (reason := _past_dense(model)):
        raise TooLarge(Message("large.needs_dense"), reason)
    return written_out(model)


def _past_dense(model: Model) -> str:
    return excess(model, MOST_DENSE) or excess_in_time(model)


def as_written(found: Invasion, model: Model) -> Invasion:
    """The same theory with states in the unit of the ``model`` that it was found for."""
    if not model.fractions_of:
        return found
    written = _study(rounded_shares(written_out(model)), model.fractions_of)
    written.symbol = found.symbol
    return written


def _study(model: Model, unit: int, *, shares: bool = False) -> Invasion:
    found = Invasion(model, Dynamics.of(model), unit=unit)
    with or_warn(found.warnings):
        free = found.disease_free = find_disease_free(model, found.dynamics, shares=shares)
        found.warnings += free.notes
        if free.imports:
            found.warnings.append(Message("theory.imports", names=few(free.imports)))
        lineariser = found.lineariser = Lineariser(model, found.dynamics)
        with or_warn([]):
            found.at_start = lineariser.at(found.initial)
            found.r_start = NextGeneration.of(found.at_start).number
        found.outlook = DiseaseFreeOutlook(model, free)
        timed = tuple(dict.fromkeys((*lineariser.timed, *free.dynamics.timed)))
        if (timed or model.events) and (season := find_season(model, free)):
            _seasonal_rates(found, free, season)
        elif free.state is None or lineariser.timed:
            _changing_rates(found, found.outlook, timed)
        else:
            _constant_rates(found, lineariser, free.state)
            found.warnings += [Message("theory.events")] * bool(model.events)
    return found


def reproduction_number(model: Model, *, shares: bool = False) -> float | None:
    """The ``r0`` of ``study_invasion``, without the rest of its work, for a model of any size.

    A large one has none if its rates change with time, or if it has events that repeat for ever.
    """
    is_large = bool(excess(model) or (model.is_compact and excess_in_time(model)))
    if is_large or (model.is_compact and not model.events):
        repeats = any(event.every is not None and event.end is None for event in model.events)
        number = None if repeats else sparse_number(SparseDynamics.of(model), shares=shares, at_rest=not is_large)
        if number is not None or _past_dense(model):
            return number
    model = in_individuals(written_out(model)) if model.is_compact else model
    with or_warn([]):
        dynamics = Dynamics.of(model)
        free, lineariser = find_disease_free(model, dynamics, shares=shares), Lineariser(model, dynamics)
        if (lineariser.timed or free.dynamics.timed or model.events) and (season := find_season(model, free)):
            return season.floquet.number
        if free.state is not None and not lineariser.timed:
            return NextGeneration.of(lineariser.at(free.state)).number
    return None


def _seasonal_rates(found: Invasion, free: DiseaseFree, season: PeriodicOrbit) -> None:
    """R0 and extinction have other definitions here: figures from rates held still, or averaged, would be wrong."""
    if season.events:  # what was said of the population without them no longer holds
        found.warnings = [warning for warning in found.warnings if warning not in free.notes]
    found.season, found.disease_free = season, replace(free, state=season.state)
    found.warnings += [Message("theory.seasonal", period=season.period), *season.notes]
    if repeating(found.model) != found.model.events:
        found.warnings.append(Message("theory.other_events"))
    if found.lineariser is not None:
        course = season.course
        busiest = float(course.times[course.samples.sum(axis=0).argmax()])
        found.warnings += _unseen(course.envelope, found.lineariser.by_differences(season.state, 1.0, busiest))
    found.r0 = season.floquet.number
    found.warnings += _separate(season.floquet.cycles)
    if not season.floquet.is_confirmed():
        found.warnings.append(Message("theory.unconfirmed"))
    found.is_branching = bool(season.course.process)
    _add_extinction(found, season.survival()[0])


def _changing_rates(found: Invasion, outlook: DiseaseFreeOutlook, timed: tuple[str, ...]) -> None:
    """No one number is a threshold, but the backward equation holds along any path."""
    snapshot = "" if found.r_start is None else Message("theory.snapshot", number=found.r_start)
    found.warnings.append(sentences(Message("theory.timed", names=few(timed)), snapshot))
    window = found.model.until or WINDOW
    endless = outlook.for_ever(window)
    course = endless or outlook.course(window)
    if course.envelope.is_new.any():
        NextGeneration.of(course.envelope)  # refuses rates that take from an empty compartment
    found.is_branching = bool(course.process)
    if endless is None:
        raise NotApplicable(Message("theory.no_end"))
    _add_extinction(found, lasting(endless, for_ever=True)[0])
    if found.extinction is not None:
        found.warnings.append(Message("theory.along_path"))
        found.warnings += [Message("risk.events_left_out")] * (outlook.events != found.model.events)


def _unseen(linear: Linearisation, at_one: Linearisation) -> list[str]:
    unseen = ((linear.slopes == 0) & (at_one.slopes > 0)).any(axis=1) & linear.is_new & (linear.base == 0)
    return [Message("theory.higher_order", names=np.array(linear.transitions)[unseen].tolist())] if unseen.any() else []


def _constant_rates(found: Invasion, lineariser: Lineariser, state: Floats) -> None:
    linear = lineariser.at(state)
    found.warnings += _unseen(linear, lineariser.by_differences(state, 1.0))
    with or_warn(found.warnings):
        generation = found.generation = NextGeneration.of(linear)
        found.r0 = generation.number
        found.warnings += _remarks(generation)
        found.warnings += _second_opinion(generation, lineariser, state)
    if found.generation is not None or not linear.is_new.any():
        with or_warn(found.warnings):
            found.process, found.is_branching = Branching.of(linear), True
            _add_extinction(found, found.process.survival)


def _add_extinction(found: Invasion, survival: Floats) -> None:
    if found.disease_free and found.disease_free.imports:
        return
    found.survival, seeds = survival, found.seeds
    by_type = FrozenMap(zip(found.types, (1 - survival).tolist(), strict=True))
    if (seeds % 1).any():
        shown = [Message("theory.value_for", names=[name], value=value) for name, value in by_type.items()]
        raise NotApplicable(Message("theory.fractional_seeds", values=shown))
    found.extinction = Extinction(by_type=by_type, probability=all_end(survival, seeds))
    if not seeds.any():
        found.warnings.append(Message("theory.nobody_infected"))


def _separate(cycles: list[tuple[tuple[str, ...], float]]) -> list[str]:
    if len(cycles) > MOST_CYCLES:
        return [Message("large.cycles", count=len(cycles))]
    shown = [Message("theory.value_for", names=few(names), value=number) for names, number in cycles]
    return [Message("theory.cycles", values=shown)] if len(cycles) > 1 else []


def _remarks(generation: NextGeneration) -> list[str]:
    remarks = _separate(generation.cycles)
    if generation.persisting.any():
        remarks.append(Message("theory.lingering", names=generation.names(generation.persisting)))
    return remarks


def _second_opinion(generation: NextGeneration, lineariser: Lineariser, state: Floats) -> list[str]:
    """Check R0 without derivatives or an inverse: by differences of the rates, and the sign of the growth rate."""
    r0 = generation.number
    low, high = r0 * (1 - CHECK_TOLERANCE), r0 * (1 + CHECK_TOLERANCE) or CHECK_TOLERANCE
    others = []
    for step in CHECK_STEPS:
        with or_warn([]):
            others.append(other := NextGeneration.of(lineariser.by_differences(state, step)))
            if (r0 == 0 or other.grows(low)) and not other.grows(high):
                return []
    if not others or not others[0].grows(1e-30) or others[0].grows(1e30):
        return [Message("theory.unconfirmed")]
    root = np.exp(bisect(lambda x: others[0].grows(np.exp(x)) - 0.5, -70, 70, xtol=1e-8))
    return [sentences(Message("theory.unconfirmed"), Message("theory.other_r0", number=float(root)))]
