from functools import reduce

import numpy as np
import pytest

from wabah.engines.batches.sketch import exact_spread, merged, sketch, sketched_spread

SHARES = (0, 0.05, 0.33, 0.5, 0.95, 1)
BINS = 256


def folded(parts):
    return reduce(lambda a, b: merged(a, b, BINS), (sketch(part, BINS) for part in parts))


@pytest.fixture(scope="module")
def values():
    random, n = np.random.default_rng(1), 20_000
    heavy = np.where(random.random(n) < 0.6, 0, np.exp(random.uniform(0, 25, n)))
    return np.array([random.normal(0, 1, n), random.normal(1e9, 50, n), heavy, -random.uniform(1, 2, n)])


def test_the_bound_holds_and_is_tight(values):
    found = sketched_spread(folded(np.array_split(values, 7, axis=1)), SHARES, whole=False)
    true = np.quantile(values, SHARES, axis=1).T
    assert (np.abs(found.quantile - true) <= found.error[:, None] + 1e-15 * np.abs(true)).all()
    assert found.error[1] < 400 / BINS  # the spread counts, not the size
    assert found.error[3] < 1 / BINS
    assert found.quantile[2, 3] == 0  # huge runs do not blur those that died out
    np.testing.assert_allclose(found.quantile[2], true[2], rtol=38 / BINS)  # 37 doublings, and zero
    np.testing.assert_allclose(found.mean, values.mean(axis=1), rtol=1e-11)
    np.testing.assert_allclose(found.sd, values.std(axis=1, ddof=1), rtol=1e-7)


def test_neither_order_nor_grouping_changes_the_bins(values):
    shuffled = np.random.default_rng(2).permutation(values, axis=1)
    for ours, whole in zip(folded(np.array_split(shuffled, 13, axis=1))[:6], sketch(values, BINS), strict=False):
        np.testing.assert_array_equal(ours, whole)


def test_few_distinct_values_are_exact():
    counts = np.random.default_rng(3).poisson([[0.2], [300]], (2, 5000)) * 1001 - 7
    found = sketched_spread(folded(np.array_split(counts, 3, axis=1)), SHARES, whole=True)
    np.testing.assert_allclose(found.quantile, np.quantile(counts, SHARES, axis=1).T, rtol=1e-15)
    assert not found.error.any()


def test_values_that_are_not_finite():
    odd = np.array([[1, 2, 3, 4, np.inf], [-np.inf, 2, 3, 4, 5], [1, 2, -np.nan, 4, 5]])
    expected = [[1, 3, np.inf], [-np.inf, 3, 5], [np.nan] * 3]
    np.testing.assert_array_equal(exact_spread(odd, (0, 0.5, 1)).quantile, expected)
    np.testing.assert_array_equal(
        sketched_spread(folded([odd[:, :2], odd[:, 2:]]), (0, 0.5, 1), whole=False).quantile, expected
    )
