"""Merged records to the tidy table: one scale, new counts, no totals."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.messages import Message
from wabah.surveillance.counts import MEASURES, Counts, extent
from wabah.surveillance.periods import SCALE_NAMES, SCALES, Calendar, Scale, Weeks, fitting_weeks
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, some
from wabah.surveillance.reading.cumulative import is_cumulative, new_counts, seldom_falls, starts_anew
from wabah.surveillance.reading.merging import measure_name
from wabah.surveillance.reading.rows import Mask
from wabah.surveillance.reading.timeline import TIMELESS, label_of, unpack

_RUNNING = ("cases", "deaths", "recovered")


def choose_weeks(frame: pd.DataFrame, shown: list[Weeks], choices: Choices, log: Log) -> tuple[pd.DataFrame, Weeks]:
    """The calendar that has all weeks with counts, and the records without the weeks that it lacks."""
    codes, values = frame["period"].to_numpy(), frame["value"].to_numpy()
    weekly = codes // 10**8 == SCALES.index("week")
    periods = pd.unique(codes[weekly]).tolist()
    counted = {unpack(period)[1:3] for period in pd.unique(codes[weekly & (values > 0)]).tolist()}
    needed = counted | {pair for period in periods if (pair := unpack(period)[1:3])[1] < 53}
    fitting = fitting_weeks(needed)
    weeks = choices.weeks or next((each for each in [*shown, *fitting] if each in fitting), "iso")
    absent = [period for period in periods if weeks not in fitting_weeks({unpack(period)[1:3]})]
    if weeks not in fitting:
        labels = [label_of(period) for period in absent if unpack(period)[1:3] in counted]
        raise Ambiguous(
            Message("cases.no_such_week", weeks=some(labels), calendar=weeks), option="weeks", choices=fitting
        )
    if periods or choices.by == "week":
        log.notes.append(Message("cases.iso_weeks" if weeks == "iso" else "cases.sunday_weeks"))
    return frame[~np.isin(codes, absent)] if absent else frame, weeks


def on_scale(frame: pd.DataFrame, names: list[str], calendar: Calendar) -> tuple[Counts, Mask]:
    """The records of one scale as arrays, and which (place, period) pairs the files mention."""
    codes, periods = pd.factorize(frame["period"])
    numbers = np.array([calendar.number(y, part or 1, day or 1) for _, y, part, day in map(unpack, periods.tolist())])
    first, shape = extent(len(names), numbers, calendar)
    places, columns, measures = frame["place"].to_numpy(), numbers[codes] - first, frame["measure"].to_numpy()
    values, mentioned = {"cases": np.full(shape, np.nan)}, np.zeros(shape, dtype=bool)
    for index in np.unique(measures):
        rows = measures == index
        grid = values[MEASURES[index]] = np.full(shape, np.nan)
        grid[places[rows], columns[rows]] = frame["value"].to_numpy()[rows]
        mentioned[places[rows], columns[rows]] |= MEASURES[index] != "population" or measures.all()
    if (listed := frame["listed"].to_numpy() > 0).any():  # a day on which nobody is listed had no case
        span = np.ix_(np.unique(places[listed]), np.arange(columns[listed].min(), columns[listed].max() + 1))
        values["cases"][span], mentioned[span] = np.nan_to_num(values["cases"][span]), True
    return Counts(tuple(names), calendar, first, values), mentioned


def without_running_totals(counts: Counts, declared: bool, choices: Choices, log: Log) -> tuple[Counts, bool]:
    """New counts in place of running totals, and whether there were any."""
    years = np.array([int(label[:4]) for label in counts.labels])
    lead = next((counts[measure] for measure in _RUNNING if not np.isnan(counts[measure]).all()), counts["cases"])
    yearly = counts.calendar.scale == "year"
    running = choices.cumulative
    if running is None and (declared or not yearly):
        running = is_cumulative(lead, years, declared, log)
    if not running:
        return counts, False
    anew, values, revised = not yearly and starts_anew(lead, years), dict(counts.values), 0
    for measure in (measure for measure in _RUNNING if measure in values):
        if values[measure] is lead or declared or seldom_falls(values[measure], years, anew):
            values[measure], lowered = new_counts(values[measure], years, anew)
            revised += lowered
        else:
            log.warnings.append(Message("cases.not_running", measure=measure_name(MEASURES.index(measure))))
    log.warnings.append(Message("cases.cumulative_yearly" if anew else "cases.cumulative"))
    if revised:
        log.notes.append(Message("cases.revised", count=revised))
    return replace(counts, values=values), True


def coarsened(counts: Counts, mentioned: Mask, scale: Scale, lenient: bool, log: Log) -> tuple[Counts, Mask]:
    """The counts on a coarser scale. A period with unknown parts is unknown, unless ``lenient``: in lists and running
    totals, what is not reported on one day is in a later report."""
    marks = {"mentioned": mentioned.astype(np.float64), "known": 1.0 * ~np.isnan(counts["cases"])}
    filled = {
        measure: grid if measure == "population" else np.nan_to_num(grid) for measure, grid in counts.values.items()
    }
    loose = replace(counts, values={**filled, **marks}).summed(scale, partial_ends=True)
    strict = counts.summed(scale)
    values = dict(strict.values)
    if lenient:
        values = {
            m: np.where(loose["known"] > 0, loose[m], np.nan) if m != "population" else grid
            for m, grid in values.items()
        }
        log.warnings.append(Message("cases.ends_partial"))
    elif lost := int((np.isnan(strict["cases"]) & (loose["known"] > 0)).sum()):
        log.warnings.append(Message("cases.incomplete_periods", count=lost))
    log.notes.append(Message("cases.summed", unit=Message(SCALE_NAMES[scale])))
    return replace(strict, values=values), loose["mentioned"] > 0


def with_coarser(counts: Counts, coarse: Counts, log: Log) -> tuple[Counts, Counts]:
    """Use what is given on a coarser scale: a population holds for its parts, and a count that the parts already
    give is a total. The rest, such as yearly deaths, is returned to stand beside them."""
    owners = np.array([counts.calendar.within(period, coarse.calendar) for period in counts.periods]) - coarse.first
    inside = (owners >= 0) & (owners < len(coarse.periods))
    values, rest = dict(counts.values), {"cases": np.full_like(coarse["cases"], np.nan)}
    for measure, grid in coarse.values.items():
        if measure == "population":
            values[measure] = np.where(np.isnan(counts[measure]) & inside, grid[:, owners * inside], counts[measure])
            continue
        sums, known = np.zeros_like(grid), np.zeros_like(grid)
        np.add.at(sums.T, owners[inside], np.nan_to_num(counts[measure][:, inside]).T)
        np.add.at(known.T, owners[inside], ~np.isnan(counts[measure][:, inside]).T)
        rest[measure] = np.where(known > 0, np.nan, grid)
        totals = (known > 0) & ~np.isnan(grid)
        fields = {"measure": measure_name(MEASURES.index(measure)), "unit": Message(SCALE_NAMES[coarse.calendar.scale])}
        if totals.any():
            log.notes.append(Message("cases.coarser_totals", **fields))
        if len(wrong := np.argwhere(totals & (sums != grid))):
            items = [
                Message(
                    "cases.total_item",
                    cell=f"{coarse.places[i]} {coarse.labels[j]}".strip(),
                    stated=grid[i, j],
                    parts=sums[i, j],
                )
                for i, j in wrong[:6]
            ]
            log.warnings.append(
                Message("cases.totals_differ", where=fields["measure"], count=len(wrong), items=some(items, 5))
            )
        if not np.isnan(rest[measure]).all():
            log.warnings.append(Message("cases.coarser_kept", **fields))
    return replace(counts, values=values), replace(coarse, values=rest)


def with_timeless(counts: Counts, frame: pd.DataFrame) -> Counts:
    """A population without a period holds wherever no other is given."""
    timeless = frame[frame["period"] == TIMELESS]
    if timeless.empty:
        return counts
    people = np.full((len(counts.places), 1), np.nan)
    people[timeless["place"].to_numpy(), 0] = timeless["value"].to_numpy()
    known = counts["population"]
    return replace(counts, values={**counts.values, "population": np.where(np.isnan(known), people, known)})


def to_frame(parts: list[tuple[Counts, Mask]], kept: Mask) -> pd.DataFrame:
    """The rows of the ``kept`` places, by place and then by period."""
    present = {measure for counts, _ in parts for measure, grid in counts.values.items() if not np.isnan(grid).all()}
    measures = [measure for measure in MEASURES if measure in present or measure in MEASURES[:3]]
    frames = []
    for counts, mentioned in parts:
        places, periods = np.nonzero(mentioned & kept[:, None])
        columns: dict[str, Any] = {
            "order": places,
            "place": np.array(counts.places, dtype=object)[places],
            "period": np.array(counts.labels, dtype=object)[periods],
        }
        for measure in measures:
            values = counts[measure][places, periods]
            columns[measure] = pd.arrays.IntegerArray(np.nan_to_num(values).astype(np.int64), np.isnan(values))
        frames.append(pd.DataFrame(columns))
    table = pd.concat(frames).sort_values("order", kind="stable") if len(frames) > 1 else frames[0]
    return table.drop(columns="order").reset_index(drop=True)
