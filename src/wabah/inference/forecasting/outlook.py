"""The outbreak criteria applied to simulated futures, each joined to the record before it."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from wabah.inference.forecasting.panel import unchecked_paths
from wabah.inference.forecasting.record import HORIZON, horizon_of, series_of, stream, too_short
from wabah.surveillance.case_data import CaseData, Grid, Mask
from wabah.surveillance.detectors.detector import Stretch
from wabah.surveillance.klb import criteria
from wabah.surveillance.klb.assessment import Assessment, CriterionSheet, Joint
from wabah.surveillance.klb.criteria import AgainstLastYear, Outcome, Rule
from wabah.surveillance.klb.rules import RuleSet, letter_of
from wabah.surveillance.periods import PER_YEAR, Scale

_FATALITY_YEARS = 2
_DEATHS = 1 << 32  # beyond any origin, so that the stream of deaths is none of the paths'


@dataclass(frozen=True, eq=False)
class Chance:
    """One criterion on one scale. ``met`` is of (path, period), for the periods that end within the forecast.

    ``reason`` says why it has no probability: ``beyond_horizon``, ``no_deaths``, ``no_patients`` or ``no_baseline``.
    """

    sheet: Joint
    rule: Rule
    scale: Scale
    indicative: bool
    periods: tuple[str, ...]
    met: Mask
    assessable: Mask  # of periods: on any path
    reason: str | None
    _columns: range

    @property
    def probability(self) -> float | None:
        """Of being met at least once."""
        return None if self.reason else float(self.met.any(axis=1).mean())

    def to_dict(self) -> dict[str, Any]:
        each = zip(self.periods, self.met.mean(axis=0).tolist(), self.assessable, strict=True)
        return {
            "criterion": self.rule.number,
            "letter": letter_of(self.rule),
            "scale": self.scale,
            "indicative": self.indicative,
            "probability": self.probability,
            "by_period": {period: share if assessable else None for period, share, assessable in each},
            "reason": self.reason,
        }


@dataclass(frozen=True, eq=False)
class Chances:
    """On one set of paths. ``joint`` has the criteria of all the ``sets``; the rest is under the chosen ``rules``."""

    rules: RuleSet
    sets: list[RuleSet]
    joint: tuple[Chance, ...]

    @cached_property
    def criteria(self) -> tuple[Chance, ...]:
        own = ((each, each.sheet.under.get(self.rules.name)) for each in self.joint)
        return tuple(replace(each, rule=sheet.rule, indicative=sheet.indicative) for each, sheet in own if sheet)

    @cached_property
    def probabilities(self) -> dict[str, float | None]:
        """The ``probability`` under each rule set, the law in force first."""
        return {rules.name: replace(self, rules=rules).probability for rules in self.sets}

    @property
    def met(self) -> Mask | None:
        """For each path, whether a criterion that decides is met; None if none can be assessed.

        As in the verdict, criterion 1 alone does not clear a disease that is known there.
        """
        deciding = [each for each in self.criteria if not (each.indicative or each.reason)]
        if not any(not each.rule.of_new_disease or each.met.any() or len(self.criteria) == 1 for each in deciding):
            return None
        return np.asarray(np.any([each.met.any(axis=1) for each in deciding], axis=0))

    @property
    def probability(self) -> float | None:
        """That at least one criterion that decides is met at least once."""
        return None if (met := self.met) is None else float(met.mean())


@dataclass(frozen=True, eq=False)
class Outlook:
    """``found`` assesses the record, with the periods to come as unknown ones. ``notes`` say what the record is."""

    found: Assessment
    seed: int
    notes: tuple[str, ...] = ()

    @cached_property
    def _owners(self) -> dict[Scale, Any]:
        """On each scale, the column of each of the table's own periods, of the next, and last of the one before."""
        own = self.found.own
        periods = (*own.periods, own.periods.stop, own.first - 1)
        return {
            scale: np.array([own.calendar.within(period, on.calendar) - on.first for period in periods])
            for scale, on in self.found.scales.items()
        }

    def chances(self, row: int, start: int, paths: Grid) -> Chances:
        """If a place's cases from the period ``start`` on follow each of ``paths``."""
        at = start - self.found.own.first
        future = {"cases": paths, "deaths": self._deaths(row, at, paths), "patients": self._patients(row, at, paths)}
        joint = tuple(self._chance(sheet, row, at, future) for sheet in self.found.joint)
        return Chances(self.found.rules, self.found.sets, joint)

    def happened(self, row: int, chances: Chances) -> Chances:
        """The same criteria and periods, with the record as the only path."""
        seen = (each.sheet.outcome.why[row, each._columns] == criteria.Why.MET for each in chances.joint)
        joint = tuple(replace(each, met=met[None]) for each, met in zip(chances.joint, seen, strict=True))
        return replace(chances, joint=joint)

    def thresholds(self, row: int, start: int) -> Grid:
        own = self.found.own
        columns = start - own.first + np.arange(HORIZON[own.calendar.scale])
        for sheet in (*self.found.sheets, *self.found.all_sheets):
            if isinstance(sheet.rule, AgainstLastYear) and sheet.counts is own:
                earlier, out_of = sheet.outcome.earlier[row, columns], sheet.outcome.earlier_out_of[row, columns]
                least = np.ceil(earlier * sheet.rule.factor.numerator / (out_of * sheet.rule.factor.denominator))
                return np.where(earlier > 0, np.maximum(least, sheet.rule.minimum_cases), np.nan)
        return np.full(len(columns), np.nan)

    def _chance(self, sheet: Joint, row: int, at: int, future: dict[str, Grid]) -> Chance:
        on, (size, horizon) = sheet.counts, future["cases"].shape
        columns = self._owners[on.calendar.scale]
        ending = range(columns[at], columns[at + horizon])
        if ending:
            outcome = self._outcome(sheet, row, at, future, ending)
            met = outcome.met[:, -len(ending) :].copy()
            assessable = np.asarray(outcome.assessable[:, -len(ending) :].any(axis=0))
        else:
            met, assessable = np.zeros((size, 0), dtype=bool), np.zeros(0, dtype=bool)
        needed, reason = sheet.rule.needs, None
        if not assessable.any():
            reason = f"no_{needed}" if np.isnan(future[needed]).all() else "no_baseline" if ending else "beyond_horizon"
        labels = tuple(on.labels[column] for column in ending)
        return Chance(sheet, sheet.rule, on.calendar.scale, sheet.indicative, labels, met, assessable, reason, ending)

    def _outcome(self, sheet: CriterionSheet, row: int, at: int, future: dict[str, Grid], ending: range) -> Outcome:
        """On the columns ``ending``, and as many before them as the criterion looks back."""
        on, years = sheet.counts, self.found.scales["year"]
        wanted = range(ending.start - sheet.rule.memory(on.calendar.scale), ending.stop)

        @cache
        def joined(measure: str) -> Grid:
            return self._joined(on, measure, row, at, future[measure], wanted)

        def last_year() -> Grid:
            last = (on.first + np.array(wanted)) // 12 - years.first - 1
            return self._joined(years, "cases", row, at, future["cases"], range(last[0], last[-1] + 1))[
                :, last - last[0]
            ]

        def before() -> tuple[Grid, Grid]:
            total, length = criteria.record_before(joined("cases"))
            cell = row, ending.start
            return total + sheet.outcome.earlier[cell], length + sheet.outcome.earlier_out_of[cell]

        if sheet.outcome.why[row, ending.start] == criteria.Why.WRONG_SCALE:
            return criteria.wrong_scale(joined("cases"))
        return sheet.rule.detect(Stretch(joined, on.calendar.scale, last_year=last_year, before=before))

    def _joined(self, on: CaseData, measure: str, row: int, at: int, future: Grid, wanted: range) -> Grid:
        """(path, column): the record, and in the periods that it leaves open, its part of them plus each path's."""
        columns, record = self._owners[on.calendar.scale], _row(self.found.own, measure, row)
        result = np.full((len(future), len(wanted)), np.nan)
        for index, column in enumerate(wanted):
            if 0 <= column < columns[at]:
                result[:, index] = _row(on, measure, row)[column]
            elif column >= columns[at] and column != columns[-1]:  # else it began before the record did
                coming = columns[at : at + future.shape[1]] == column
                result[:, index] = record[:at][columns[:at] == column].sum() + future[:, coming].sum(axis=1)
        return result

    def _deaths(self, row: int, at: int, paths: Grid) -> Grid:
        """Binomial, at a fatality rate drawn from what the last two years show."""
        own = self.found.own
        recent = slice(max(0, at - _FATALITY_YEARS * PER_YEAR[own.calendar.scale]), at)
        cases, deaths = own["cases"][row, recent], _row(own, "deaths", row)[recent]
        known = ~np.isnan(cases + deaths)
        if not cases[known].sum():
            return np.full(paths.shape, np.nan)
        random, died = stream(own.places[row], self.seed, _DEATHS), deaths[known].sum()
        rate = random.beta(died + 0.5, max(cases[known].sum() - died, 0) + 0.5, (len(paths), 1))
        return np.asarray(random.binomial(paths.astype(np.int64), rate), dtype=np.float64)

    def _patients(self, row: int, at: int, paths: Grid) -> Grid:
        """The paths' cases, and a forecast of the patients with other diseases."""
        own = self.found.own
        others = series_of(own, row, np.maximum(_row(own, "patients", row) - own["cases"][row], 0)[:at])
        gap = own.first + at - others.periods.stop
        if too_short(others) or gap > horizon_of(others):
            return np.full(paths.shape, np.nan)
        ahead = unchecked_paths(others, len(others.cases), gap + paths.shape[1], len(paths), self.seed + 1)
        return np.asarray(paths + ahead[:, gap:])


def _row(counts: CaseData, measure: str, row: int) -> Grid:
    """As ``counts[measure][row]``, which would fill a whole grid for a measure that is absent."""
    return counts.values[measure][row] if measure in counts.values else np.full(len(counts.periods), np.nan)
