"""The renewal equation: how much infectiousness stands behind the cases of each window.

Cori, Ferguson, Fraser and Cauchemez (2013), Am J Epidemiol 178: 1505. For periods longer than a day, the cases are
spread over their days at the growth rate that R implies, and R is what those days give back: the fixed point of the EM
algorithm of Nash, Bhatt, Cori and Nouvellet (2023). Here each window has one rate and uses no later count, the fixed
point is solved for and not iterated, and the variance allows for the days that were not seen.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import gammaincc, gammainccinv, logsumexp

from wabah.surveillance.case_data import Grid

Lengths = NDArray[np.int64]
_TAIL = 1e-8
_RATES, _LEAST_R, _MOST_R = 81, 0.1, 20
_MOST_A_PERIOD, _MOST_A_WINDOW = 5, 30  # the log of the growth
_CHUNK = 2_000_000


def serial_weights(mean: float, sd: float) -> Grid:
    """The chance of each interval from 0 days on: one day plus a gamma time, shared between the two nearest days."""
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    days = np.arange(-2, math.ceil(gammainccinv(shape, _TAIL) * scale) + 2)
    scaled = np.maximum(days, 0) / scale
    excess = (mean - 1) * gammaincc(shape + 1, scaled) - days * gammaincc(shape, scaled)  # E max(time - day, 0)
    return np.append(0, np.maximum(np.diff(excess, 2)[1:], 0))


def trailing(grid: NDArray[np.generic], kernel: Grid) -> Grid:
    """Each period's sum over itself and those before it, weighted by their lag."""
    sums = np.apply_along_axis(np.convolve, -1, grid.astype(np.float64), kernel)
    return np.asarray(sums[..., : grid.shape[-1]])


@dataclass(frozen=True, eq=False)
class Renewal:
    """``lengths`` has the days of each period, beginning with the ``lead`` periods before the first count."""

    weights: Grid
    lengths: Lengths
    lead: int

    def infectiousness(self, layers: Grid, window: int) -> tuple[Grid, Grid]:
        """That of each layer of (place, period) in the ``window`` periods up to each, and how many times the variance
        of R exceeds that from daily counts. The first layer is the counts, and sets the growth rate for all."""
        if self.lengths.max() == 1:
            sums = trailing(layers, np.convolve(self.weights, np.ones(window)))[..., self.lead :]
            return sums, np.ones_like(sums[0])
        span, before = self.lead + window, (window - 1, 0)
        counts = sliding_window_view(np.pad(layers, ((0, 0), (0, 0), before)), span, axis=-1)
        patterns = sliding_window_view(np.pad(self.lengths, before, mode="edge"), span)
        rates = self._rates(window)
        numbers, inflations = self._reproduction(rates), self._inflation(rates, window)
        sums, inflation = np.empty(counts.shape[:-1]), np.empty(counts.shape[1:-1])
        distinct, which = np.unique(patterns, axis=0, return_inverse=True)
        for index, pattern in enumerate(distinct):
            shares = self._shares(rates, pattern, window)
            cells = np.argwhere(np.broadcast_to(which.ravel() == index, inflation.shape))
            for chunk in np.array_split(cells, 1 + len(cells) * max(span, _RATES) // _CHUNK):
                rows, columns = chunk.T
                own = counts[:, rows, columns]
                low, part = _crossing(own[0] @ (shares.T * numbers), own[0, :, -window:].sum(axis=1))
                spread = shares[low] + part[:, None] * (shares[low + 1] - shares[low])
                sums[:, rows, columns] = np.einsum("lcp,cp->lc", own, spread)
                inflation[rows, columns] = np.interp(low + part, np.arange(_RATES), inflations)
        return sums, inflation

    def inherited(self, counts: Grid) -> Grid:
        """The infectiousness in each period from earlier periods alone, their cases spread evenly."""
        shares = self._shares(np.zeros(1), self._even(1), 1)[0]
        return trailing(counts, np.append(0, shares[-2::-1]))[:, self.lead :]

    def _even(self, window: int) -> Lengths:
        return np.full(self.lead + window, round(self.lengths.mean()))

    def _reproduction(self, rates: Grid) -> Grid:
        """The R of each growth rate a day, by the Euler-Lotka equation."""
        exponents = -np.outer(rates, np.arange(len(self.weights)))
        return np.asarray(np.exp(-np.clip(logsumexp(exponents, b=self.weights, axis=1), -50, 50)))

    def _rates(self, window: int) -> Grid:
        """The growth rates to try. Past either end, the days keep that end's shape."""
        most = min(_MOST_A_PERIOD, _MOST_A_WINDOW / window) / self.lengths.mean()
        rates = most * np.linspace(-1, 1, 401) ** 3
        ends = np.interp(np.log([_LEAST_R, _MOST_R]), np.log(self._reproduction(rates)), rates)
        return np.linspace(ends[0], ends[1], _RATES)

    def _shares(self, rates: Grid, lengths: Lengths, window: int) -> Grid:
        """Of (rate, period): the share of a case's infectiousness that falls in the last ``window`` periods."""
        starts, days = np.cumsum(lengths) - lengths, np.arange(lengths.sum())
        lags, spent = np.arange(len(self.weights)), np.cumsum(self.weights)
        reaching = np.interp(days[-1] - days, lags, spent) - np.interp(starts[-window] - 1 - days, lags, spent)
        shape = np.exp(np.outer(rates, days - np.repeat(starts, lengths)))
        return np.add.reduceat(shape * reaching, starts, axis=1) / np.add.reduceat(shape, starts, axis=1)

    def _inflation(self, rates: Grid, window: int) -> Grid:
        """The variance of log R times the window's cases, in steady growth at each rate; for daily counts it is 1.

        R solves cases - R * infectiousness = 0, which is linear in the daily cases. Each day's Poisson noise enters
        that directly and through its descendants; the variance of their sum is divided by the squared slope in log R.
        It is never put below 1, since what lowers it is that R is taken as steady before the window too.
        """
        lengths = self._even(window)
        days, inside = int(lengths.sum()), np.arange(len(lengths)) >= self.lead
        numbers, shares = self._reproduction(rates), self._shares(rates, lengths, window)
        cases = np.exp(np.outer(rates, np.arange(1 - days, 1)))
        cases /= cases[:, -window * lengths[0] :].sum(axis=1, keepdims=True)
        effect = np.repeat(inside - numbers[:, None] * shares, lengths, axis=1)
        effect[cases < 1e-10] = 0
        for day in range(days - 2, -1, -1):
            later = effect[:, day + 1 : day + len(self.weights)]
            effect[:, day] += (cases[:, day] >= 1e-10) * numbers * (later @ self.weights[1 : 1 + later.shape[1]])
        totals = cases.reshape(len(rates), len(lengths), -1).sum(axis=2)
        slope = 1 + numbers * (totals * np.gradient(shares, np.log(numbers), axis=0)).sum(axis=1)
        return np.asarray(np.maximum((effect**2 * cases).sum(axis=1) / slope**2, 1))


def _crossing(expected: Grid, cases: Grid) -> tuple[NDArray[np.intp], Grid]:
    """The column after which each row reaches its cases, and how far on to the next."""
    low = np.clip((expected < cases[:, None]).sum(axis=1) - 1, 0, expected.shape[1] - 2)
    below, above = (expected[np.arange(len(low)), low + step] for step in (0, 1))
    part = np.divide(cases - below, above - below, out=np.zeros_like(cases), where=above > below)
    return low, np.clip(part, 0, 1)
