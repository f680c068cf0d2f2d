"""What the criteria come to in the latest period, and what a reader must know before trusting that."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.case_data import Mask
from wabah.surveillance.klb.assessment import Assessment, CriterionSheet
from wabah.surveillance.klb.criteria import STATUSES, Why
from wabah.surveillance.klb.reasons import period_message
from wabah.surveillance.periods import Calendar

MET, NOT_MET, NOT_ASSESSABLE = range(3)
STALE_DAYS, _TOLD_IN_YEARS = 62, 550  # days


@dataclass(frozen=True, eq=False)
class Verdict:
    """The masks are of (series, criterion number). ``indicative`` is met without deciding anything, and ``unassessed``
    could be assessed on no scale. ``status`` has each series' position in STATUSES."""

    met: Mask
    not_met: Mask
    indicative: Mask
    unassessed: Mask
    status: NDArray[np.int64]
    small: Mask  # of series: met, but on small numbers only

    @property
    def overall(self) -> int:
        """Met if it is anywhere, and not met only if that can be said of every series."""
        return MET if (self.status == MET).any() else int(self.status.max())

    def of(self, row: int) -> dict[str, Any]:
        masks = {"met": self.met, "not_met": self.not_met, "indicative": self.indicative}
        lists = {name: numbers(mask[row]) for name, mask in (masks | {"not_assessable": self.unassessed}).items()}
        return {"status": STATUSES[self.status[row]], **lists, "small_numbers": bool(self.small[row])}


def numbers(mask: Mask) -> list[int]:
    return np.flatnonzero(mask).tolist()


def latest_verdict(found: Assessment) -> Verdict:
    """Under the chosen set."""
    return _verdict(found, found.sheets)


def joint_verdict(found: Assessment) -> Verdict:
    """A criterion is met if it is under any set."""
    return _verdict(found, found.joint)


def _verdict(found: Assessment, sheets: Sequence[CriterionSheet]) -> Verdict:
    """From the latest period itself, and the week, month and year to which it belongs."""
    met, assessed, indicative, unassessed = np.zeros((4, len(found.own.places), 8), dtype=bool)
    ruled = [sheet.rule.number for sheet in sheets]
    unassessed[:, ruled] = True
    firm = np.zeros(len(met), dtype=bool)
    for sheet in sheets:
        column, number = found.column(sheet.counts), sheet.rule.number
        why = sheet.outcome.why[:, column]
        is_met, assessable = why == Why.MET, why < Why.UNKNOWN
        (indicative if sheet.indicative else met)[:, number] |= is_met
        assessed[:, number] |= assessable & (not sheet.indicative)
        firm |= is_met & ~sheet.small[:, column] & (not sheet.indicative)
        unassessed[:, number] &= ~assessable
    # That a disease is neither new nor deadlier says nothing of how many have it, so it clears no place with cases.
    telling = [sheet.rule.number for sheet in sheets if sheet.rule.clears] or ruled
    cleared = assessed[:, telling].any(axis=1) | (found.own["cases"][:, found.column(found.own)] == 0)
    status = np.select([met.any(axis=1), cleared & assessed.any(axis=1)], [MET, NOT_MET], NOT_ASSESSABLE)
    return Verdict(met, assessed & ~met, indicative, unassessed, status, (status == MET) & ~firm)


def out_of_date(calendar: Calendar, latest: int) -> list[str]:
    """A warning if the latest period is long past or has not ended."""
    period = period_message(calendar, latest)
    if (days := (date.today() - calendar.first_day(latest + 1)).days) > STALE_DAYS:
        years, months = round(days / 365.25), round(days / 30.44)
        age = Message("klb.years", n=years) if days > _TOLD_IN_YEARS else Message("klb.months", n=months)
        return [Message("klb.old_counts", period=period, age=age)]
    return [Message("klb.unfinished", period=period)] if days < 0 else []


def cautions(found: Assessment) -> list[str]:
    """Warnings that the latest period is out of date, and that the whole area lacks the year before."""
    said = [] if found.looks_back else out_of_date(found.own.calendar, found.latest)
    cells = ((s.outcome, (found.whole, found.column(s.counts))) for s in found.all_sheets if s.rule.of_last_year)
    if any(np.isnan(outcome.earlier[cell]) and outcome.why[cell] != Why.WRONG_SCALE for outcome, cell in cells):
        said.append(Message("klb.add_last_year"))
    return said
