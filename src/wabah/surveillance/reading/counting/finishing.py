"""Gathered counts to the result: without totals, as new counts, and of the wanted places and scale."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.case_data import MEASURES, OF_THE_DISEASE, CaseData, Grid, Reach, side_by_side
from wabah.surveillance.cumulative import new_counts, years_of
from wabah.surveillance.periods import SCALE_NAMES, SCALES, Scale
from wabah.surveillance.reading.account import ACCOUNTED, sum_of
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, some
from wabah.surveillance.reading.counting.gathering import Gathered
from wabah.surveillance.reading.counting.merging import matching, measure_name
from wabah.surveillance.reading.counting.records import Records
from wabah.surveillance.reading.layout import Column, Layout, TableLayout
from wabah.surveillance.reading.vocabulary import place_key

_BUSY = 10  # cases a period, after which none at all is no chance


class Finishing:
    """Applies what the layout says of the counts as a whole, and then the user's choice of places and scale."""

    def __init__(self, gathered: Gathered, records: Records, layout: Layout, log: Log) -> None:
        self.data, self.used, self.records, self.layout, self.log = gathered.data, gathered.used, records, layout, log
        self.names, self.by_disease = gathered.data.places, gathered.by_disease

    @property
    def _has_register(self) -> bool:
        return any(each.register for each in self.records.tables)

    def _become(self, fate: str, data: CaseData) -> None:
        self.records.account.enter_loss(fate, self.data, data)
        self.data = data

    def run(self, choices: Choices) -> CaseData:
        self._without_totals()
        self._without_template_zeros()
        self._mark_unfinished()
        self._doubt_stray_period()
        self._for_each_disease(Finishing._as_new_counts)
        reported = self._has_register and self.data.calendar.scale == "day" and "week" in self.data.coarser
        if self.data.coarser:
            self._for_each_disease(Finishing._with_coarser)
        self._choose_places(choices)
        if (
            scale := choices.by or ("week" if reported and "week" in self.data.coarser else None)
        ) and scale != self.data.calendar.scale:
            self._for_each_disease(lambda each: each._coarsen(scale))
        self.records.account.sums["counted"] = sum_of(self.data)
        return self.data

    def _for_each_disease(self, step: Callable[["Finishing"], None]) -> None:
        """Take a step in which one unknown count affects others, so that it stays within its disease."""
        if not self.data.apart:
            step(self)
            return
        found, rows = {}, self.by_disease(self.used)
        for name, data in self.data.diseases().items():
            each = copy(self)
            each.data, each.used = data, self.used.iloc[rows[name]]
            step(each)
            found[name] = each.data
        self.data = side_by_side(found)

    def _with_coarser(self) -> None:
        for scale in list(self.data.coarser):
            self._beside(self.data.coarser[scale])

    def _without_totals(self) -> None:
        stated = {place_key(name): role for name, role in (self.layout.places or {}).items()}
        roles = {name: stated.get(place_key(name), "place") for name in self.names}
        kept = [name for name, role in roles.items() if role != "total"]
        reach: dict[str, Reach] = {"contains all": "all", "contains some": "some"}
        contains = {name: reach[role] for name, role in roles.items() if role in reach}
        if not kept:
            raise WabahError(Message("cases.only_totals"))
        if len(kept) < len(roles):
            self.log.notes.append(
                Message("cases.totals_by_sums", names=some([name for name in roles if name not in kept]))
            )
            self._become("totals", self.data.select(places=kept))
        if 0 < len(contains) < len(kept):
            self.log.notes.append(Message("cases.aggregates", names=some(sorted(contains))))
            self.data = replace(self.data, contains=contains)

    def _ends(self) -> Iterator[tuple[TableLayout[Column], pd.DataFrame, date]]:
        """Each table that says where its counts end, with its records on the finest scale, and the day after."""
        calendar, used = self.data.calendar, self.used
        for index, layout in enumerate(self.records.tables):
            if (until := layout.until) and any(until[1:]):
                own = used[(used["table"] == index) & (used["scale"] == SCALES.index(calendar.scale))]
                if len(own):
                    year = until.year or int(calendar.label(int(own["period"].max()))[:4])
                    unit = calendar.on("week" if until.week else "month")
                    last = unit.parse(f"{year}-W{min(until.week, 52):02}" if until.week else f"{year}-{until.month:02}")
                    yield layout, own, unit.first_day(last + 1)

    def _without_template_zeros(self) -> None:
        """A form's later periods often hold zeros. They are no reports if they lie after today, or after the end that
        a title names; otherwise an abrupt end of all cases is pointed out."""
        data = self.data
        sums = np.nansum(data["cases"], axis=0) + np.nansum(data["deaths"], axis=0)
        first = int(np.flatnonzero(sums).max(initial=-1)) + 1
        if not first or self._has_register or np.isnan(data["cases"][:, first:]).all():
            return
        ends = [end for _, own, end in self._ends() if own["period"].max() == data.periods.stop - 1]
        end = min([*ends, date.today() + timedelta(1)])
        later = np.array([at >= first and data.calendar.first_day(each) >= end for at, each in enumerate(data.periods)])
        later[first] |= data.calendar.first_day(data.periods[first] + 1) > date.today() and sums[first - 1] >= _BUSY
        if later.any():
            self.data = data.mapped(lambda m, grid: np.where(later, np.nan, grid) if m in OF_THE_DISEASE else grid)
            self.log.warnings.append(Message("cases.zeros_unreported", period=data.labels[later.argmax()]))
        if not later[first] and first >= 3 and sums[first - 3 : first].min() >= _BUSY:
            self.log.warnings.append(Message("cases.zeros_abrupt", period=data.labels[first]))

    def _mark_unfinished(self) -> None:
        """The counts so far: those that a tidy table marks, a year's where its title ends it early, and short sums."""
        used, calendar = self.used, self.data.calendar
        marked = [
            own[layout.so_far[own["row"].to_numpy()]]
            for index, layout in enumerate(self.records.tables)
            if layout.so_far is not None and len(own := used[used["table"] == index])
        ]
        for layout, own, end in self._ends() if calendar.scale == "year" else ():
            year = (end - timedelta(1)).year
            cut, of_year = own[own["period"] == calendar.parse(str(year))], used["period"] == calendar.parse(str(year))
            is_part = end < date(year, 12, 25) or (layout.part and layout.part.span)
            halves = {self.records.tables[index].part for index in used["table"][of_year].unique()} - {None}
            if len(cut) and is_part and len(halves) < 2:
                marked.append(cut)
                self.log.warnings.append(Message("cases.title_ends_early", where=layout.table.where, year=year))
        marked += self._short_sums(marked)
        cells = (
            cell for own in marked for cell in own[["place", "scale", "period"]].drop_duplicates().to_numpy().tolist()
        )
        found = frozenset((self.names[place], calendar.on(SCALES[scale]).label(at)) for place, scale, at in cells)
        coarser = {scale: replace(each, unfinished=found) for scale, each in self.data.coarser.items()}
        self.data = replace(self.data, unfinished=found, coarser=coarser)

    def _short_sums(self, marked: list[pd.DataFrame]) -> list[pd.DataFrame]:
        """The records of years with one half-year, and of months with fewer than four weeks, unless ``marked``."""
        parts = np.array([kind.part for kind in self.records.kinds], dtype=np.int8)[self.used["kind"].to_numpy()]
        own = self.used[parts > 0].assign(part=parts[parts > 0])
        given = own.groupby(["place", "scale", "period"])["part"].transform("nunique")
        short = own[(given < np.where(own["scale"] == SCALES.index("year"), 2, 4)) & own["value"].notna()]
        if (short := short.drop([row for each in marked for row in each.index], errors="ignore")).empty:
            return []
        self.log.warnings.append(Message("cases.short_sums", address=self.records.address(short.iloc[0])))
        return [short]

    def _doubt_stray_period(self) -> None:
        """The first or the last period, if it lies far from all the others, as one with a mistyped year does."""
        calendar, used = self.data.calendar, self.used
        own = (used["scale"] == SCALES.index(calendar.scale)) & (used["measure"] == 0) & used["value"].notna()
        periods = np.sort(used["period"][own].unique()).tolist()
        if len(gaps := np.diff([calendar.first_day(period).toordinal() for period in periods])) > 1:
            for period in (periods[end] for end in (0, -1) if gaps[end] > 300 + 2 * np.median(gaps)):
                address = self.records.address(used[own & (used["period"] == period)].iloc[0])
                self.log.warnings.append(Message("cases.stray_period", period=calendar.label(period), address=address))

    def _as_new_counts(self) -> None:
        data, running, anew = self.data, self.layout.cumulative or (), bool(self.layout.anew)
        years, revised = years_of(data), dict[str, int]()

        def new(measure: str, grid: Grid) -> Grid:
            if measure not in running and measure in OF_THE_DISEASE and (grid < 0).any():
                if ((totals := np.nancumsum(grid, axis=1)) < 0).any():
                    raise Ambiguous(Message("cases.revised_below_zero"), option="negative", choices=("missing",))
                return new_counts(np.where(np.isnan(grid), np.nan, totals), years, anew=False)[0]
            if measure not in running:
                return grid
            counts, lowered = new_counts(grid, years, anew)
            revised.setdefault(measure, lowered)
            return counts

        self._become("totals", data.mapped(new, cumulative=bool(running) or self.layout.differenced))
        if revised:
            self.log.warnings.append(Message("cases.cumulative_yearly" if anew else "cases.cumulative"))
            self.log.notes += [Message("cases.revised", count=count)] if (count := sum(revised.values())) else []

    def _beside(self, coarse: CaseData) -> None:
        """Use what is given on a coarser scale: a population holds for its parts, and a count that the parts already
        give is a total. The rest, such as yearly deaths, stands beside them."""
        data, scale = self.data, coarse.calendar.scale
        values, rest = dict(data.values), {"cases": np.full_like(coarse["cases"], np.nan)}
        finer = [data, *(each for own, each in data.coarser.items() if SCALES.index(own) < SCALES.index(scale))]
        for measure, grid in coarse.values.items():
            sums, known = np.zeros_like(grid), np.zeros_like(grid)
            for each in finer:
                owners = each.owners(coarse.calendar) - coarse.first
                inside = (owners >= 0) & (owners < len(coarse.periods))
                if measure == "population" and each is data:
                    values[measure] = np.where(
                        np.isnan(data[measure]) & inside, grid[:, owners * inside], data[measure]
                    )
                np.add.at(sums.T, owners[inside], np.nan_to_num(each[measure][:, inside]).T)
                np.add.at(known.T, owners[inside], ~np.isnan(each[measure][:, inside]).T)
            if measure != "population" and scale == "week" and self._has_register:
                # A list of patients may hold only those who were investigated, so the week's report is the count.
                owners = np.clip(data.owners(coarse.calendar) - coarse.first + 1, 0, len(coarse.periods) + 1)
                stated = ~np.isnan(grid) & (grid >= sums)
                values[measure] = np.where(np.pad(stated, ((0, 0), (1, 1)))[:, owners], np.nan, data[measure])
                self.log.notes += [Message("cases.weekly_over_register")] * bool((stated & (known > 0)).any())
                known[stated] = 0
            if measure != "population":
                rest[measure] = np.where(known > 0, np.nan, grid)
                self._report_totals(coarse, measure, np.where(known > 0, sums, np.nan))
        listed = np.asarray(~np.isnan(list(rest.values())).all(axis=0))
        coarser = {**data.coarser, scale: replace(coarse, values=rest, listed=listed)}
        if not listed.any():
            del coarser[scale]
        self._become("totals", replace(data, values=values, coarser=coarser))

    def _report_totals(self, coarse: CaseData, measure: str, sums: Grid) -> None:
        grid, unit = coarse[measure], Message(SCALE_NAMES[coarse.calendar.scale])
        if not np.isnan(grid + sums).all():
            self.log.notes.append(Message("cases.coarser_totals", measure=measure_name(measure), unit=unit))
        if len(wrong := np.argwhere(np.abs(sums - grid) > 0)):
            cells = ((f"{coarse.places[i]} {coarse.labels[j]}".strip(), grid[i, j], sums[i, j]) for i, j in wrong[:6])
            items = [
                Message("cases.total_item", cell=cell, stated=stated, parts=parts) for cell, stated, parts in cells
            ]
            self.log.warnings.append(
                Message("cases.totals_differ", where=measure_name(measure), count=len(wrong), items=some(items, 5))
            )
        if (np.isnan(sums) & ~np.isnan(grid)).any() and not (self._has_register and coarse.calendar.scale == "week"):
            self.log.warnings.append(Message("cases.coarser_kept", measure=measure_name(measure), unit=unit))

    def _choose_places(self, choices: Choices) -> None:
        data = self.data
        if data.places == ("",) and len(choices.place) == 1:  # files without a place take the one that is given
            coarser = {scale: replace(each, places=tuple(choices.place)) for scale, each in data.coarser.items()}
            unfinished = frozenset((choices.place[0], label) for _, label in data.unfinished)
            self.names = tuple(choices.place)
            self.data = replace(data, places=self.names, coarser=coarser, unfinished=unfinished)
            return
        chosen = {matching(name, data.places, "place") for name in choices.place} or set(data.places)
        has_rows = np.any([each.has_rows for each in (data, *data.coarser.values())], axis=0)
        kept = [name for name, listed in zip(data.places, has_rows, strict=True) if listed and name in chosen]
        if not kept:
            raise WabahError(Message("cases.only_population"))
        if len(kept) < len(data.places):
            self._become("not_chosen", data.select(places=kept))

    def _coarsen(self, scale: Scale) -> None:
        """In registers and running totals, what is not reported on one day is in a later report. Elsewhere a period
        with an unknown part is unknown; but the last, which may still be running, has its counts so far."""
        data = self.data
        if data.cumulative or self._has_register:
            self.data = _without_gaps(data, scale).by(scale, partial=(0, -1))
            self.log.warnings += [Message("cases.ends_partial")] if data.cut_ends(scale) else []
        else:
            self.data = data.by(scale, partial=(-1,))
            own = replace(data, coarser={}).by(scale, partial=(-1,)) if data.coarser else self.data
            counted = np.flatnonzero(~np.isnan(own["cases"][:, -1]))
            if -1 in data.cut_ends(scale) and len(counted):
                cells = {(data.places[row], own.labels[-1]) for row in counted}
                self.data = replace(self.data, unfinished=self.data.unfinished | cells)
                self.log.warnings.append(Message("cases.so_far", period=own.labels[-1], last=data.labels[-1]))
        self.log.notes.append(Message("cases.summed", unit=Message(SCALE_NAMES[scale])))
        sums = self.records.account.sums
        earlier = sums["left_out"]
        self.records.leave_out(Message("cases.because_incomplete"), self._lost_since(data))
        # What remains of the loss is the difference between running totals and new counts.
        sums["totals"] += sum_of(data) - sum_of(self.data) - (sums["left_out"] - earlier)

    def _lost_since(self, before: CaseData) -> pd.DataFrame:
        """The records that went into sums which are now unknown, or whose scale is gone."""
        used, after = self.used, self.data
        position = {name: row for row, name in enumerate(after.places)}
        rows = np.array([position.get(name, -1) for name in self.names])[used["place"].to_numpy()]
        gone = [each for scale, each in before.coarser.items() if scale not in (after.calendar.scale, *after.coarser)]
        lost = np.zeros(len(used), dtype=bool)
        for data, (index, measure) in product((before, *gone), enumerate(ACCOUNTED)):
            on_scale = used["scale"] == SCALES.index(data.calendar.scale)
            at = np.flatnonzero((rows >= 0) & (used["measure"] == index) & on_scale)
            columns = used["period"].to_numpy()[at] - data.first
            lost[at] = ~np.isnan(data[measure][rows[at], columns])
            if data is before:
                lost[at] &= np.isnan(after[measure][rows[at], data.owners(after.calendar)[columns] - after.first])
        return used[lost]


def _without_gaps(data: CaseData, scale: Scale) -> CaseData:
    """With zero for an unknown count, in the periods of ``scale`` in which its place has any report."""
    known = CaseData(data.places, data.calendar, data.first, {"cases": 1.0 * ~np.isnan(data["cases"])})
    reported = known.by(scale, partial=(0, -1))
    inside = (reported["cases"] > 0)[:, data.owners(reported.calendar) - reported.first]

    def filled(measure: str, grid: Grid) -> Grid:
        is_count = measure in MEASURES and measure != "population" and not np.isnan(grid).all()
        return np.where(np.isnan(grid) & inside, 0, grid) if is_count else grid

    return data.mapped(filled)
