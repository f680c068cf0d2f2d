"""Paths from a model: fitted to the recent counts, filtered through them, and run on from the filter's state."""

from datetime import date

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import part_of, watcher
from wabah.inference.fitting.calibration import fit
from wabah.inference.fitting.observing import Means, choose_observation, in_cell_names
from wabah.inference.fitting.results import Fit
from wabah.inference.fitting.unknowns import default_choice, worked_out_for
from wabah.inference.forecasting.record import stream
from wabah.inference.forecasting.scores import Indices
from wabah.model.definition import Model
from wabah.model.expression import TIME, names_in
from wabah.model.strata.naming import worked_out
from wabah.surveillance.case_data import CaseData, Grid

_YEARS = 2  # whole calendar years before the current one; constant parameters cannot follow a longer record
_STARTS, _PARTICLES = 4, 50


def check(model: Model) -> None:
    """Refuse a model that has no cases, or nothing to fit."""
    plain = worked_out_for(model, None)
    default_choice(plain, [in_cell_names(plain, choose_observation(plain, None, None, "fit", "negbin"))])


def sample_paths(model: Model, series: CaseData, origins: Indices, horizon: int, paths: int, seed: int) -> Grid:
    """(origin, path, period): the next ``horizon`` counts, from the first ``origin`` counts alone."""
    result = np.empty((len(origins), paths, horizon))
    with watcher().task(Message("forecast.fitting")) as advance:
        for done, origin in enumerate(origins.tolist()):
            random = stream(series.place, seed, origin, 1)
            with part_of(advance, done / len(origins), 1 / len(origins)):
                found = _fit(model, series, origin, int(random.integers(2**31)))
                result[done] = _onwards(found, horizon, paths, random)
    return result


def _fit(model: Model, series: CaseData, origin: int, seed: int) -> Fit:
    """A model whose rates follow the clock starts on 1 January."""
    calendar, periods = series.calendar, range(series.first, series.first + origin)
    year = max(calendar.first_day(periods[-1]).year - _YEARS, int(calendar.label(periods[0])[:4]))
    kept = [period for period in periods if calendar.first_day(period).year >= year]
    timed = TIME in names_in(*worked_out(model).rates())
    return fit(
        model,
        series.between(kept[0], periods.stop),
        incidence=model.cases,
        reporting="fit",
        origin=date(year, 1, 1) if timed else None,
        profiles=False,
        starts=_STARTS,
        particles=_PARTICLES,
        seed=seed,
    )


def _onwards(found: Fit, horizon: int, paths: int, random: np.random.Generator) -> Grid:
    """Each path follows one particle, with reporting noise of its own."""
    if not (found.filtered and (particles := found.filtered.particles)):
        raise WabahError(found.warnings[-1])
    times = found.series.edges(horizon)[-horizon:]
    means = Means(found.model, found.observation)(particles.run(times, int(random.integers(2**31))), times)
    if np.isnan(means).any():
        raise WabahError(Message("fit.negative_mean"))
    means = means[random.integers(len(means), size=paths)]
    dispersion = found.dispersion.value if found.dispersion else 0
    shocks = random.gamma(1 / dispersion, dispersion, means.shape) if dispersion else 1
    return np.asarray(random.poisson(means * shocks), dtype=np.float64)
