"""The outbreak chance by simulation, within a budget of steps, so that a seed gives the same figure on any machine."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.intervals import share_interval
from wabah.base.messages import Message, sentences
from wabah.engines.ensembles.outbreaks import count_outbreaks
from wabah.model.definition import Model
from wabah.model.expression import walk
from wabah.model.fractions import lacks_size
from wabah.model.strata.writing_out import written_out
from wabah.theory.large.network import few
from wabah.theory.refusal import NotApplicable

MOST_RUNS, PILOT_RUNS = 10_000, 128
WORK = 1.6e9  # exact steps times the operations in one
LIFETIMES = 100  # the horizon of a model that gives none, in the time that one infection lasts
LEAP_COST = 20  # a leap, in exact steps
MOST_UNSETTLED = 0.1  # with a greater share the runs give a range, not a figure


@dataclass(frozen=True, kw_only=True)
class Outbreak:
    """The simulated chance of ``cases`` cases before ``until``, from the actual start."""

    cases: int
    until: float
    probability: float  # an unsettled run counts as half
    interval: tuple[float, float]  # 95%
    runs: int
    unsettled: int  # runs that the budget cut short; the interval allows for both of their outcomes
    method: str
    seed: int
    branching: float | None = None  # the chance of the same event in the branching process

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        return {**asdict(self), "interval": list(self.interval)}


@dataclass(frozen=True, kw_only=True)
class OutbreakQuestion:
    """Which outbreak chance is asked for, and how to simulate it. ``runs=None`` leaves their number to the budget."""

    cases: int
    until: float
    runs: int | None
    seed: int
    threads: int | None


def simulate_outbreak(model: Model, question: OutbreakQuestion, share: float = 1.0) -> Outbreak:
    """The chance of an outbreak from the actual start, using ``share`` of the budget."""
    model = written_out(model)

    def batch(first: int, runs: int, steps: int) -> tuple[int, int, int, str]:
        done = count_outbreaks(
            model,
            cases=question.cases,
            until=question.until,
            runs=runs,
            seed=question.seed,
            threads=question.threads,
            first_run=first,
            steps=steps,
        )
        return int(done.reached.sum()), int(done.unsettled.sum()), int(done.steps), done.method

    *_, method = batch(0, 1, 1)
    operations = 10 + len(model.transitions) + sum(1 for _ in walk(model.rates()))
    budget = share * WORK / operations / (1 if method == "ssa" else LEAP_COST)
    limit = max(int(budget / PILOT_RUNS), 4 * question.cases)
    pilot = PILOT_RUNS if question.runs is None else question.runs
    reached, unsettled, steps, method = batch(0, pilot, limit)
    runs = pilot
    if question.runs is None and (wanted := min(MOST_RUNS, 100 * int(budget * pilot / max(steps, 1) / 100))) > pilot:
        more_reached, more_unsettled, _, _ = batch(pilot, wanted - pilot, limit)
        reached, unsettled, runs = reached + more_reached, unsettled + more_unsettled, wanted

    low, high = share_interval(reached, runs, unsettled=unsettled)
    if unsettled > MOST_UNSETTLED * runs:
        counts = {"unsettled": unsettled, "runs": runs, "cases": question.cases, "seed": question.seed}
        raise NotApplicable(Message("theory.unsettled", low=low, high=high, **counts))
    return Outbreak(
        cases=question.cases,
        until=question.until,
        probability=(reached + unsettled / 2) / runs,
        interval=(low, high),
        runs=runs,
        unsettled=unsettled,
        method=method,
        seed=question.seed,
    )


def is_consistent(outbreak: Outbreak, chance: float, allowance: float) -> bool:
    """Whether the runs could have come from a true chance within ``allowance`` of ``chance``, at the 99.9% level."""
    reached = round(outbreak.probability * outbreak.runs - outbreak.unsettled / 2)
    low, high = share_interval(reached, outbreak.runs, 0.999, outbreak.unsettled)
    return low - allowance <= chance <= high + allowance


@contextmanager
def or_unsimulated(warnings: list[str]) -> Iterator[None]:
    """If the block cannot simulate the outbreak chance, add the reason to ``warnings`` and go on."""
    try:
        yield
    except NotApplicable as refusal:
        warnings.append(sentences(*refusal.args))
    except WabahError as error:
        warnings.append(sentences(Message("theory.simulation_failed"), *error.args))


def require_countable(model: Model) -> None:
    if not model.cases:
        raise NotApplicable(Message("theory.no_cases"))
    if lacks_size(model):
        raise NotApplicable(Message("fractions.lacking"))
    fractional = [name for name, count in model.initial_state.items() if not count.is_integer()]
    if fractional and not model.fractions_of:
        raise NotApplicable(Message("theory.fractional", names=few(fractional)))


def long_beside(lifetime: float, warnings: list[str]) -> float:
    """A round horizon, given the time that one infection lasts."""
    horizon = 10.0 ** math.ceil(math.log10(LIFETIMES * lifetime) - 1e-9)
    warnings.append(Message("theory.chosen_horizon", until=horizon))
    return horizon
