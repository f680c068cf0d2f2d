"""What the criteria come to in the latest period."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.criteria import STATUSES, Mask

MET, NOT_MET, NOT_ASSESSABLE = range(3)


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
    """From the latest period itself, and the week, month and year to which it belongs."""
    met, assessed, indicative, unassessed = np.zeros((4, len(found.own.places), 8), dtype=bool)
    unassessed[:, [rule.number for rule in found.rules.criteria]] = True
    firm = np.zeros(len(met), dtype=bool)
    for sheet in found.sheets:
        column, number = found.column(sheet.counts), sheet.rule.number
        assessable = sheet.outcome.assessable[:, column]
        (indicative if sheet.indicative else met)[:, number] |= sheet.outcome.met[:, column]
        assessed[:, number] |= assessable & (not sheet.indicative)
        firm |= sheet.outcome.met[:, column] & ~sheet.small[:, column] & (not sheet.indicative)
        unassessed[:, number] &= ~assessable
    # That a disease is neither new nor deadlier says nothing of how many have it, so it clears no place with cases.
    ruled = [rule.number for rule in found.rules.criteria]
    telling = [number for number in ruled if number not in (1, 6)] or ruled
    cleared = assessed[:, telling].any(axis=1) | (found.own["cases"][:, found.column(found.own)] == 0)
    status = np.select([met.any(axis=1), cleared & assessed.any(axis=1)], [MET, NOT_MET], NOT_ASSESSABLE)
    return Verdict(met, assessed & ~met, indicative, unassessed, status, (status == MET) & ~firm)
