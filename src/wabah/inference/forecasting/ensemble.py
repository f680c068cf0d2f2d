"""The members of some series together: fitted at each origin, and run on from it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wabah.inference.forecasting import joint, season, spread
from wabah.inference.forecasting.autoregression import FIXED, Fitting, Member, fallback, means, mixed, own_members
from wabah.inference.forecasting.covariates import effect_of
from wabah.inference.forecasting.history import OWN, WAVES, History
from wabah.inference.forecasting.record import HORIZON
from wabah.inference.forecasting.scores import Indices
from wabah.inference.forecasting.shared import shared_member
from wabah.surveillance.case_data import Grid

_CELLS = 100_000  # origins times places times periods, fitted at once
_OWN = 0.4  # the weight of a place's own members beside the shared one; less if its record is shorter than others'
_SPREAD_MEMORY = 2  # years
# Scales a member's standard errors. The mean of several members errs less, but weeks repeat each other's errors.
_DOUBT = {"month": 0.5, "week": 0.8}
_TAILS = 0.6  # the standard deviation of the log of each shock's own dispersion
_GROWTH = 20  # a path's mean stays below this many times the highest count on record


@dataclass(frozen=True, eq=False)
class Law:
    """What paths are drawn from, of (place, ...). ``dispersions`` has the chance of each, ``added`` is as
    ``Effect.around``, and ``widening`` multiplies every standard deviation. The share ``hedge`` of the paths has the
    fallback's coefficients.
    """

    coefficients: Grid
    covariance: Grid
    dispersions: Grid
    added: Grid
    widening: Grid
    hedge: Grid

    def towards(self, other: "Law", shares: Grid) -> "Law":
        """Each place's moved by its share of the way."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Law(*(mixed(ours, theirs, shares) for ours, theirs in pairs))


@dataclass(frozen=True, eq=False)
class Fitted:
    """At one origin. ``season`` is the share of one that each place has shown."""

    history: History
    origin: int
    usual: Law
    fallback: Law
    with_covariates: Law | None
    season: Grid
    errors: joint.Errors

    def paths(self, law: Law, horizon: int, count: int, random: np.random.Generator, total: Grid | None = None) -> Grid:
        """(place, path, period). They add up to ``total``, of (path, period); a place that is not live has none.

        The paths of a place whose reports lag cross the gap first.
        """
        history, live = self.history, self.history.live[:, self.origin, None]
        gap = int((history.silence[:, self.origin, None] * live).max())
        start, steps = self.origin - gap, gap + horizon
        slopes, seasons, dispersion = self._drawn(law, history.waves(start, start + steps), count, random)
        added = np.hstack([law.added[:, HORIZON[history.calendar.scale] - gap :], np.zeros((len(live), horizon))])
        shocks = joint.shocks(self.errors, steps, count, random)
        ceiling = np.log(_GROWTH * (history.cases[:, : self.origin].max(axis=1, keepdims=True) + 5))
        sums, weights = (each[..., start, None] for each in history.moving)
        sums, result = np.repeat(sums, count, axis=-1), np.empty((len(live), count, steps))
        for step in range(steps):
            anchor, lags, unrest = history.regressors(sums, weights, live)
            logs = anchor + np.einsum("kpn,pkn->pn", lags, slopes) + seasons[:, step] + added[:, step, None]
            mean = live * np.exp(np.clip(logs, -30, ceiling))
            variance = np.log1p(dispersion * unrest * np.exp(_TAILS * random.standard_normal(mean.shape)))
            factors = np.exp(law.widening[:, None] * np.sqrt(variance) * shocks[step] - variance / 2)
            if total is not None and step >= gap:
                whole = total[:, step - gap]
                rates, sd = mean * joint.matched(factors, mean, whole), np.sqrt(np.log1p(dispersion * unrest))
                cases = joint.shared_out(whole, joint.tilted(rates, whole, mean, sd, float(self.errors.common)), random)
            else:
                cases = random.poisson(np.minimum(mean * factors, 1e15)).astype(np.float64)
            if step < gap:
                cases = np.where(history.known[:, start + step, None], history.cases[:, start + step, None], cases)
            result[..., step], sums, weights = cases, history.kept * sums + cases, history.kept * weights + 1
        return result[..., gap:]

    def _drawn(self, law: Law, waves: Grid, count: int, random: np.random.Generator) -> tuple[Grid, Grid, Grid]:
        """Each path's coefficients of the lags, its season in each period, and its dispersion: (place, ..., path)."""
        own, (hedged, level) = slice(WAVES.stop), random.random((2, len(law.hedge), 1, count))
        factor = np.linalg.cholesky(law.covariance[:, own, own] + FIXED**2 * np.eye(WAVES.stop))
        factor *= _DOUBT[self.history.calendar.scale] * law.widening[:, None, None]
        draws = np.repeat(law.coefficients[..., None], count, axis=-1)
        draws[:, own] += factor @ random.standard_normal(draws[:, own].shape)
        np.copyto(draws, self.fallback.coefficients[..., None], where=hedged < law.hedge[:, None, None])
        below = law.dispersions.cumsum(axis=1)[:, :-1, None] < level
        return np.delete(draws, WAVES, axis=1), waves @ draws[:, WAVES], spread.DISPERSIONS[below.sum(axis=1)]


def fits(history: History, origins: Indices) -> Iterator[Fitted]:
    """At each origin, from the counts before it alone."""
    likelihood, size = spread.Spread(history), max(1, _CELLS // history.counts.size)
    for start in range(0, len(origins), size):
        yield from _fits(history, origins[start : start + size], likelihood)


def _fits(history: History, origins: Indices, likelihood: spread.Spread) -> Iterator[Fitted]:
    fitting, recent = _first_fit(history, origins, likelihood), history.weights(origins, _SPREAD_MEMORY)
    errors, usual, plain = joint.errors_of(fitting, fitting.mean), own_members(fitting), fallback(fitting)
    if len(history.counts) > 1:
        periods = history.weights(origins).sum(axis=-1)
        shares = 1 - _OWN * periods / np.maximum(periods.max(axis=1, keepdims=True), 1)
        pairs = zip(usual, shared_member(fitting, errors.repeats), strict=True)
        usual = Member(*(mixed(own, shared, shares) for own, shared in pairs))
    mean = means(history, usual.coefficients)
    nothing = np.zeros((*mean.shape[:2], 2 * HORIZON[history.calendar.scale]))

    def laws(member: Member, fitted: Grid, added: Grid) -> list[Law]:
        dispersions = likelihood.posterior(fitted, recent, member.absorbed)
        ones = np.ones(mean.shape[:2])
        return list(map(Law, member.coefficients, member.covariance, dispersions, added, ones, 0 * ones))

    helped: list[Law] = []
    if history.covariates:
        effect, changed = effect_of(fitting, mean, errors.repeats), usual.coefficients.copy()
        changed[..., OWN] += effect.change
        helped = laws(usual._replace(coefficients=changed), effect.mean, effect.around)
    both = zip(laws(usual, mean, nothing), laws(plain, means(history, plain.coefficients), nothing), strict=True)
    for index, (origin, (first, second)) in enumerate(zip(origins.tolist(), both, strict=True)):
        own = joint.Errors(*(each[index] for each in errors))
        yield Fitted(history, origin, first, second, helped[index] if helped else None, fitting.season[index], own)


def _first_fit(history: History, origins: Indices, likelihood: spread.Spread) -> Fitting:
    """A place has a season as far as its own record shows one, or that of all the places together."""
    shown = season.shown(history.counts, origins, history.calendar.per_year)
    if len(history.counts) > 1:
        sums, weights = (each[0, :, 1:] for each in history.moving)
        area = np.where(history.known.any(axis=0), (sums * weights * history.live[:, 1:]).sum(axis=0), np.nan)
        shown = np.maximum(shown, season.shown(area[None], origins, history.calendar.per_year))
    start = np.broadcast_to(history.cases + 0.5, (*shown.shape, history.cases.shape[1]))
    fitting = Fitting(history, origins, shown, start, np.full((*shown.shape, 1), 0.3))
    first = fitting.member(*fitting.prior(2), steps=3)
    mean = means(history, first.coefficients)
    chances = likelihood.posterior(mean, history.weights(origins), first.absorbed)
    return replace(fitting, mean=mean, dispersion=spread.typical(chances))
