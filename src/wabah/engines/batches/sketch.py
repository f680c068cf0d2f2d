"""Means, standard deviations and quantiles of runs: exact for those at hand, and mergeable for those that are not.

A sketch keeps, for each cell, the distinct values with their counts. Past a limit it drops as few of the values' last
binary digits as bring it back within. That depends on the values alone, never on their order or their grouping; and
the bins grow with the values, so a few huge runs do not blur the small ones.

Merging of variances: Chan, Golub and LeVeque (1979), Stanford report STAN-CS-79-773.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wabah.engines.kernel.compiling import entry

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_MAGNITUDE = np.int64(2**63 - 1)


class Spread(NamedTuple):
    """``quantile`` has the shares on its last axis; ``error`` is the most that any of a cell's is off by."""

    mean: Floats
    sd: Floats
    quantile: Floats
    error: Floats


class Sketch(NamedTuple):
    """Cell i has the bins ``ends[i]`` to ``ends[i + 1]``, each of which spans ``2 ** dropped[i]`` keys."""

    keys: Integers
    counts: Integers
    ends: Integers
    dropped: Integers
    least: Integers
    most: Integers
    total: Floats
    squares: Floats  # of the distances from the mean

    @property
    def runs(self) -> int:
        return int(self.counts[: self.ends[1]].sum())


def exact_spread(values: NDArray[Any], shares: Sequence[float]) -> Spread:
    """Over the last axis. Quantiles are interpolated, as by NumPy's default."""
    ordered = np.array(values, dtype=np.float64, order="C")
    ordered.sort()
    runs = ordered.shape[-1]
    with np.errstate(all="ignore"):  # a derived value may be infinite or undefined
        quantiles = _interpolated(lambda ranks: ordered[..., ranks], runs, shares)
        quantiles[np.isnan(ordered[..., -1])] = np.nan
        total, squares = _moments(ordered)
        return Spread(total / runs, np.sqrt(squares / (runs - 1)), quantiles, np.zeros_like(total))


def sketch(values: NDArray[Any], bins: int) -> Sketch:
    """Of ``(cell, run)``, with at most ``bins`` bins a cell."""
    ordered = np.array(values, dtype=np.float64, order="C")
    ordered[np.isnan(ordered)] = np.nan  # of one sign, so that it sorts last as a key too
    keys = _keys(ordered)
    keys.sort()
    (cells, runs), least, most = keys.shape, keys[:, 0].copy(), keys[:, -1].copy()
    with np.errstate(all="ignore"):
        moments = _moments(ordered)
    whole = keys.ravel(), np.ones(keys.size, np.int64), np.arange(cells + 1) * runs
    empty = np.empty(0, np.int64), np.empty(0, np.int64), np.zeros(cells + 1, np.int64)
    return Sketch(*_joined(whole, empty, np.zeros(cells, np.int64), bins), least, most, *moments)


def merged(first: Sketch, second: Sketch, bins: int) -> Sketch:
    m, n = first.runs, second.runs
    with np.errstate(all="ignore"):
        between = (first.total / m - second.total / n) ** 2 * (m * n / (m + n))
        moments = first.total + second.total, first.squares + second.squares + between
    joined = _joined(first[:3], second[:3], np.maximum(first.dropped, second.dropped), bins)
    return Sketch(*joined, np.minimum(first.least, second.least), np.maximum(first.most, second.most), *moments)


def sketched_spread(summary: Sketch, shares: Sequence[float], *, whole: bool) -> Spread:
    """Each run stands at the middle of its bin. ``whole`` says that all values are whole numbers."""
    runs, passed = summary.runs, summary.counts.cumsum()
    before = runs * np.arange(len(summary.total))[:, None]

    def bin_at(ranks: Integers) -> tuple[Floats, Floats]:
        start = summary.keys[np.searchsorted(passed, before + ranks, side="right")]
        edges = np.array([start, start + ((1 << summary.dropped[:, None]) - 1)])
        edges = np.where(ranks == 0, summary.least[:, None], np.where(ranks == runs - 1, summary.most[:, None], edges))
        low, high = _values(edges.clip(summary.least[:, None], summary.most[:, None]))
        low, high = (np.ceil(low), np.floor(high)) if whole else (low, high)
        middle = np.where((low == high) | (low == 0), low, low / 2 + high / 2)
        return middle, np.where(low == high, 0, np.maximum(high - middle, middle - low))

    with np.errstate(all="ignore"):
        quantiles = _interpolated(lambda ranks: bin_at(ranks)[0], runs, shares)
        errors = _interpolated(lambda ranks: bin_at(ranks)[1], runs, shares)
        undefined = np.isnan(_values(summary.most))
        quantiles[undefined], errors[undefined] = np.nan, 0
        return Spread(summary.total / runs, np.sqrt(summary.squares / (runs - 1)), quantiles, errors.max(axis=-1))


def _moments(values: Floats) -> tuple[Floats, Floats]:
    """The sum, and that of the squared distances from the mean. This overwrites the values."""
    total = values.sum(axis=-1)
    values -= total[..., None] / values.shape[-1]
    return total, np.square(values, out=values).sum(axis=-1)


def _interpolated(at: Callable[[Integers], Floats], runs: int, shares: Sequence[float]) -> Floats:
    places = (runs - 1) * np.array(shares)
    low, high, part = at(np.floor(places).astype(np.int64)), at(np.ceil(places).astype(np.int64)), places % 1
    nearest, gap = np.where(part < 0.5, low, high), high - low
    return np.where(np.isfinite(gap), nearest + gap * np.where(part < 0.5, part, part - 1), nearest)


def _keys(values: Floats) -> Integers:
    """Whole numbers that sort as the values do."""
    bits = values.view(np.int64)
    return bits.copy() if bits.min() >= 0 else np.where(bits < 0, -(bits & _MAGNITUDE), bits)


def _values(keys: Integers) -> Floats:
    return np.asarray(np.copysign(np.abs(keys).view(np.float64), keys))


def _joined(
    first: tuple[Integers, ...], second: tuple[Integers, ...], dropped: Integers, bins: int
) -> tuple[Integers, Integers, Integers, Integers]:
    sizes = np.diff(first[2]) + np.diff(second[2])
    room = np.minimum(sizes, bins).sum() + sizes.max()
    keys, counts, ends = np.empty(room, np.int64), np.empty(room, np.int64), np.zeros(len(dropped) + 1, np.int64)
    _join(first, second, (keys, counts, ends), dropped, bins)
    return keys[: ends[-1]], counts[: ends[-1]], ends, dropped


@entry
def _join(
    first: tuple[Integers, ...], second: tuple[Integers, ...], out: tuple[Integers, ...], dropped: Integers, bins: int
) -> None:
    """Merge each cell's two sorted lists of bins, dropping further digits until at most ``bins`` are left."""
    keys, counts, ends = out
    for cell in range(len(dropped)):
        while True:
            i, j, end, mask = first[2][cell], second[2][cell], ends[cell], -1 << dropped[cell]
            while i < first[2][cell + 1] or j < second[2][cell + 1]:
                if j == second[2][cell + 1] or (i < first[2][cell + 1] and first[0][i] <= second[0][j]):
                    key, count, i = first[0][i] & mask, first[1][i], i + 1
                else:
                    key, count, j = second[0][j] & mask, second[1][j], j + 1
                if end > ends[cell] and keys[end - 1] == key:
                    counts[end - 1] += count
                else:
                    keys[end], counts[end], end = key, count, end + 1
            if end - ends[cell] <= bins:
                break
            too_few, enough = dropped[cell], 63
            while enough - too_few > 1:
                digits, left = (too_few + enough) // 2, 1
                for k in range(ends[cell] + 1, end):
                    left += (keys[k] ^ keys[k - 1]) >> digits != 0
                too_few, enough = (too_few, digits) if left <= bins else (digits, enough)
            dropped[cell] = enough
        ends[cell + 1] = end
