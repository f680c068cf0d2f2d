"""Equilibria against the studies' figures, closed forms, and the threshold theorem on random models."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq
from theory.examples import STUDIES, build, sir

from wabah.theory.early.invasion import study_invasion
from wabah.theory.equilibria import analysis_warnings, find_equilibria, finding
from wabah.theory.equilibria.routh import routh_of_matrix
from wabah.theory.outbreak import Outbreak

BACKWARD = build({"S": 499, "I": 1}, "S -> I: 0.5 * S * I / 500", "I -> S: 0.2 * I + 0.4 * I / (1 + I / 10)")
STRAINS = build(
    {"S": 498, "I": 1, "J": 1, "D": 0},
    *("-> S: 5", "S -> : 0.01 * S", "S -> I: 0.001 * S * I", "S -> J: 0.002 * S * J"),
    *("I -> D: 0.1 * I", "J -> : 0.1 * J"),
    infected="I J",
)


def solve(model):
    return find_equilibria(study_invasion(model))


def verdicts(found):
    return [(point.kind, point.stability) for point in found]


def keys(notes):
    return [note.key.removeprefix("equilibria.") for note in notes]


def check_counts(point):
    real = np.linalg.eigvals(point.jacobian).real
    assert (point.routh.unstable, point.routh.on_axis) == ((real > 0).sum(), 0)
    assert "disagree" not in keys(point.notes)


@pytest.mark.parametrize(
    ("name", "endemic"),
    [
        ("dengue-depok", {"S": 1765977.57, "I": 1908.198, "R": 1901.233}),
        ("dengue-jember no-immunisation", {"Sv": 498668.12, "Iv": 1331.875, "Sh": 219696.46, "Ih": 373.1425}),
    ],
)
def test_the_studies_endemic_states(name, endemic):
    found = solve(STUDIES[name])
    assert found.complete
    assert verdicts(found) == [("disease-free", "unstable"), ("endemic", "stable")]
    assert {c: found.points[1].state[c] for c in endemic} == pytest.approx(endemic, rel=5e-7)


@pytest.mark.parametrize(
    "name",
    [
        *("cholera case-1", "cholera case-2", "cholera case-3", "filariasis", "filariasis dense-vectors"),
        *("cholera-logistic case-2", "cholera-logistic case-2-crowded"),
    ],
)
def test_the_other_studies_are_endemic_exactly_above_the_threshold(name):
    invasion = study_invasion(STUDIES[name])
    found = find_equilibria(invasion)
    above = [("disease-free", "unstable"), ("endemic", "stable")]
    assert found.complete
    assert verdicts(found) == (above if invasion.r0 > 1 else [("disease-free", "stable")])
    for point in found:
        state = invasion.dynamics.vector(point.state)
        assert (np.abs(invasion.dynamics.field(state)) <= 1e-13 * invasion.dynamics.turnover(state)).all()
        check_counts(point)


def test_jember_has_no_endemic_state_and_its_routh_table():
    found = solve(STUDIES["dengue-jember"])
    (point,) = found
    assert (point.stability, keys(found.notes)) == ("stable", ["no_endemic"])
    assert point.state["Sh"] == pytest.approx(4121.444, abs=5e-4)
    printed = [1, 9.61264, 17.090368, 11.151094, 2.488982]
    assert point.polynomial == pytest.approx(np.polymul(printed, [1, 0.00132]), rel=3e-7)
    four = [point.variables.index(name) for name in ("Sv", "Iv", "Sh", "Ih")]
    polynomial, routh = routh_of_matrix(np.array(point.jacobian)[np.ix_(four, four)])
    assert polynomial == pytest.approx(printed, abs=5e-7)
    assert [row[0] for row in routh.rows] == pytest.approx([1, 9.61264, 15.930323, 9.649198, 2.488982], abs=5e-7)


def test_depok_with_deaths_has_no_endemic_state_and_with_births_no_equilibrium():
    dying, growing = solve(STUDIES["dengue-depok-deaths"]), solve(STUDIES["dengue-depok-open"])
    assert (verdicts(dying), keys(dying.notes)) == ([("disease-free", "unstable")], ["no_endemic"])
    assert (growing.points, growing.complete, keys(growing.notes)) == ((), True, ["none", "growing"])


def test_measles_rests_on_a_line():
    (point,) = solve(STUDIES["measles"])
    assert (point.stability, point.isolated) == ("marginal", False)
    assert point.state["S"] == pytest.approx(42.79476, abs=5e-6)


def test_a_conserved_total_is_no_zero_eigenvalue():
    (point,) = solve(build({"X": 2, "Y": 0}, "X -> Y: 2 * X", "Y -> X: Y", infected=""))
    assert dict(point.state) == pytest.approx({"X": 2 / 3, "Y": 4 / 3}, rel=1e-15)
    assert (point.kind, point.stability, point.eigenvalues, point.polynomial) == ("other", "stable", (-3,), (1, 3))


@pytest.mark.parametrize("exact", [True, False])
def test_backward_bifurcation_and_strains_by_algebra_and_by_search(exact, monkeypatch):
    if not exact:
        monkeypatch.setattr(finding, "eliminate", lambda core: ([], False))
    found = solve(BACKWARD)
    assert found.complete is exact
    assert [point.state["I"] for point in found] == pytest.approx([0, 3.490283, 286.509717], abs=5e-7)
    assert [point.stability for point in found] == ["stable", "unstable", "stable"]
    assert keys(analysis_warnings(0.5 / 0.6, None, found)) == ["bistable"]

    found = solve(STRAINS)
    states = np.array([[point.state[name] for name in "SIJ"] for point in found])
    assert states == pytest.approx(np.array([[500, 0, 0], [100, 40, 0], [50, 0, 45]]))
    assert [point.stability for point in found] == ["unstable", "unstable", "stable"]
    assert {point.tallies for point in found} == {("D",)}


@pytest.mark.parametrize(("r0", "verdict"), [(3, "unstable"), (0.5, "marginal")])
def test_plain_sir_has_a_line_of_equilibria(r0, verdict):
    (point,) = solve(sir(r0, 1000))
    assert (dict(point.state), point.stability) == ({"S": 1000, "I": 0, "R": 0}, verdict)
    assert keys(point.notes) == ["line"]
    assert sorted(z.real for z in point.eigenvalues) == pytest.approx(sorted([0, r0 - 1]))


def test_a_line_that_holds_endemic_states_shows_one():
    found = solve(build({"S": 99, "I": 1, "V": 0}, "S -> I: 0.01 * S * I", "S -> V: 0.1 * S"))
    assert verdicts(found) == [("disease-free", "marginal"), ("endemic", "marginal")]
    assert [sum(point.state.values()) for point in found] == pytest.approx([100, 100])


@pytest.mark.parametrize(
    ("beta", "expected"),
    [("(0.1 + 0.2)", ["marginal"]), ("0.30000003", ["unstable", "stable"]), ("0.29999997", ["stable"])],
)
def test_the_threshold_is_not_blurred_by_rounding(beta, expected):
    found = solve(build({"S": 699, "I": 1}, f"S -> I: {beta} * S * I / 700", "I -> S: 0.3 * I"))
    assert [point.stability for point in found] == expected


def test_a_centre_is_marginal():
    model = build({"X": 1, "Y": 3}, "X -> 2 X: X", "X -> Y: 0.1 * X * Y", "Y -> : 0.7 * Y", infected="")
    empty, centre = solve(model)
    assert (empty.stability, centre.stability, keys(centre.notes)) == ("unstable", "marginal", ["undecided"])
    assert centre.eigenvalues == pytest.approx([1j * math.sqrt(0.7), -1j * math.sqrt(0.7)])


def test_a_sink_takes_what_the_total_leaves():
    (point,) = solve(build({"A": 7, "B": 1}, "A -> B: A", infected=""))
    assert (dict(point.state), point.stability) == (pytest.approx({"A": 0, "B": 8}), "stable")


def test_rates_beyond_algebra_are_searched_without_a_claim_of_completeness():
    found = solve(build({"S": 999, "I": 1}, "S -> I: 0.001 * S * I * exp(-I / 100)", "I -> S: 0.2 * I"))
    expected = brentq(lambda i: 0.001 * (1000 - i) * math.exp(-i / 100) - 0.2, 0, 1000)
    assert [point.state["I"] for point in found] == pytest.approx([0, expected], rel=1e-10)
    assert (found.complete, keys(found.notes)) == (False, ["incomplete"])


def test_imports_leave_no_disease_free_state():
    found = solve(build({"S": 499, "I": 1}, "S -> I: 1e-4 * S * I + 0.001 * S", "I -> S: 0.3 * I"))
    (point,) = found
    assert point.state["I"] == pytest.approx(np.roots([-1e-4, 0.05 - 0.301, 0.5]).max())
    assert keys(found.notes) == ["complete", "imports"]
    assert keys(analysis_warnings(1 / 6, None, found)) == ["sustained"]


@pytest.mark.parametrize(
    ("transitions", "complete", "notes"),
    [
        (["-> X: 1"], True, ["none"]),
        (["X -> 2 X: X * X / X"], True, ["none", "undefined"]),
        (["-> X: 2 + sin(t)", "X -> : X"], False, ["timed"]),
        (["-> X: 1", "X -> : 2"], False, ["none_found", "unchecked"]),
    ],
)
def test_without_an_equilibrium_the_reason_is_given(transitions, complete, notes):
    found = solve(build({"X": 1}, *transitions, infected=""))
    assert (found.points, found.complete, keys(found.notes)) == ((), complete, notes)


def test_sixty_slow_stages():
    stages = [f"I{i}" for i in range(58)]
    model = build(
        {"S": 9999, **dict.fromkeys(stages, 0), "I0": 1, "R": 0},
        f"S -> I0: 5e-12 * S * ({' + '.join(stages)})",
        *(f"{a} -> {b}: 5.8e-7 * {a}" for a, b in zip(stages, [*stages[1:], "R"], strict=True)),
        "R -> S: 1e-9 * R",
        infected=" ".join(stages),
    )
    found = solve(model)
    assert [point.state["S"] for point in found] == pytest.approx([10000, 2000])
    for point in found:
        check_counts(point)
    assert "E-" in json.loads(json.dumps(found.to_dict(), allow_nan=False))["equilibria"][0]["polynomial"][-1]


def random_model(seed):
    """Up to two groups with births, latency, relapse and waning, and perhaps a reservoir."""
    generator = np.random.default_rng(seed)

    def rate(low=-2.0, high=0.0):
        return f"{10 ** generator.uniform(low, high):.3g}"

    groups = range(generator.integers(1, 3))
    infected, transitions = [f"{c}{g}" for g in groups for c in "EI"], []
    counts = {f"{c}{g}": count for g in groups for c, count in zip("SEIR", (1000, 0, 1, 0), strict=True)}
    sources = [f"I{g}" for g in groups]
    if generator.random() < 0.4:
        counts["B"], infected, sources = 0, [*infected, "B"], [*sources, "B"]
        transitions += [f"I0 -> I0 + B: {rate()} * I0", f"B -> : {rate()} * B"]
    for g in groups:
        death = rate(-4, -2)
        force = " + ".join(f"{rate(-5.5, -3.3)} * {source}" for source in sources)
        transitions += [f"-> S{g}: 1000 * {death}", *(f"{c}{g} -> : {death} * {c}{g}" for c in "SEIR")]
        transitions += [f"S{g} -> E{g}: S{g} * ({force})", f"E{g} -> I{g}: {rate()} * E{g}"]
        optional = [f"R{g} -> S{g}: {rate()} * R{g}", f"I{g} -> E{g}: {rate()} * I{g}"]
        transitions += [f"I{g} -> R{g}: {rate()} * I{g}", *(text for text in optional if generator.random() < 0.5)]
    return build(counts, *transitions, infected=" ".join(infected))


@pytest.mark.parametrize("seed", range(8))
def test_r0_stability_and_extinction_share_one_threshold(seed):
    invasion = study_invasion(random_model(seed))
    found, above = find_equilibria(invasion), invasion.r0 > 1
    assert verdicts(found)[0] == ("disease-free", "unstable" if above else "stable")
    assert (min(invasion.extinction.by_type.values()) < 1) == above
    assert len(found) == 1 + above
    for point in found:
        check_counts(point)


@pytest.mark.parametrize(
    ("r0", "chance", "unsettled", "expected"),
    [(0.87, 0.93, 0, ["still_likely"]), (0.87, 0.1, 0, []), (2, 0.93, 0, []), (None, 1, 0, []), (0.87, 0.5, 100, [])],
)
def test_an_outbreak_that_is_likely_below_the_threshold(r0, chance, unsettled, expected):
    outbreak = Outbreak(
        cases=50, until=200, probability=chance, interval=(0, 1), runs=100, unsettled=unsettled, method="ssa", seed=1
    )
    assert keys(analysis_warnings(r0, outbreak, None)) == expected
