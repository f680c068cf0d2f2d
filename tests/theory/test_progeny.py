"""The branching process's chance of reaching a number of cases."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom
from theory.examples import sir

from wabah.theory.early.invasion import study_invasion
from wabah.theory.early.progeny import reach_chances


def chance(r0, seeds, cases, until):
    found = study_invasion(sir(r0, seeds=seeds))
    return reach_chances(found.process, found.seeds, cases, [until])[0]


@pytest.mark.parametrize(
    ("r0", "seeds", "cases"), [(2, 1, 1), (2, 1, 2), (2, 2, 50), (1, 1, 50), (0.8, 20, 50), (0.99, 30, 1000)]
)
def test_in_the_end_by_the_hitting_time_theorem(r0, seeds, cases):
    counts = np.arange(cases)
    events = 2 * counts + seeds
    expected = 1 - (seeds / events * binom.pmf(counts, events, r0 / (1 + r0))).sum()
    assert chance(r0, seeds, cases, 1e7) == pytest.approx(expected, abs=2e-5)


def test_by_a_given_time_by_the_master_equation():
    cases, side = 10, 13
    generator = np.zeros((cases * side + 1,) * 2)
    for count in range(cases):
        for infected in range(1, side - 1):
            here = count * side + infected
            generator[here, min(here + side + 1, cases * side)] += 2 * infected
            generator[here, here - 1] += infected
            generator[here, here] -= 3 * infected
    assert chance(2, 2, cases, 1.5) == pytest.approx(expm(1.5 * generator)[2, -1], abs=2e-5)
