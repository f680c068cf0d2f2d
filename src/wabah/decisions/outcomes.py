"""What a run comes to: the few numbers that decisions are about."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.model.definition import OUTBREAK_CASES, Model
from wabah.model.fractions import individuals, lacks_size
from wabah.model.selections import base_name
from wabah.model.structure import infected_groups

Floats = NDArray[np.float64]

OUTCOMES = ("cases", "peak", "peak_time", "duration", "outbreak")
GONE = 0.5  # in the continuous methods, fewer infected than this is none


def outcomes(
    model: Model, runs: Mapping[str, NDArray[Any]], times: Floats, cases: int = OUTBREAK_CASES
) -> dict[str, Floats]:
    """Each run's outcomes, from arrays whose last axis is time. Those that the model does not define are left out.

    ``cases`` is the events of the model's case transitions, and ``outbreak`` whether they reach the threshold (1 or 0).
    ``peak`` is the most infected at an output time, in the population that the cases belong to. ``duration`` is the
    first output time from which that population has no infected, or the last time if it still has some.
    """
    found: dict[str, Floats] = {}
    if model.cases:
        found["cases"] = np.asarray(
            np.sum([runs[label].sum(axis=-1) for label in model.cases], axis=0), dtype=np.float64
        )
        found["outbreak"] = (found["cases"] >= cases).astype(np.float64)
    if model.infected:
        first, *others = infected_groups(model)[0]
        infected = sum((runs[compartment] for compartment in others), runs[first])
        present = infected >= GONE / individuals(model)
        ended = np.where(present.any(axis=-1), len(times) - present[..., ::-1].argmax(axis=-1), 0)
        found["peak"], found["peak_time"] = infected.max(axis=-1).astype(np.float64), times[infected.argmax(axis=-1)]
        found["duration"] = times[np.minimum(ended, len(times) - 1)]
    return {outcome: found[outcome] for outcome in defined_outcomes(model)}


def defined_outcomes(model: Model) -> list[str]:
    """In shares of an unknown number, nobody can be counted: neither the cases nor the last of the infected."""
    defined = [each for each in OUTCOMES if (model.cases if each in ("cases", "outbreak") else model.infected)]
    return [each for each in defined if each in ("peak", "peak_time")] if lacks_size(model) else defined


def rounding_warnings(model: Model, method: str | None) -> list[str]:
    """If the whole individuals that the method starts from are clearly not as many infected as the model has."""
    if method in (None, "ode", "sde") or model.fractions_of:
        return []
    infected = set(map(base_name, model.infected))
    counts = [count for name, count in model.initial_state.items() if base_name(name) in infected]
    given, whole = sum(counts), sum(map(round, counts))
    return [Message("threshold.rounded_start", given=given, whole=whole)] * (abs(whole - given) > 0.1 * given)
