"""``wabah.forecast``: the next three months of every place."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.files import File
from wabah.base.messages import Message
from wabah.base.progress import part_of, watcher
from wabah.engines.ensembles.streams import choose_seed
from wabah.inference.forecasting import backtest as backtests
from wabah.inference.forecasting.cautions import names_of, warnings_of
from wabah.inference.forecasting.covariate_file import with_covariates
from wabah.inference.forecasting.outlook import Outlook
from wabah.inference.forecasting.panel import Futures, panel_of, paths_for, sample_paths
from wabah.inference.forecasting.record import (
    check_scale,
    horizon_of,
    in_weeks,
    series_of,
    too_short,
)
from wabah.inference.forecasting.results import (
    APART,
    AUTOREGRESSION,
    EXACT,
    WITH_REST,
    Forecast,
    MethodChoice,
    PlaceForecast,
)
from wabah.inference.forecasting.scores import Indices
from wabah.inference.forecasting.shared import neighbours_of
from wabah.library import load
from wabah.library.rules import DEFAULT_RULES
from wabah.model.definition import Model
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.geography import Location, locate_given
from wabah.surveillance.klb.assessment import assess
from wabah.surveillance.klb.rules import RuleSet, load_rules
from wabah.surveillance.klb.verdict import cautions
from wabah.surveillance.reading.read import Source, case_data
from wabah.surveillance.whole_area import whole_first

PATHS = 3000


def forecast(
    *data: Source,
    as_of: str | None = None,
    backtest: bool = False,
    model: Model | str | os.PathLike[str] | None = None,
    rules: str | os.PathLike[str] = DEFAULT_RULES,
    new_disease: bool = False,
    same_month: bool = False,
    seed: int | None = None,
    boundaries: File | Location | None = None,
    match: Mapping[str, str] | None = None,
    covariates: File | pd.DataFrame | None = None,
    **reading: Any,
) -> Forecast:
    """Forecast three months, or 13 weeks, of a tidy table or of files, which take the options of ``read_cases``.

    ``as_of`` leaves out everything after a period. ``backtest`` also scores the method at earlier origins. With a
    ``model``, the first series' own backtest chooses among it, the autoregression and their blend. ``rules``,
    ``new_disease`` and ``same_month`` are those of ``klb``, and ``boundaries`` and ``match`` those of ``map``;
    places then learn from their neighbours. ``covariates`` is a table by period, or by place and period, whose columns
    are tried beside those of the counts' own table; "none" tries neither.
    """
    chosen_rules, seed = load_rules(rules), choose_seed(seed)
    candidate = model if model is None or isinstance(model, Model) else load(model)
    counts, notes = case_data(data, reading), list[str]()
    check_scale(counts)
    if as_of is not None:
        counts = counts.as_of(period := str(as_of).strip())
        notes.append(Message("forecast.as_of_note", period=period))
    if covariates is not None:
        counts = with_covariates(counts, covariates)
    location = locate_given(counts, boundaries, match)
    readings = {"new_disease": new_disease, "same_month": same_month, "looks_back": as_of is not None}
    outlook = outlook_of(counts, chosen_rules, readings, seed, notes)
    rows = whole_first(outlook.found.own)
    result = forecast_rows(outlook, rows, backtest=backtest, candidate=candidate, location=location)
    return replace(result, warnings=(*cautions(outlook.found), *result.warnings))


def outlook_of(
    data: CaseData, rules: RuleSet, readings: Mapping[str, bool], seed: int, notes: Sequence[str] = ()
) -> Outlook:
    """``readings`` are options of ``assess``. Days are summed to weeks."""
    if data.calendar.scale == "day":
        data, notes = in_weeks(data), [*notes, Message("forecast.daily_note")]
    return Outlook(assess(data, rules, ahead=horizon_of(data), **readings), seed, tuple(notes))


def forecast_rows(
    outlook: Outlook,
    rows: Sequence[int],
    *,
    backtest: bool,
    candidate: Model | None = None,
    location: Location | None = None,
) -> Forecast:
    """Of some of the assessment's series. Each is the same whichever others are asked for."""
    seed, latest, counts = outlook.seed, outlook.found.latest, panel_of(outlook.found)
    everything = {row: series_of(counts, row) for row in rows}
    left_out = {series.place: why for series in everything.values() if (why := too_short(series))}
    usable = {row: series for row, series in everything.items() if series.place not in left_out}
    if not usable:
        raise WabahError(too_short(max(everything.values(), key=lambda series: (~np.isnan(series.cases)).sum())))
    horizon, size, first = horizon_of(counts), paths_for(counts, PATHS), next(iter(usable))
    stale = {row for row, series in usable.items() if latest + 1 - series.periods.stop > horizon}
    sample = partial(
        sample_paths, counts, horizon=horizon, seed=seed, neighbours=neighbours_of(location, counts.places), rows=usable
    )
    now, choice = np.array([latest + 1 - counts.first]), MethodChoice(AUTOREGRESSION, Message("forecast.why_default"))
    with watcher().task(Message("forecast.working")) as advance:
        (futures,) = sample(now, paths=size)
        for row in [row for row in usable if row in stale or row not in futures.paths]:
            gap = 0 if row in stale else latest + 1 - usable[row].periods.stop
            (own,) = sample_paths(usable[row], np.array([len(usable[row].cases)]), gap + horizon, size, seed)
            futures.paths[row], futures.treatments[row] = own.paths[0][:, gap:], own.treatments[0]
            futures.adds_up &= row != outlook.found.whole
        advance(done := 0.1)
        if candidate is not None:
            from wabah.inference.forecasting.selection import select

            gap = 0 if first in stale else latest + 1 - usable[first].periods.stop
            with part_of(advance, done, 0.7):
                choice, paths = select(candidate, usable[first], futures.paths[first], gap, seed)
            if choice.method != AUTOREGRESSION:
                if first == outlook.found.whole and futures.adds_up:
                    shared = next(sample(now, paths=size, total=paths)).paths
                    futures.paths |= {row: each for row, each in shared.items() if row not in stale}
                futures.paths[first], done = paths, 0.8
                futures.treatments.pop(first, None)

        def earlier(origins: Indices) -> Iterator[Futures]:
            for index, each in enumerate(sample(origins, paths=paths_for(counts, backtests.PATHS))):
                advance(done + (1 - done) * index / len(origins))
                yield each

        tests = backtests.backtests(counts.first, usable, earlier) if backtest else {}
    if backtest and choice.method != AUTOREGRESSION:
        tests[first] = (choice.candidates or {})[choice.method]
    places = tuple(
        PlaceForecast(
            series,
            series.periods.stop if row in stale else latest + 1,
            futures.paths[row],
            choice.method if row == first else AUTOREGRESSION,
            tests.get(row),
            outlook,
            row,
            futures.treatments.get(row),
        )
        for row, series in usable.items()
    )
    warnings = [*counts.warnings, *warnings_of(places, latest, backtest, seed)]
    if left_out:
        why = next(iter(left_out.values()))
        warnings.append(Message("forecast.left_out", names=names_of(list(left_out)), why=why))
    sums = ""
    if outlook.found.whole in usable and len(usable) > 1:
        hidden = futures.has_rest or any(row in futures.paths for row in set(range(len(counts.places))) - set(usable))
        sums = APART if not futures.adds_up or outlook.found.whole in stale else WITH_REST if hidden else EXACT
    return Forecast(places, left_out, choice, backtest, tuple(warnings), outlook, sums, location)
