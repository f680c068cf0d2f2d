"""The particle filter against the forward algorithm on the master equation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply
from small_models import assert_moments, build

import wabah

STATES = [(s, i, new) for s, i, new in itertools.product(range(13), range(16), range(13)) if s + max(i, new) <= 15]
COUNTS = [1, 2, None, 3, 1, 0]
TABLE = pd.DataFrame({"period": [f"2024-01-0{day}" for day in range(1, 7)], "cases": COUNTS})
MODEL = build(["S -> I: 0.08 * S * I", "I -> : 0.4 * I"], S=12, I=3)


def forward(chance, lead):
    """The log-likelihood and the last distribution of an SIR chain that also counts each day's infections."""
    index = {state: number for number, state in enumerate(STATES)}
    generator = sparse.lil_matrix((len(STATES), len(STATES)))
    for (s, i, new), number in index.items():
        for target, rate in (((s - 1, i + 1, new + 1), 0.08 * s * i), ((s, i - 1, new), 0.4 * i)):
            if target in index:
                generator[index[target], number] += rate
                generator[number, number] -= rate
    generator, afresh = generator.tocsr(), [index[s, i, 0] for s, i, _ in STATES]
    law = np.zeros(len(STATES))
    law[index[12, 3, 0]] = 1
    law, total = expm_multiply(generator * lead, law), 0.0
    for count in COUNTS:
        law = expm_multiply(generator, np.bincount(afresh, law, len(STATES)))
        if count is not None:
            law = law * chance(count, *np.array(STATES).T[1:])
            total, law = total + np.log(law.sum()), law / law.sum()
    return total, law


@pytest.mark.parametrize(
    ("options", "lead", "chance"),
    [
        ({"incidence": "t0", "lead": 0.5}, 0.5, lambda count, i, new: stats.poisson.pmf(count, 0.7 * new)),
        ({"prevalence": "I"}, 0, lambda count, i, new: stats.poisson.pmf(count, 0.7 * i)),
    ],
)
def test_the_likelihood_and_the_hidden_state_are_the_master_equations(options, lead, chance):
    exact, law = forward(chance, lead)
    fit = wabah.fit(MODEL, TABLE, parameters=[], noise="poisson", reporting=0.7, particles=10_000, seed=1, **options)
    found = fit.filtered
    assert found.reliable
    assert found.error < 0.03
    assert found.log_likelihood == pytest.approx(exact, abs=4 * found.error)
    assert abs(fit.log_likelihood - exact) > 0.3  # the ODE's is another number
    infected = np.bincount(np.array(STATES)[:, 1], law)
    assert found.particles.state["I"].mean() == pytest.approx(infected @ np.arange(16), abs=0.05)
    assert found.state["I"] == tuple(np.searchsorted(infected.cumsum(), [0.05, 0.5, 0.95]))


def test_particles_run_on_with_other_values():
    model = build("-> X: a", "[parameters]\na = 2", X=0)
    fit = wabah.fit(model, TABLE, parameters=[], incidence="t0", noise="poisson", seed=1)
    particles = fit.filtered.particles
    later = particles.run([7, 10], seed=2, model=fit.model.with_values(a=5))
    assert_moments(later["t0"][:, 1], 15, 15)
    np.testing.assert_array_equal(later["X"][:, 1], particles.state["X"] + later["t0"].sum(axis=1))


def test_a_collapse_is_told_and_leaves_no_numbers():
    model = build("I -> : 20 * I", I=3)
    fit = wabah.fit(model, TABLE, parameters=[], prevalence="1e6 * I", noise="poisson", seed=1)
    assert (fit.filtered.collapsed, fit.filtered.log_likelihood, fit.filtered.particles) == ("2024-01-01", None, None)
    assert "collapsed in 2024-01-01" in fit.warnings[-1]


def test_filters_that_agree_but_have_few_ancestors_are_not_reliable(shared_data):
    """Very large filters give about -77.2; five of this size can agree on -80."""
    model = build(
        ["S -> I: 2.7615 * S * I / 763", "I -> B: 1.33871 * I", "B -> C: 512 / 1540 * B", "C -> : 0.55 * C"],
        S=762, I=1, B=0, C=0,
    )  # fmt: skip
    file = shared_data / "surveillance" / "boarding_school_flu_1978.csv"
    options = {"status": "confined", "parameters": [], "prevalence": "B", "reporting": 0.870091, "noise": "poisson"}
    for seed in (1, 2, 3):
        found = wabah.fit(model, file, particles=4000, profiles=False, seed=seed, **options).filtered
        assert np.nanmin(found.effective) > 20
        assert [warning.key for warning in found.warnings] == ["fit.inbred"]
        assert not found.reliable


def test_the_filter_of_series_at_different_times_is_shown_at_all_of_them():
    text = '[observations]\nill = { prevalence = "I" }\nwell = { prevalence = "S" }'
    model = wabah.loads(f"{MODEL.text}\n{text}".replace('" }', '", noise = "poisson" }'))
    tables = pd.DataFrame({"time": [1, 3], "ill": [4, 4]}), pd.DataFrame({"time": [2, 4], "well": [7, 4]})
    shown = wabah.fit(model, *tables, parameters=[], profiles=False, particles=50, seed=1)._presenter()
    assert [bar.get_center()[0] for bar in shown.plot("en").axes[-1].patches] == pytest.approx([1, 2, 3, 4])
    assert shown.summary()[-1].blocks[-3].caption.fields["period"] == "4"
