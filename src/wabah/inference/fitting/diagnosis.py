"""What is wrong with a fit: unknowns that the data leave open, a search in doubt, or a model that misses the counts."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc, ndtri

from wabah.base.intervals import z_value
from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.observing import DISPERSION, REPORTING
from wabah.inference.fitting.profiles import covariance
from wabah.inference.fitting.results import Estimate
from wabah.inference.fitting.search import Optima
from wabah.inference.fitting.series import of_series
from wabah.inference.fitting.unknowns import Unknown
from wabah.surveillance.reading.choices import some

SAME_HEIGHT = 0.1  # log-likelihoods this close count as one maximum
_INFLATION = 10  # of a variance by the other unknowns, from which they count as entangled
_LARGE_DISPERSION = 0.5
_MOST_TOLD = 3  # series whose misfit is told in full


def spoken(name: str) -> str:
    if name in (REPORTING, DISPERSION):
        return Message("fit.reporting_name" if name == REPORTING else "fit.dispersion_name")
    return name


def entangled(unknowns: Sequence[Unknown], position: Floats, information: Floats) -> list[list[str]]:
    """Groups of unknowns that are each vague only because the others can make up for them."""
    spread = covariance(information, 0.1)
    errors, vague = np.sqrt(np.diag(spread)), []
    inflated = np.diag(spread) * np.diag(information) > _INFLATION
    for index, each in enumerate(unknowns):
        half = z_value(0.9) * errors[index] * each.slope(position[index])
        wide = half > 0.3 * (each.high - each.low) or (
            each.shift is not None and half > 0.7 * each.value(position[index]) + each.shift
        )
        if wide and each.name != DISPERSION and inflated[index]:
            vague.append(index)
    if not vague:
        return []
    correlation = np.abs(spread / np.outer(errors, errors))
    linked = np.zeros_like(spread, dtype=bool)
    # Where only the sum of n is known, as of a stratified count's entries, each pair's correlation is 1 / (n - 1).
    linked[np.ix_(vague, vague)] = correlation[np.ix_(vague, vague)] > min(0.3, 0.9 / len(vague))
    for index in vague:
        linked[index] |= inflated & (correlation[index] > 0.7)
    groups = connected_components(linked, directed=False)[1]
    found = [[each.name for each, own in zip(unknowns, groups, strict=True) if own == g] for g in np.unique(groups)]
    return [group for group in found if len(group) > 1]


def estimate_warnings(
    estimates: Sequence[Estimate],
    groups: Sequence[Sequence[str]],
    cyclic: Sequence[str],
    information: Floats,
    deviance: float,
    of_noise: Sequence[str],
) -> list[str]:
    """``cyclic`` names those whose estimate or interval has reached the seam of a cycle. Those ``of_noise`` bear
    only on a dispersion, which may well be at its least."""
    said: list[str] = [Message("fit.entangled", names=list(map(spoken, group))) for group in groups]
    grouped, silent = {key for group in groups for key in group}, []
    for each, own in zip(estimates, np.diag(information), strict=True):
        if each.name == DISPERSION or (each.name in of_noise and not (each.open[1] or each.value >= each.bounds[1])):
            continue
        if each.name in cyclic and not (all(each.open) and own < deviance):
            half = (each.bounds[1] - each.bounds[0]) / 2
            said.append(Message("fit.cyclic", name=each.name, low=each.value - half, high=each.value + half))
        elif all(each.open) or (each.interval is None and own < deviance and not each.on_bound):
            silent += [] if each.name in grouped else [spoken(each.name)]
        elif each.on_bound:
            said.append(Message("fit.on_bound", name=spoken(each.name), value=each.value))
        elif any(each.open) and each.name not in grouped:
            said.append(Message("fit.open_end", name=spoken(each.name), value=each.bounds[each.open[1]]))
    return [*said, *([Message("fit.silent", names=silent)] if silent else [])]


def search_warnings(optima: Optima, deviance: float, unknowns: Sequence[Unknown], *, ridge: bool) -> list[str]:
    """``ridge`` says that equally good positions are already accounted for."""
    best, said = int(optima.log_likelihoods.argmax()), list[str]()
    drops = optima.log_likelihoods[best] - optima.log_likelihoods
    if not optima.settled[best]:
        said.append(Message("fit.unsettled"))
    if len(drops) > 1 and (drops < SAME_HEIGHT).sum() == 1:
        said.append(Message("fit.starts_disagree", count=len(drops), gap=np.sort(drops)[1]))
    apart = np.abs(optima.positions[drops < deviance / 2] - optima.positions[best]).max(axis=0) > 0.1
    if apart.any() and not ridge:
        said.append(
            Message("fit.rivals", names=[spoken(each.name) for each, far in zip(unknowns, apart, strict=True) if far])
        )
    return said


def residuals_of(counts: Floats, means: Floats, dispersion: float) -> Floats:
    """Pearson's. No variance is taken as less than 1, so that a stray case does not decide."""
    return np.asarray((counts - means) / np.sqrt(np.maximum(means + dispersion * means**2, 1)))


def misfit_by_series(
    observed: Observed, means: Floats, dispersions: Floats, fitted: int
) -> tuple[list[str], list[str]]:
    """The series that the model misses, and warnings. Each series bears its share of the ``fitted`` unknowns."""
    expected, spreads, found = observed.by_series(means), observed.by_series(dispersions), {}
    for each in observed.series:
        share = round(fitted * int(each.timed.known.sum()) / int(observed.known.sum()))
        arguments = each.timed.counts, expected[each.name], float(spreads[each.name][0]), share
        if said := _misfit(*arguments, len(observed.series), from_model=observed.from_model):
            found[each.name] = said
    if len(observed.series) == 1:
        return list(found), [warning for said in found.values() for warning in said]
    told, rest = list(found)[:_MOST_TOLD], list(found)[_MOST_TOLD:]
    warnings = [of_series([name], warning) for name in told for warning in found[name]]
    return list(found), warnings + ([Message("fit.also_poor", names=some(rest, 6))] if rest else [])


def _misfit(
    counts: Floats, means: Floats, dispersion: float, fitted: int, series: int, *, from_model: bool
) -> list[str]:
    """The tests' levels are divided by the number of ``series``, or some of many would always seem poor."""
    said: list[str] = []
    residuals = residuals_of(counts, means, dispersion)
    telling = ~np.isnan(counts) & ((means >= 1) | (counts > 2))
    freedom, squares = max(int(telling.sum()) - fitted, 1), float((residuals[telling] ** 2).sum())
    if squares > 1.5 * freedom and chdtrc(freedom, squares) < 0.005 / series:
        if from_model:
            key = "fit.beyond_dispersion" if dispersion else "fit.overdispersed_in_file"
        else:
            key = "fit.outliers" if dispersion else "fit.overdispersed"
        said.append(Message(key, ratio=squares / freedom))
    if dispersion > _LARGE_DISPERSION and dispersion * np.nanmean(means) > 1:
        said.append(Message("fit.scattered", share=math.sqrt(dispersion)))
    scores = np.where(telling, np.clip(residuals, -4, 4), np.nan)
    products = scores[1:] * scores[:-1]
    if (pairs := int((~np.isnan(products)).sum())) >= 6 and (power := np.nanmean(scores**2)) > 0.25:
        correlation = min(float(np.nanmean(products) / power), 1)
        if correlation > max(0.3, -ndtri(0.01 / series) / math.sqrt(pairs + 2)):
            said.append(Message("fit.autocorrelated", value=correlation))
    return said
