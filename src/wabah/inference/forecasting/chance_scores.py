"""The chances of a KLB at earlier origins, scored on what followed: Brier (1950), Monthly Weather Review 78, 1."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wabah.inference.forecasting.outlook import Outlook
from wabah.surveillance.case_data import Grid
from wabah.surveillance.klb.rules import letter_of

_BINS = 10


@dataclass(frozen=True, eq=False)
class ChanceScore:
    """Chances that were ``given``, and 1 where the event ``happened``."""

    given: Grid
    happened: Grid

    @property
    def brier(self) -> float:
        return float(((self.given - self.happened) ** 2).mean())

    @property
    def base_rate(self) -> float:
        return float(self.happened.mean())

    @property
    def brier_base_rate(self) -> float:
        """Of always giving the base rate, which only hindsight knows."""
        return self.base_rate * (1 - self.base_rate)

    @property
    def skill(self) -> float | None:
        return 1 - self.brier / self.brier_base_rate if self.brier_base_rate else None

    @property
    def reliability(self) -> list[dict[str, Any]]:
        """For each tenth of the scale that has forecasts: their mean chance, and how often the event followed."""
        bins = np.minimum(np.floor(np.round(self.given * _BINS, 9)), _BINS - 1)
        return [
            {
                "probability": float(self.given[own].mean()),
                "observed": float(self.happened[own].mean()),
                "forecasts": int(own.sum()),
            }
            for own in bins == np.unique(bins)[:, None]
        ]

    def to_dict(self) -> dict[str, Any]:
        names = ("brier", "base_rate", "brier_base_rate", "skill", "reliability")
        return {"forecasts": len(self.given), **{name: getattr(self, name) for name in names}}


@dataclass(frozen=True, eq=False)
class ChanceTest:
    """The overall chance under each rule set, and each criterion of the chosen set by number, letter and scale."""

    chosen: str
    sets: dict[str, ChanceScore]
    criteria: dict[tuple[int, str | None, str], ChanceScore]

    def to_dict(self) -> dict[str, Any] | None:
        if not self.sets:
            return None
        criteria = [
            {"criterion": number, "letter": letter, "scale": scale, **score.to_dict()}
            for (number, letter, scale), score in self.criteria.items()
        ]
        sets = {name: score.to_dict() for name, score in self.sets.items()}
        return {**sets.get(self.chosen, {}), "rule_sets": sets, "criteria": criteria}


def score_chances(outlook: Outlook, forecasts: Iterable[tuple[int, int, Grid]]) -> ChanceTest:
    """Each forecast is a row, its first period and its paths. One counts only if all its periods were reported."""
    own = outlook.found.own
    sets: dict[Any, list[tuple[float, bool]]] = {rules.name: [] for rules in outlook.found.sets}
    criteria: dict[Any, list[tuple[float, bool]]] = {}
    for row, start, paths in forecasts:
        if (~np.isnan(own["cases"][row, start - own.first :][: paths.shape[1]])).sum() < paths.shape[1]:
            continue
        chances = outlook.chances(row, start, paths)
        happened = outlook.happened(row, chances)
        for name, chance in chances.probabilities.items():
            if chance is not None:
                sets[name].append((chance, bool(happened.probabilities[name])))
        for given, seen in zip(chances.criteria, happened.criteria, strict=True):
            if given.probability is not None:
                key = given.rule.number, letter_of(given.rule), given.scale
                criteria.setdefault(key, []).append((given.probability, bool(seen.probability)))

    def scored(pairs: dict[Any, list[tuple[float, bool]]]) -> dict[Any, ChanceScore]:
        return {key: ChanceScore(*np.array(each, dtype=np.float64).T) for key, each in pairs.items() if each}

    return ChanceTest(outlook.found.rules.name, scored(sets), scored(dict(sorted(criteria.items()))))
