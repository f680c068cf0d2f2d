"""The reproduction number at the estimates, with its interval."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message, translate
from wabah.base.progress import part_of, watcher
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.fitting.profiles import CLOSE, covariance
from wabah.inference.fitting.search import Optima, maximise
from wabah.model.definition import Model
from wabah.model.strata.naming import worked_out
from wabah.theory.analysis import study_named
from wabah.theory.early.invasion import reproduction_number

_STEP, _ROUNDS = 1e-4, 25
_STIFFNESS, _STIFFEST = 30, 3000  # of the tether: how many times narrower it is than the likelihood
_OF_EXTINCTION = (
    "theory.not_branching", "theory.fractional_seeds", "theory.nobody_infected", "theory.lingering",
)  # fmt: skip
_REWORDED = {
    "theory.events": "fit.r0_events",
    "theory.other_events": "fit.r0_other_events",
    "theory.seasonal": "fit.r0_seasonal",
    "theory.higher_order": "fit.r0_higher_order",
}


@dataclass(frozen=True)
class FittedR0:
    """``symbol`` is R0, Re or Rc, and ``notes`` say why, and what the theory has to remark.

    ``method`` is that of the ``interval``: ``profile`` or ``delta``. ``bounded`` says that the bounds of what was
    fitted limit it, and not the data alone.
    """

    value: float
    symbol: str
    notes: tuple[str, ...]
    interval: tuple[float, float] | None = None
    method: str | None = None
    bounded: bool = False
    stochastic_interval: tuple[float, float] | None = None

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        spans = {"interval": self.interval, "stochastic_interval": self.stochastic_interval}
        notes = [translate(note, lang) for note in self.notes]
        return {**vars(self), **{key: span and list(span) for key, span in spans.items()}, "notes": notes}


def reproduction_of(model: Model) -> FittedR0 | None:
    """Without an interval; None if the model has no such number."""
    return _studied(worked_out(model))[0]


def _studied(model: Model) -> tuple[FittedR0 | None, bool]:
    """And whether it is seasonal."""
    with suppress(WabahError):
        theory, basis, remarks = study_named(model, None)
        if theory.r0 and math.isfinite(theory.r0):
            notes = tuple(filter(None, [basis.explanation, *map(_of_the_number, remarks)]))
            return FittedR0(theory.r0, basis.symbol, notes), theory.season is not None
    return None, False


def _of_the_number(remark: str) -> str:
    """A remark of the theory without what it says of extinction and of outbreaks, which a fit does not show."""
    if not isinstance(remark, Message):
        return remark
    if remark.key in _OF_EXTINCTION:
        return ""
    return Message(_REWORDED[remark.key], **remark.fields) if remark.key in _REWORDED else remark


def reproduction_at(
    model: Model, likelihood: Likelihood, optima: Optima, information: Floats, deviance: float
) -> tuple[FittedR0 | None, Floats]:
    """Of the ``model`` with the estimates, if it has one; and the slopes of its logarithm against the positions.

    A seasonal number is too dear for a profile, and has the delta method.
    """
    centre = optima.positions[optima.log_likelihoods.argmax()]
    found, seasonal = _studied(model)
    if found is None:
        return None, np.zeros_like(centre)
    own = [index for index, each in enumerate(likelihood.unknowns) if not each.name.startswith("#")]

    def level(position: Floats) -> float:
        """The logarithm of the number, over that at the estimates; NaN where there is none."""
        values = {likelihood.unknowns[i].name: float(likelihood.unknowns[i].value(position[i])) for i in own}
        with suppress(WabahError):
            return math.log((reproduction_number(model.with_values(values)) or math.nan) / found.value)
        return math.nan

    def slopes_at(position: Floats, here: float) -> Floats:
        steps, result = np.diag(np.where(position > 0.5, -_STEP, _STEP)), np.zeros_like(position)
        result[own] = [(level(position + steps[i]) - here) / steps[i, i] for i in own]
        return np.where(np.abs(result) < 1e-5, 0, result)

    if not (slopes := slopes_at(centre, 0)).any():
        return replace(found, notes=(Message("fit.r0_fixed", r=found.symbol), *found.notes)), slopes
    spread = covariance(information, 12)
    if not (error := math.sqrt(slopes @ spread @ slopes)) > 0:
        return found, slopes
    ends = None
    if not seasonal:
        with watcher().task(Message("fit.profiling")) as report, part_of(report, 0, 0):
            ends = _profile(likelihood, optima, level, slopes_at, error, math.sqrt(deviance))
    if ends:
        (low, high), places = zip(*ends, strict=True)
    else:
        low, high, places = -error * math.sqrt(deviance), error * math.sqrt(deviance), (centre,)
        places += tuple(centre + end * spread @ slopes / error**2 for end in (low, high))
    bounded = any(_on_bound(likelihood, each) for each in places)
    interval = found.value * math.exp(min(low, 0)), found.value * math.exp(max(high, 0))
    return replace(found, interval=interval, method="profile" if ends else "delta", bounded=bounded), slopes


class _Tethered(Likelihood):
    """Less ``(position @ pull - rest)^2 / 2``. Its optimum is the likelihood's own on a plane across ``pull``."""

    def __init__(self, free: Likelihood, pull: Floats, rest: float) -> None:
        vars(self).update(vars(free))
        self.pull, self.rest = pull, rest

    def __call__(self, positions: Floats, counts: Floats | None = None, *, stiff: bool = True) -> tuple[Floats, Floats]:
        log_likelihoods, means = super().__call__(positions, counts, stiff=stiff)
        return log_likelihoods - (positions @ self.pull - self.rest) ** 2 / 2, means

    def slopes(self, positions: Floats, means: Floats, counts: Floats | None = None) -> tuple[Floats, Floats]:
        score, information = super().slopes(positions, means, counts)
        strain = positions @ self.pull - self.rest
        return score - np.outer(strain, self.pull), information + np.outer(self.pull, self.pull)


def _profile(
    likelihood: Likelihood,
    optima: Optima,
    level: Callable[[Floats], float],
    slopes_at: Callable[[Floats, float], Floats],
    error: float,
    goal: float,
) -> list[tuple[float, Floats]] | None:
    """The level and the position of each end, where the root of the deviance is ``goal``; None if one is not found.

    Each round refits on the plane that touches the level where the last one ended, so the planes close in on it.
    """
    top, ends = optima.log_likelihoods.max(), []
    inside = np.flatnonzero(top - optima.log_likelihoods < goal**2 / 2)
    distinct = inside[np.unique(optima.positions[inside].round(2), axis=0, return_index=True)[1]]
    known = [(level(optima.positions[i]), math.sqrt(2 * (top - optima.log_likelihoods[i])), i) for i in distinct]
    for side in (-1, 1):
        here, root, start = max(known, key=lambda each: side * each[0])  # the outermost optimum
        position, inner, outer, stiffness = optima.positions[start], (here, root), None, _STIFFNESS
        aim = here + side * goal * error
        for _ in range(_ROUNDS):
            if not np.isfinite(slopes := slopes_at(position, here)).all():
                return None
            pull = stiffness / error
            tether = _Tethered(likelihood, pull * slopes, pull * (slopes @ position + aim - here))
            moved = maximise(tether, position[None], tolerance=1e-3, rounds=30).positions
            planned, position = here + slopes @ (moved[0] - position), moved[0]
            here, root = level(position), math.sqrt(2 * max(top - likelihood(moved)[0][0], 0))
            if abs(here - planned) > 0.02 * error:  # the plane was not yet the level's own
                continue
            if (short := abs(aim - planned) > 0.005 * error) and stiffness < _STIFFEST:
                stiffness *= 10
                continue
            inner, outer = ((here, root), outer) if root < goal else (inner, (here, root))
            if abs(root - goal) < CLOSE or (
                abs(outer[0] - inner[0]) < 0.01 * error if outer else short and _on_bound(likelihood, position)
            ):
                ends.append((here, position))
                break
            if outer:
                aim = inner[0] + (outer[0] - inner[0]) * max((goal - inner[1]) / (outer[1] - inner[1]), 0.05)
            else:
                aim = here + side * (abs(here) * min(1.05 * goal / max(root, 1e-9) - 1, 2) + 0.01 * error)
        else:
            return None
    return ends


def _on_bound(likelihood: Likelihood, position: Floats) -> bool:
    return bool((np.abs(position[: likelihood.shaping] - 0.5) > 0.5 - 1e-6).any())
