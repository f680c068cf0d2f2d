"""The same control in a few places, beside control everywhere.

The places are chosen once, from the forecast as a whole, and are the same on every path. A control has the relative
effect in each that it has in the whole area, and none in the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wabah.decisions.policy.options import SHOWN, Options, PlanOutcome, Spread, rescaled, spread_of
from wabah.decisions.policy.priorities import Priorities, Priority
from wabah.inference.forecasting.record import stream

_PURPOSE = 1 << 34  # a stream that neither the forecast nor the options use


@dataclass(frozen=True, eq=False)
class Reach:
    """Control in the ``places`` that are ``named`` as needing action, in the ``worst``, or ``everywhere``.

    ``share`` is of the population if that is known, and otherwise of the places; ``size`` is their number.
    """

    kind: Literal["named", "worst", "everywhere"]
    places: tuple[str, ...]
    size: float
    share: float
    averted: Spread


@dataclass(frozen=True, eq=False)
class Targeting:
    """Of the user's plan, or else of all controls at the middle of their ranges. The last reach is everywhere."""

    outcome: PlanOutcome
    reaches: tuple[Reach, ...]
    by_population: bool


def weigh_targeting(weighed: Options, ranking: Priorities, seed: int) -> Targeting:
    outcome, people = weighed.plan or weighed.options[-1].outcomes[SHOWN], ranking.population
    everywhere = (*(each.place for each in ranking.places), *ranking.unranked)
    whole = people or len(everywhere)

    def reach(kind: Literal["named", "worst"], places: Sequence[Priority]) -> Reach:
        random, paths = stream("", seed, _PURPOSE), np.sum([each.ahead.paths for each in places], axis=0)
        draw = np.arange(len(paths)) % len(outcome.ratios)
        without = rescaled(paths, weighed.shift[draw], random)
        averted = (without - rescaled(without, outcome.ratios[draw], random)).sum(axis=1)
        size, names = sum(map(ranking.size_of, places)), tuple(each.place for each in places)
        return Reach(kind, names, size, size / whole, spread_of(averted))

    reaches = [reach("worst", ranking.worst)]
    if set(ranking.named) != set(ranking.worst) and 0 < len(ranking.named) < len(everywhere):
        reaches.append(reach("named", ranking.named))
    reaches.append(Reach("everywhere", everywhere, whole, 1, outcome.averted))
    return Targeting(outcome, tuple(reaches), bool(people))
