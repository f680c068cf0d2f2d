"""What is wrong with a posterior: chains that disagree, data that say little, or a model that misses the counts."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import bdtrc, ndtri

from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.diagnosis import spoken
from wabah.inference.fitting.observed import Observed
from wabah.inference.sampling.convergence import LEAST_ESS, MOST_R_HAT
from wabah.inference.sampling.priors import Uncertain
from wabah.inference.sampling.proposals import FARTHEST, positions_of
from wabah.inference.sampling.results import Marginal, Sampling, band_of

_NOISY = 1.8  # the sd of the log-likelihood from which chains stick
_LITTLE = 0.8  # of the prior's sd that is left, in scores
_FAR = 2.8  # a mean score, which the prior gave a chance of one in 400
_PULL = 0.3  # of the posterior's sd, by which such a prior must move it to matter
_RARE = 0.005  # a check that a right model fails so seldom


def chain_warnings(marginals: Mapping[str, Marginal], sampling: Sampling, draws: int) -> list[str]:
    """Empty if the chains have converged."""
    hats = {key: np.nan_to_num(each.r_hat, nan=math.inf, posinf=math.inf) for key, each in marginals.items()}
    sizes = {key: np.nan_to_num(each.ess) for key, each in marginals.items()}
    if not (names := [key for key in marginals if hats[key] > MOST_R_HAT or sizes[key] < LEAST_ESS]):
        return []
    figures = {"r_hat": max(hats.values()), "ess": min(sizes.values()), "most": MOST_R_HAT, "least": LEAST_ESS}
    if sampling.particles and (sampling.noise or 0) > _NOISY:
        mend = Message("posterior.noisy", particles=sampling.particles, sd=sampling.noise)
    else:
        mend = Message("posterior.run_longer", draws=4 * draws)
    return [Message("posterior.not_converged", names=names, **figures), mend]


def cut_warnings(unknowns: Sequence[Uncertain], scores: Floats) -> list[str]:
    """If the chains come near the farthest scores, they are of a posterior that is cut off there."""
    near = (np.abs(scores) > FARTHEST - 0.7).mean(axis=(0, 1)) > 0.005
    return [
        Message("posterior.cut_off", name=spoken(each.name), prior=each.text)
        for each in itertools.compress(unknowns, near)
    ]


def prior_warnings(unknowns: Sequence[Uncertain], scores: Floats, observed: Observed) -> list[str]:
    """``scores`` are of (draw, unknown); under the prior they would be standard normal."""
    names, means, sds = [spoken(each.name) for each in unknowns], scores.mean(axis=0), scores.std(axis=0)
    vague = (sds > _LITTLE) & (np.abs(means) < 0.5)
    said: list[str] = [Message("posterior.says_little", names=list(itertools.compress(names, vague)))] * bool(
        vague.any()
    )
    for index, each in enumerate(unknowns):
        low, high = np.quantile(positions_of(scores[:, index]), [0.05, 0.95])
        bound = each.low if low < 1 - high else each.high
        is_share = any(series.observation.reporting.value == each.name for series in observed.series)
        is_cut = bound not in (0, is_share) and (
            each.prior.family.endswith("uniform") or bound not in each.prior.support
        )
        if is_cut and sds[index] <= _LITTLE and min(low, 1 - high) < 0.06 * (high - low) and abs(means[index]) > 1:
            said.append(Message("posterior.against_bound", name=names[index], value=bound))
        elif (
            _FAR < abs(means[index]) < FARTHEST - 0.7
            and abs(means[index]) * sds[index] > _PULL
            and not each.prior.family.endswith("uniform")
        ):
            said.append(Message("posterior.conflict", name=names[index], prior=each.text))
    with np.errstate(all="ignore"):
        alike = np.abs(np.atleast_2d(np.corrcoef(scores.T))) > 0.9
    for first, second in itertools.combinations(np.flatnonzero((sds > 0.5) & ~vague).tolist(), 2):
        said += [Message("posterior.together", names=[names[first], names[second]])] * bool(alike[first, second])
    if guessed := [
        name for name, each in zip(names, unknowns, strict=True) if each.source == "default" and name == each.name
    ]:
        said.append(Message("posterior.guessed_prior", names=guessed))
    return said


def outside_band(counts: Floats, predicted: Floats) -> tuple[int, int]:
    """How many counts lie outside the central 90% of their predictions, and how many there are."""
    low, _, high = band_of(predicted)
    return int(((counts < low) | (counts > high)).sum()), int((~np.isnan(counts)).sum())


def misfit_warnings(observed: Observed, predictions: Sequence[Floats], *, by_ode: bool) -> list[str]:
    """Under a right model, the counts' ranks among their predictions are uniform and independent."""
    said, rare = list[str](), _RARE / len(predictions)
    for each, predicted in zip(observed.series, predictions, strict=True):
        counts, draws = each.timed.counts, len(predicted)
        outside, known = outside_band(counts, predicted)
        ranks = ((predicted < counts).sum(axis=0) + (predicted == counts).sum(axis=0) / 2 + 0.5) / (draws + 1)
        scores = np.where(np.isnan(counts) | ((predicted == counts).mean(axis=0) > 0.5), np.nan, ndtri(ranks))
        products = scores[1:] * scores[:-1]
        pairs = int((~np.isnan(products)).sum())
        correlation = float(np.nanmean(products) / (np.nanmean(scores**2) + 1e-9)) if pairs >= 6 else 0
        if outside and bdtrc(outside - 1, known, 0.1) < rare:
            said.append(Message("posterior.outside", name=each.name, count=outside, known=known))
        elif correlation > max(0.3, -ndtri(rare) / math.sqrt(pairs + 2)):
            said.append(Message("posterior.runs_off", name=each.name, value=min(correlation, 1)))
    return said + [Message("posterior.try_stochastic")] * (by_ode and bool(said))
