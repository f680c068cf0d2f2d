"""How far chance in transmission moves the estimates: a parametric bootstrap on the stochastic model.

The ODE is refitted to the expected counts of random epidemics at the estimates. Those counts have no noise of
reporting, which the profile intervals already hold, so the two errors add as independent ones do.
"""

from dataclasses import replace

import numpy as np

from wabah.base.messages import Message
from wabah.base.progress import part_of, watcher
from wabah.engines.batches.points import Floats, Points
from wabah.inference.fitting.diagnosis import spoken
from wabah.inference.fitting.expectation import Expectation
from wabah.inference.fitting.filtering import method_for
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.fitting.reproduction import FittedR0
from wabah.inference.fitting.results import Fit
from wabah.inference.fitting.search import maximise
from wabah.model.strata.naming import worked_out

_RUNS, _FEWEST = 256, 12
_QUICK, _SLOW = (64, 12), (16, 3)  # refits, and the rounds of each
_TAKEN_OFF = 0.1  # of the fitted total: a run with less has died out, which the real epidemic did not
_WIDER = 1.25  # a 90% interval that is too narrow by this factor covers 81%


def parametric_bootstrap(
    fit: Fit, likelihood: Likelihood, slopes: Floats, method: str, seed: int, threads: int | None
) -> Fit:
    """The fit with ``stochastic_interval``s, and a warning if they are clearly wider than the profile intervals.

    ``slopes`` are those of the logarithm of the reproduction number.
    """
    refits, rounds = _QUICK if likelihood.solver.is_quick else _SLOW
    unknowns, shaping, found = likelihood.unknowns, likelihood.shaping, {e.name: e for e in fit.every_estimate}
    estimates = [found[each.name] for each in unknowns]
    centre = np.array([unknown.position(each.value) for unknown, each in zip(unknowns, estimates, strict=True)])
    with watcher().task(Message("fit.bootstrapping")) as report, np.errstate(all="ignore"):
        with part_of(report, 0, 0):
            counts = _epidemics(fit, method, seed, threads)[:refits]
        if len(counts) < _FEWEST:
            return replace(fit, warnings=(*fit.warnings, Message("fit.dies_out", count=len(counts), runs=_RUNS)))
        starts = np.tile(centre, (len(counts), 1))
        held = np.broadcast_to(np.arange(len(centre)) >= shaping, starts.shape)
        moved = maximise(likelihood, starts, held, 0.02, rounds, report, counts).positions
    shifts = np.quantile(np.abs(moved - centre), fit.level, axis=0, method="weibull")
    widened, spans = {}, list[str]()
    for unknown, each, middle, shift in zip(unknowns[:shaping], estimates, centre, shifts, strict=False):
        ends = np.array([unknown.position(end) for end in each.interval or ()])
        wider = np.clip(middle + np.array([-1, 1]) * np.hypot(ends - middle, shift), 0, 1)
        low, high = unknown.value(wider).tolist()
        widened[each.name] = replace(each, stochastic_interval=(low, high))
        if np.ptp(wider) > _WIDER * np.ptp(ends):
            spans.append(spoken(each.name))
    drift = float(np.quantile(np.abs((moved - centre) @ slopes), fit.level, method="weibull"))
    return replace(
        fit,
        _r0=fit.r0 and _widened(fit.r0, drift),
        estimates={key: widened.get(key, each) for key, each in fit.estimates.items()},
        reporting=fit.reporting and widened[fit.reporting.name],
        warnings=(*fit.warnings, *([Message("fit.chance", names=spans)] if spans else [])),
    )


def _widened(found: FittedR0, shift: float) -> FittedR0:
    """``shift`` is that of its logarithm."""
    if not found.interval:
        return found
    low, high = found.value * np.exp(
        np.array([-1, 1]) * np.hypot(np.log(np.array(found.interval) / found.value), shift)
    )
    return replace(found, stochastic_interval=(float(low), float(high)))


def _epidemics(fit: Fit, method: str, seed: int, threads: int | None) -> Floats:
    """The expected counts of the runs that take off, as ``(run, known period)``."""
    model, observed, times = worked_out(fit.model), fit._observed, fit._observed.times
    runs = Points(model, {}).run(method_for(model, times[-1], method, _RUNS), times, _RUNS, seed, threads)
    values = {key: np.full(_RUNS, value) for key, value in fit._values.items()}
    means = Expectation(model, observed).means({key: paths[0] for key, paths in runs.items()}, values)[
        :, observed.known
    ]
    return np.asarray(means[means.sum(axis=1) >= _TAKEN_OFF * fit.expected[observed.known].sum()])
