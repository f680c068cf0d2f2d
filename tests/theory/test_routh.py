"""Routh tables and exact roots, on polynomials and matrices whose roots are known."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import block_diag

from wabah.theory.equilibria.polynomials import Intractable, OperationBudget, Polynomial, non_negative_roots
from wabah.theory.equilibria.routh import routh_of_matrix, routh_of_polynomial


@pytest.mark.parametrize(
    ("coefficients", "expected"),
    [
        ([1, 2, 2, 4, 11, 10], (2, 0, (3,), ())),
        ([1, 7, 6, 42, 8, 56], (0, 4, (), (3,))),
        ([1, 0, 0, 0, 1], (2, 0, (2,), (3,))),
        ([1, 3, 0, 0], (0, 2, (), (1, 0))),
        ([1, 1, 3, 3, 3, 2, 1], (2, 2, (4,), (1,))),  # an epsilon in place of the pivot loses the imaginary pair
        ([1, 0.1, 0.3, 0.03], (0, 2, (), (1,))),  # a zero row that rounding hides
    ],
)
def test_zero_pivots_and_zero_rows(coefficients, expected):
    routh = routh_of_polynomial(coefficients)
    assert (routh.unstable, routh.on_axis, routh.zero_pivots, routh.zero_rows) == expected


def test_counts_on_polynomials_with_whole_roots():
    generator = np.random.default_rng(1)
    for _ in range(300):
        pairs = [complex(a, b) for a, b in generator.integers(-2, 3, (generator.integers(0, 4), 2))]
        roots = np.array([*pairs, *np.conj(pairs), *generator.integers(-2, 3, generator.integers(1, 4))])
        routh = routh_of_polynomial(np.poly(roots).real)
        assert (routh.unstable, routh.on_axis) == ((roots.real > 0).sum(), (roots.real == 0).sum())


@pytest.mark.parametrize(("size", "seed"), [(6, 1), (20, 2), (60, 3)])
def test_counts_on_dense_matrices_with_rates_of_every_size(size, seed):
    generator = np.random.default_rng(seed)
    real = 10 ** generator.uniform(-5, 2, size // 2) * generator.choice([-1, -1, 1], size // 2)
    turn = np.linalg.qr(generator.normal(size=(size, size)))[0]
    matrix = turn @ block_diag(*([[a, 3 * a], [-3 * a, a]] for a in real)) @ turn.T
    polynomial, routh = routh_of_matrix(matrix)
    assert (routh.unstable, routh.on_axis) == (2 * (real > 0).sum(), 0)
    assert polynomial[-1] == pytest.approx(np.prod(10 * real**2), rel=1e-6, abs=0)


def test_close_repeated_and_far_roots_are_all_isolated():
    roots = [Fraction(0), Fraction(1, 10**9), Fraction(1), 1 + Fraction(1, 10**30), Fraction(10**12)]
    product = Polynomial({2: Fraction(1), 0: Fraction(1)}, OperationBudget(1e6))
    for root in [*roots, Fraction(1), Fraction(-3)]:
        product = product * (product.term(1, 0, 1) + product.term(-root))
    assert all(abs(a - b) <= b / 10**70 for a, b in zip(non_negative_roots(product), roots, strict=True))
    with pytest.raises(Intractable):
        non_negative_roots(Polynomial(product.terms, OperationBudget(100)))
