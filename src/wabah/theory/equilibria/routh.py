"""The characteristic polynomial and its Routh table, in extended precision.

More digits alone would take the rounding in a Jacobian for fact, and so find a sign in what is really zero. Every
number therefore has a twin, worked out with fewer digits from slightly shaken data. One that differs from its twin by
its own size is zero.

The table: Routh (1877), A Treatise on the Stability of a Given State of Motion (Macmillan).
"""

from collections.abc import Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.early.graphs import classes
from wabah.theory.equilibria.results import Figure, Routh

SHAKE = 1e-13  # relative: some hundreds of roundings
Decimals = NDArray[Any]
_NOUGHT, _UNIT = Decimal(0), Decimal(1)


def _context(size: int, spare: int = 20) -> Context:
    return Context(prec=40 + size + spare, Emax=MAX_EMAX, Emin=MIN_EMIN)


def _decimals(values: Floats) -> Decimals:
    return np.array([Decimal(value) for value in values.ravel().tolist()], dtype=object).reshape(values.shape)


def _shaken(values: Floats) -> Floats:
    generator = np.random.default_rng(0)
    return values * (1 + SHAKE * generator.uniform(-1, 1, values.shape))


def _cleaned(twins: Decimals) -> Decimals:
    return np.where(np.abs(twins[0]) <= np.abs(twins[0] - twins[1]), np.array(_NOUGHT), twins)


def _figures(values: Decimals) -> tuple[Figure, ...]:
    return tuple(float(x) if not x or abs(x.adjusted()) < 300 else Decimal(f"{x:.16e}") for x in values)


def _hessenberg(matrix: Decimals) -> Decimals:
    """A similar matrix with zeros below the subdiagonal, by elimination with pivoting."""
    for k in range(1, len(matrix) - 1):
        pivot = k + int(np.argmax(np.abs(matrix[k:, k - 1])))
        matrix[[k, pivot]] = matrix[[pivot, k]]
        matrix[:, [k, pivot]] = matrix[:, [pivot, k]]
        if len(rows := k + 1 + np.flatnonzero(matrix[k + 1 :, k - 1])):
            factors = matrix[rows, k - 1] / matrix[k, k - 1]
            matrix[rows, k:] -= np.outer(factors, matrix[k, k:])
            matrix[rows, k - 1] = _NOUGHT
            matrix[:, k] += matrix[:, rows] @ factors
    return matrix


def _characteristic(matrix: Floats) -> Decimals:
    """By the recurrence of the leading minors of each irreducible block."""
    product = np.array([_UNIT])
    for group in classes(matrix != 0) if len(matrix) else ():
        block, minors = _hessenberg(_decimals(matrix[np.ix_(group, group)])), [np.array([_UNIT])]
        for k in range(len(block)):
            minor, chain = np.append(minors[k], np.array(_NOUGHT)), _UNIT
            for i in range(k, -1, -1):
                minor[k + 1 - i :] -= minors[i] * (chain * block[i, k])
                chain *= block[i, i - 1]
            minors.append(minor)
        product = np.convolve(product, minors[-1])
    return product


def routh_of_matrix(matrix: Floats) -> tuple[tuple[Figure, ...], Routh]:
    """The coefficients of ``det(sI - matrix)``, the highest power first, and their Routh table."""
    with localcontext(_context(len(matrix), spare=0)):
        twin = _characteristic(_shaken(matrix))
    with localcontext(_context(len(matrix))):
        twins = _cleaned(np.array([_characteristic(matrix), twin]))
        return _figures(twins[0]), _table(twins)


def routh_of_polynomial(coefficients: Sequence[float]) -> Routh:
    """The Routh table of a polynomial, given with its highest power first."""
    values = np.array(coefficients, dtype=float)
    with localcontext(_context(len(values))):
        return _table(_decimals(np.array([values, _shaken(values)])))


def _shifted(row: Decimals, places: int) -> Decimals:
    return np.hstack([row[:, places:], np.full((2, places), _NOUGHT)])


def _table(twins: Decimals) -> Routh:
    degree = twins.shape[1] - 1
    width = degree // 2 + 1
    padded = np.hstack([twins, np.full((2, 1), _NOUGHT)])
    rows, row = [twins[:, ::2]], padded[:, 1::2][:, :width]
    zero_pivots, zero_rows = [], []
    for power in range(degree - 1, -1, -1):
        above = rows[-1]
        if not any(row[0]):
            zero_rows.append(power)
            row = above * np.array([max(power + 1 - 2 * j, 0) for j in range(width)], dtype=object)
        elif zeros := int(np.flatnonzero(row[0])[0]):
            # The row times 1 + (-s^2)^zeros, which is positive on the imaginary axis. Unlike a small epsilon in place
            # of the pivot, this leaves roots on that axis where they are.
            zero_pivots.append(power)
            row = _cleaned(row + (-1) ** zeros * _shifted(row, zeros))
        rows.append(row)
        taken = _shifted(row, 1) * (above[:, :1] / row[:, :1])
        row = _shifted(above, 1) - taken
        row = _cleaned(np.where(np.abs(row[0]) <= np.abs(taken[0]) * Decimal("1e-30"), np.array(_NOUGHT), row))
    changes = [(a[0, 0] > 0) != (b[0, 0] > 0) for a, b in pairwise(rows)]
    mirrored = zero_rows[0] + 1 if zero_rows else 0  # the roots that come in pairs s and -s
    return Routh(
        rows=tuple(_figures(row[0, : (degree - i) // 2 + 1]) for i, row in enumerate(rows)),
        zero_pivots=tuple(zero_pivots),
        zero_rows=tuple(zero_rows),
        unstable=sum(changes),
        on_axis=mirrored - 2 * sum(changes[degree - mirrored :]),
    )
