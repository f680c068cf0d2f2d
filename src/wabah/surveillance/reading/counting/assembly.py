"""Records to ``CaseData``: gathered on grids; and then without totals, as new counts, of the wanted places and scale."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.case_data import MEASURES, OF_THE_DISEASE, CaseData, Grid, Group, Mask, Reach, extent, gridded
from wabah.surveillance.cumulative import new_counts, years_of
from wabah.surveillance.limits import MAX_GROUP_CELLS, check_groups, check_places
from wabah.surveillance.periods import SCALE_NAMES, SCALES, SUMS, Scale, week_calendar
from wabah.surveillance.reading.account import ACCOUNTED, sum_of
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, some
from wabah.surveillance.reading.counting.merging import Merging, matching, measure_name
from wabah.surveillance.reading.counting.places import unify, warn_of_lookalikes
from wabah.surveillance.reading.counting.records import EVERYWHERE, POPULATION, Records
from wabah.surveillance.reading.counting.timeline import Period
from wabah.surveillance.reading.layout import Layout
from wabah.surveillance.reading.vocabulary import UNKNOWN, diseases_in, place_key, words

_NO_PERIOD, _TIMELESS = -2, -1  # in place of a scale's position


def counted_weeks(records: Records) -> set[tuple[int, int]]:
    """The numbered weeks, without a week 53 in which nothing was counted: forms have one for every year."""
    counted = set()
    for frame in records.frames:
        counted |= set(pd.unique(frame["period"][(frame["value"] > 0) & (frame["measure"] != POPULATION)]).tolist())
    numbered = ((period, code) for period, code in records.periods.items() if period.scale == "week" and not period.day)
    return {(period.year, period.number) for period, code in numbered if period.number < 53 or code in counted}


@dataclass
class Gathered:
    """``members`` are the places of each region that has rows of its own. ``used`` are the records that were added."""

    data: CaseData
    members: dict[str, set[str]]
    used: pd.DataFrame


class Gathering:
    """Renumbers the records' places by ``names``, and their periods by ``scales`` (positions) and ``numbers``."""

    def __init__(self, records: Records, layout: Layout, log: Log) -> None:
        self.records, self.log = records, log
        check_places(len(records.places))
        spelt, self.members = unify(list(records.places), log)
        self.place_codes, names = pd.factorize(np.array(spelt, dtype=object))
        self.names = tuple(names.tolist())
        phases = [period.day % 14 for period in records.periods if period.scale == "fortnight"]
        self.calendar = replace(week_calendar(counted_weeks(records), layout.weeks), phase=(phases or [0])[0])
        if years := self.calendar.long_years:
            log.warnings.append(Message("cases.own_weeks", years=[str(year) for year in years]))
        pairs = [*map(self._numbered, records.periods), (_NO_PERIOD, 0)]
        self.period_codes, distinct = pd.factorize(np.array([scale * 2**32 + number for scale, number in pairs]))
        self.scales, self.numbers = np.divmod(distinct, 2**32)

    def _numbered(self, period: Period) -> tuple[int, int]:
        if period.scale is None:
            return _TIMELESS, 0
        calendar, scale = self.calendar.on(period.scale), SCALES.index(period.scale)
        if period.day:
            return scale, calendar.containing(date.fromordinal(period.day + 6 * (period.scale == "fortnight")))
        try:
            return scale, calendar.number(period.year, period.number)
        except ValueError:
            return _NO_PERIOD, 0

    def _subject(self, record: Any) -> str:
        scale, number = self.scales[int(record["period"])], self.numbers[int(record["period"])]
        label = self.calendar.on(SCALES[scale]).label(number) if scale >= 0 else ""
        return ", ".join(filter(None, (self.names[int(record["place"])], label)))

    def run(self, choices: Choices) -> Gathered:
        records = self.records
        frame = pd.concat(records.frames, ignore_index=True) if len(records.frames) > 1 else records.frames[0]
        records.frames.clear()
        frame["place"] = self.place_codes.astype(np.int32)[frame["place"].to_numpy()]
        frame["period"] = self.period_codes.astype(np.int32)[frame["period"].to_numpy()]
        scales = self.scales[frame["period"].to_numpy()]
        if (
            lost := (scales == _NO_PERIOD) | ((scales == _TIMELESS) & (frame["measure"].to_numpy() != POPULATION))
        ).any():
            records.leave_out(Message("cases.because_no_period"), frame[lost])
            frame = frame[~lost]
        registers = frame[np.array([each.register for each in records.tables])[frame["table"].to_numpy()]]
        merging = Merging(frame, records, self._subject, self.log)
        del frame, scales
        merging.choose(choices)
        merging.drop_repeats()
        used = merging.one_way()
        frame = merging.frame
        present = set(self.scales[np.union1d(frame["period"].unique(), registers["period"].unique())].tolist()) - {
            _TIMELESS
        }
        if not present:
            raise WabahError(Message("cases.only_population"))
        own, *coarser = (self._on_scale(scale, merging, used, registers, choices) for scale in sorted(present))
        people = frame[used & (self.scales[frame["period"].to_numpy()] == _TIMELESS)]
        if len(people):
            given = gridded((len(self.names), 1), people["place"].to_numpy(), people["value"].to_numpy())
            own = replace(
                own,
                values={**own.values, "population": np.where(np.isnan(own["population"]), given, own["population"])},
            )
        own = replace(
            own, coarser={each.calendar.scale: each for each in coarser}, disease=self._disease(merging, choices)
        )
        warn_of_lookalikes(own, self.log)
        counts = frame[used & (frame["measure"].to_numpy() < len(ACCOUNTED))]
        counts = counts.assign(
            scale=self.scales.astype(np.int8)[counts["period"]], period=self.numbers.astype(np.int32)[counts["period"]]
        )
        return Gathered(own, self.members, counts)

    def _disease(self, merging: Merging, choices: Choices) -> str:
        """The one disease: its group of DISEASES, or else its own name. Empty if none or several."""
        names = [name for name in merging.chosen["disease"] if words(name)]
        if not (choices.disease and names):
            headings = [
                column.heading for each in self.records.tables for column in each.of("count") if not column.disease
            ]
            names += [group for text in (*headings, *merging.chosen["status"]) for group in diseases_in(text)]
        found = {groups.pop() if len(groups := diseases_in(name)) == 1 else name for name in names or choices.disease}
        return found.pop() if len(found) == 1 else ""

    def _on_scale(
        self, scale: int, merging: Merging, used: Mask, registers: pd.DataFrame, choices: Choices
    ) -> CaseData:
        calendar, frame = self.calendar.on(SCALES[scale]), merging.frame
        if not (rows := self.scales[frame["period"].to_numpy()] == scale).all():
            frame, used = frame[rows], used[rows]
        registers = registers[self.scales[registers["period"].to_numpy()] == scale]
        listed_in = self.numbers[registers["period"].to_numpy()]
        numbers = self.numbers[frame["period"].to_numpy()]
        first, shape = extent(
            len(self.names),
            np.append(listed_in, [numbers.min(), numbers.max()] if len(numbers) else listed_in),
            calendar,
        )
        cells = frame["place"].to_numpy() * np.int64(shape[1]) + (numbers - first)
        measures, values = frame["measure"].to_numpy(), frame["value"].to_numpy()
        covered = np.zeros(shape, dtype=bool)  # where a register that lists nobody had no case
        if len(registers):
            covered[registers["place"].unique(), listed_in.min() - first : listed_in.max() + 1 - first] = True
        in_registers = registers["measure"].unique().tolist()

        def grids(records: Mask, *, of_cases: bool = True) -> dict[str, Grid]:
            found = {}
            for measure in sorted({*pd.unique(measures[records]).tolist(), *in_registers * of_cases}):
                own = records & (measures == measure)
                found[MEASURES[measure]] = grid = gridded(shape, cells[own], values[own])
                if measure in in_registers:  # a list without outcomes leaves its patients' deaths unknown
                    grid[covered & np.isnan(grid) & ~(found["cases"] > 0)] = 0
            return found

        whole = {"cases": np.full(shape, np.nan), **grids(used)}
        for index, measure in enumerate(ACCOUNTED):
            if measure in whole:
                own = np.flatnonzero(used & (measures == index))
                lost = own[np.isnan(whole[measure].ravel()[cells[own]]) & ~np.isnan(values[own])]
                self.records.leave_out(Message("cases.because_part_unknown"), frame.iloc[lost])
        listed = covered.copy()
        listed.ravel()[cells if (measures == POPULATION).all() else cells[measures != POPULATION]] = True
        several, kinds = len(merging.chosen["disease"]) > 1, frame["kind"].to_numpy()
        codes = pd.unique(kinds).tolist()
        facets = [
            facet for facet in ("age", "sex") if {getattr(merging.kinds[c], facet) for c in codes} - {"", UNKNOWN}
        ]
        masks: dict[Group, list[int]] = {}
        for code in codes:
            kind = merging.kinds[code]
            group = Group(
                kind.disease * several, *(getattr(kind, facet) * (facet in facets) for facet in ("age", "sex"))
            )
            for each in {Group(group.disease), group} - {Group()}:
                masks.setdefault(each, []).append(code)
        if len(masks) * shape[0] * shape[1] > MAX_GROUP_CELLS and not {"age", "sex"} & set(choices.keep):
            masks = {group: own for group, own in masks.items() if not (group.age or group.sex)}
        check_groups(len(masks), shape)
        groups = {
            group: grids(np.isin(kinds, masks[group]) & (used | bool(group.age or group.sex)))
            for group in sorted(masks, key=_in_order)
        }
        return CaseData(
            self.names, calendar, first, whole, groups, self._covariates(scale, first, shape), listed=listed
        )

    def _covariates(self, scale: int, first: int, shape: tuple[int, int]) -> dict[str, Grid]:
        found = {}
        for name, parts in self.records.covariates.items():
            places, periods, values = (np.concatenate(each) for each in zip(*parts, strict=True))
            periods = self.period_codes[periods]
            columns = self.numbers[periods] - first
            own = (self.scales[periods] == scale) & ~np.isnan(values) & (columns >= 0) & (columns < shape[1])
            if own.any():
                grid = found[name] = np.full(shape, np.nan)
                shared, placed = own & (places == EVERYWHERE), own & (places != EVERYWHERE)
                grid[:, columns[shared]] = values[shared]
                grid[self.place_codes[places[placed]], columns[placed]] = values[placed]
        return found


def _in_order(group: Group) -> tuple[Any, ...]:
    """Age groups from the youngest."""
    digits = [int(word) for word in words(group.age) if word.isdecimal()]
    return group.disease, not digits, digits[:1], group.age[:1] not in "<≤", group.age, group.sex


class Finishing:
    """Applies what the layout says of the counts as a whole, and then the user's choice of places and scale."""

    def __init__(self, gathered: Gathered, records: Records, layout: Layout, log: Log) -> None:
        self.data, self.used, self.records, self.layout, self.log = gathered.data, gathered.used, records, layout, log
        self.names = gathered.data.places

    def _become(self, fate: str, data: CaseData) -> None:
        self.records.account.enter_loss(fate, self.data, data)
        self.data = data

    def run(self, choices: Choices) -> CaseData:
        self._without_totals()
        self._as_new_counts()
        for scale in list(self.data.coarser):
            self._beside(self.data.coarser[scale])
        self._choose_places(choices)
        self.data = replace(self.data, unfinished=self.layout.unfinished)
        if choices.by and choices.by != self.data.calendar.scale:
            self._coarsen(choices.by)
        self.records.account.sums["counted"] = sum_of(self.data)
        return self.data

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
        if (np.isnan(sums) & ~np.isnan(grid)).any():
            self.log.warnings.append(Message("cases.coarser_kept", measure=measure_name(measure), unit=unit))

    def _choose_places(self, choices: Choices) -> None:
        data = self.data
        if data.places == ("",) and len(choices.place) == 1:  # files without a place take the one that is given
            coarser = {scale: replace(each, places=tuple(choices.place)) for scale, each in data.coarser.items()}
            self.data, self.names = replace(data, places=tuple(choices.place), coarser=coarser), tuple(choices.place)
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
        if scale not in SUMS[data.calendar.scale]:
            raise WabahError(Message("cases.cannot_refine", unit=Message(SCALE_NAMES[data.calendar.scale]), by=scale))
        if data.cumulative or any(each.register for each in self.records.tables):
            known = CaseData(data.places, data.calendar, data.first, {"cases": 1.0 * ~np.isnan(data["cases"])})
            reported = known.by(scale, partial=(0, -1))["cases"] > 0
            at = data.owners(data.calendar.on(scale))

            def filled(measure: str, grid: Grid) -> Grid:
                is_count = measure in MEASURES and measure != "population" and not np.isnan(grid).all()
                return np.where(np.isnan(grid) & reported[:, at - at[0]], 0, grid) if is_count else grid

            self.data = data.mapped(filled).by(scale, partial=(0, -1))
            self.log.warnings += [Message("cases.ends_partial")] * bool(data.cut_ends(scale))
        else:
            self.data = data.by(scale, partial=(-1,))
            given = scale in data.coarser and data.coarser[scale].periods.stop >= self.data.periods.stop
            if (
                (-1 in data.cut_ends(scale) or data.unfinished)
                and not given
                and not np.isnan(self.data["cases"][:, -1]).all()
            ):
                self.data = replace(self.data, unfinished=True)
                self.log.warnings.append(Message("cases.so_far", period=self.data.labels[-1], last=data.labels[-1]))
        self._leave_out_incomplete(data)
        self.log.notes.append(Message("cases.summed", unit=Message(SCALE_NAMES[scale])))

    def _leave_out_incomplete(self, before: CaseData) -> None:
        """The records that went into sums which are now unknown."""
        used, after, account = self.used, self.data, self.records.account
        position = {name: row for row, name in enumerate(after.places)}
        rows: NDArray[Any] = np.array([position.get(name, -1) for name in self.names])[used["place"].to_numpy()]
        lost, earlier = np.zeros(len(used), dtype=bool), account.sums["left_out"]
        for each in (
            before,
            *(each for scale, each in before.coarser.items() if scale not in (after.calendar.scale, *after.coarser)),
        ):
            owners = each.owners(after.calendar) - after.first
            for index, measure in enumerate(ACCOUNTED):
                at = np.flatnonzero(
                    (rows >= 0) & (used["measure"] == index) & (used["scale"] == SCALES.index(each.calendar.scale))
                )
                columns = used["period"].to_numpy()[at] - each.first
                gone = np.isnan(after[measure][rows[at], owners[columns]]) if each is before else True
                lost[at] = gone & ~np.isnan(each[measure][rows[at], columns])
        self.records.leave_out(Message("cases.because_incomplete"), used[lost])
        account.sums["totals"] += sum_of(before) - sum_of(after) - (account.sums["left_out"] - earlier)
