"""The theory of models with strata or stages, by dense matrices and by sparse ones."""

import itertools
import json

import numpy as np
import pytest
from scipy.optimize import brentq
from theory.examples import build

import wabah
from wabah.model.strata.reciprocity import doubts
from wabah.theory import budget
from wabah.theory.early.basis import basis_of
from wabah.theory.early.immunity import immune_compartments
from wabah.theory.early.invasion import reproduction_number, study_invasion
from wabah.theory.large import generation, slopes
from wabah.theory.large.study import study_sparse

CONTACTS = [[9, 4], [12 / 7, 8]]


def groups(contacts=CONTACTS, sizes=(30_000, 70_000), more="", q="0.03", start="0"):
    return wabah.loads(f"""
        infected = ["I"]
        [strata]
        age = {json.dumps([f"g{i}" for i in range(len(sizes))])}
        [compartments]
        S = "N - I0 - R0"
        I = "I0"
        R = "R0"
        [parameters]
        N = {{ by = "age", values = {list(sizes)} }}
        I0 = {{ by = "age", values = {{ g0 = 1 }}, default = 0 }}
        R0 = "{start}"
        contacts = {{ by = ["age", "age"], values = {np.asarray(contacts).tolist()} }}
        [transitions]
        infection = "S -> I: {q} * S * (contacts @ (I / N))"
        recovery = "I -> R: 0.2 * I"
        {more}
    """)


def theory(model, **options):
    return wabah.analyze(model, runs=0, formula_seconds=0, **options)


@pytest.fixture
def sparse(monkeypatch):
    """Every model counts as large."""
    for limits in (budget.DENSE, budget.MOST_DENSE):
        monkeypatch.setitem(limits, "compartments", 0)


@pytest.fixture(params=["dense", "sparse", "iterative"])
def route(request, monkeypatch):
    if request.param != "dense":
        request.getfixturevalue("sparse")
    if request.param == "iterative":
        monkeypatch.setattr(generation, "SMALL", 2)
    return request.param


def test_two_groups(route):
    found = theory(groups())
    assert found.r0 == pytest.approx(1.6748884, abs=1e-7) == reproduction_number(groups())
    assert list(found.extinction.by_type.values()) == pytest.approx([0.5511601, 0.6526316], abs=1e-7)
    assert found.extinction.probability == pytest.approx(0.5511601, abs=1e-7)
    assert found.growth_rate == pytest.approx(0.2 * 0.6748884)
    assert not found.warnings
    strata = found.to_dict()["by_stratum"]
    assert (strata["dims"], strata["labels"], strata["compartment"]) == (["age"], {"age": ["g0", "g1"]}, "I")
    assert strata["outbreak_chance"] == pytest.approx([0.4488399, 0.3473684], abs=1e-7)

    matrix = 0.15 * np.array(CONTACTS) * np.outer([3, 7], [1 / 3, 1 / 7])
    cuts = [np.linalg.eigvals(np.diag(1 + 1e-7 * row) @ matrix).max() for row in np.eye(2)]
    assert strata["drivers"] == pytest.approx((np.array(cuts) / np.linalg.eigvals(matrix).max() - 1) / 1e-7, abs=1e-6)
    later = np.linalg.matrix_power(matrix, 100)[:, 0]
    assert strata["incidence_share"] == pytest.approx(later / later.sum())


def test_vaccinating_the_first_group_alone_leaves_more_than_one(route):
    found = theory(groups(more='''vaccination = "S[age='g0'] -> R[age='g0']: 0.01 * S[age='g0']"'''))
    assert found.r0 == pytest.approx(1.2)
    assert found.r0_susceptible == pytest.approx(1.6748884)
    assert found.disease_free["R[age='g0']"] == pytest.approx(30_000)
    assert found.by_stratum.drivers.tolist() == pytest.approx([0, 1])


def test_identical_groups_that_mix_evenly_are_one(route):
    found = theory(groups(np.full((5, 5), 4), [1000] * 5))
    assert found.r0 == pytest.approx(3)
    assert list(found.extinction.by_type.values()) == pytest.approx([1 / 3] * 5)
    assert found.by_stratum.drivers.tolist() == pytest.approx([0.2] * 5)


@pytest.mark.parametrize(("stages", "chance"), [(1, 0.5), (2, 0.3819660), (6, 0.2712258)])
def test_stages_of_the_infectious_period(route, stages, chance):
    found = theory(
        wabah.loads(f"""
        infected = ["I"]
        compartments = {{ S = 9999, I = 1, R = 0 }}
        [transitions]
        infection = "S -> I: 0.4 * S * I / (S + I + R)"
        recovery = {{ value = "I -> R: 0.2 * I", stages = {stages} }}
    """)
    )
    assert (found.r0, found.extinction.probability) == pytest.approx((2, chance), abs=1e-7)
    assert found.by_stratum is None


@pytest.mark.parametrize(("stages", "r0"), [(1, 4.5454545), (3, 4.5315699)])
def test_deaths_act_on_each_latent_stage(route, stages, r0):
    deaths = "\n".join(f'death_{name} = "{name} -> : 0.02 * {name}"' for name in "SEIR")
    model = wabah.loads(f"""
        infected = ["E", "I"]
        compartments = {{ S = 400, E = 0, I = 1, R = 300 }}
        [transitions]
        birth = "-> S: 20"
        infection = "S -> E: 0.6 * S * I / 1000"
        onset = {{ value = "E -> I: 0.2 * E", stages = {stages} }}
        recovery = "I -> R: 0.1 * I"
        {deaths}
    """)
    assert theory(model).r0 == pytest.approx(r0, abs=2e-7) == reproduction_number(model)


@pytest.mark.parametrize(
    ("name", "r0", "seeded", "chance"),
    [("ages", 2.804496, "I[age='20-24']", 0.4137171), ("districts", 2.237143, "I[place='Kota Depok']", 0.4353962)],
)
def test_indonesia(shared_data, name, r0, seeded, chance):
    model = wabah.load(shared_data.parent / "workloads" / f"{name}.toml")
    found = theory(model)
    assert found.r0 == pytest.approx(r0, abs=1e-6) == reproduction_number(model)
    assert found.extinction.by_type[seeded] == pytest.approx(chance, abs=1e-7)
    assert found.by_stratum.drivers.sum() == pytest.approx(1)
    assert set(found.to_dict()["warning_codes"]) <= {"large.cycles"}
    assert not wabah.check(model).notes


def test_a_chain_of_groups_that_infect_one_way(route):
    """Only the middle group sustains the infection. The first can pass it there, and the last cannot."""
    found = theory(groups(np.array([[2, 0, 0], [1, 10, 0], [0, 3, 4]]), [1000] * 3))
    middle = brentq(lambda u: 1.5 * u * (1 - u) - u, 0.01, 1)
    first = brentq(lambda u: (0.3 * u + 0.15 * middle) * (1 - u) - u, 0, 1)
    assert found.r0 == pytest.approx(1.5)
    assert found.by_stratum.outbreak_chance.tolist() == [pytest.approx(first), pytest.approx(middle), 0]
    assert found.by_stratum.drivers.tolist() == pytest.approx([0, 1, 0])
    assert found.by_stratum.incidence_share.tolist() == pytest.approx([0, 2 / 3, 1 / 3])


def test_equal_separate_groups_have_no_drivers(route):
    found = theory(groups(10 * np.eye(3), [1000] * 3))
    assert found.r0 == pytest.approx(1.5)
    assert found.by_stratum.drivers is None
    assert "drivers" in [each["what"] for each in found.to_dict()["left_out"]]


def test_hosts_by_age_and_place_with_vectors_by_place(route):
    found = theory(
        wabah.loads("""
        infected = ["I", "V"]
        cases = ["bitten"]
        strata = { age = ["child", "adult"], place = ["a", "b", "c"] }
        [compartments]
        S = 500
        I = 0
        M = { value = 10, by = "place" }
        V = { value = 0, by = "place" }
        [parameters]
        near = { by = ["place", "place"], values = [[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8]] }
        [transitions]
        bitten = "S -> I: 0.3 * S * (near @ V) / 1000"
        recovery = "I -> S: 0.2 * I"
        hatching = "-> M: 200"
        biting = "M -> V: 0.25 * M * sum(I, age) / 1000"
        death = "M -> : 0.1 * M"
        infected_death = "V -> : 0.1 * V"
    """)
    )
    to_hosts, to_vectors = 0.3 / 0.1, 0.25 * 2 / 0.2
    assert found.r0 == pytest.approx(np.sqrt(to_hosts * to_vectors))
    assert (found.growth_rate + 0.1) * (found.growth_rate + 0.2) == pytest.approx(0.3 * 0.5)
    extinction = (to_hosts + 1) / (to_hosts * (to_vectors + 1))
    assert found.by_stratum.outbreak_chance == pytest.approx(np.full((2, 3), 1 - extinction))
    assert found.by_stratum.drivers == pytest.approx(np.full((2, 3), 1 / 6))
    assert found.by_stratum.incidence_share == pytest.approx(np.full((2, 3), 1 / 6))


def random_pair(seed):
    """A model by age and place, with stages, travel, ageing and births; and the same with a name for every cell."""
    rng = np.random.default_rng(seed)
    ages, places, stages = (int(rng.integers(low, 4)) for low in (2, 2, 1))
    places = min(places, 5 - ages)
    sizes, births = rng.integers(500, 5000, (ages, places)), rng.uniform(5, 50, places).round(2)
    contacts = (rng.uniform(1, 9, (ages, ages)) * (rng.random((ages, ages)) < 0.8) + np.eye(ages)).round(2)
    trips = (rng.uniform(0, 0.05, (places, places)) * (rng.random((places, places)) < 0.6)).round(3)
    q, ageing, death = rng.uniform([0.01, 0.001, 0.005], [0.08, 0.02, 0.02]).round(4)
    lines = [
        f'infection = "S -> E: {q} * S * (contacts @ (I / (S + E + I + R)))"',
        f'onset = {{ value = "E -> I: 0.3 * E", stages = {stages} }}',
        'recovery = "I -> R: 0.2 * I"',
        '''birth = "-> S[age='a0']: births"''',
        f'vaccination = "S -> R: {death / 5} * S"',
    ]
    for x in "SEIR":
        lines += [f'death{x} = "{x} -> : {death} * {x}"', f'ageing{x} = "{x} -> {x}[age=next]: {ageing} * {x}"']
        lines += [f'travel{x} = "{x} -> {x}[place=other]: trips * {x}"']
    compact = f"""
        infected = ["E", "I"]
        [strata]
        age = {[f"a{a}" for a in range(ages)]}
        place = {[f"p{p}" for p in range(places)]}
        [compartments]
        S = {{ by = ["age", "place"], values = {sizes.tolist()} }}
        E = 0
        I = 1
        R = 0
        [parameters]
        births = {{ by = "place", values = {births.tolist()} }}
        contacts = {{ by = ["age", "age"], values = {contacts.tolist()} }}
        trips = {{ by = ["place", "place"], values = {trips.tolist()} }}
        [transitions]
    """ + "\n".join(lines)

    kinds = ["S", *(f"E{k}" for k in range(stages)), "I", "R"]
    counts, arrows, infected = [], [], []
    for a, p in itertools.product(range(ages), range(places)):
        at = f"_{a}_{p}"
        counts += [f"{x}{at} = {sizes[a, p] if x == 'S' else int(x == 'I')}" for x in kinds]
        infected += [x + at for x in kinds[1:-1]]
        shares = (f"{contacts[a, b]} * I_{b}_{p} / ({' + '.join(f'{x}_{b}_{p}' for x in kinds)})" for b in range(ages))
        arrows += [f"S{at} -> E0{at}: {q} * S{at} * ({' + '.join(shares)})", f"I{at} -> R{at}: 0.2 * I{at}"]
        arrows += [f"{x}{at} -> {y}{at}: {0.3 * stages} * {x}{at}" for x, y in itertools.pairwise(kinds[1:-1])]
        arrows += [f"S{at} -> R{at}: {death / 5} * S{at}", *[f"-> S{at}: {births[p]}"] * (a == 0)]
        for x in kinds:
            arrows += [f"{x}{at} -> : {death} * {x}{at}"]
            arrows += [f"{x}{at} -> {x}_{a + 1}_{p}: {ageing} * {x}{at}"] * (a + 1 < ages)
            arrows += [f"{x}{at} -> {x}_{a}_{o}: {trips[p, o]} * {x}{at}" for o in range(places) if o != p]
    steps = (f't{i} = "{arrow}"' for i, arrow in enumerate(arrows))
    plain = "\n".join([f"infected = {infected}", "[compartments]", *counts, "[transitions]", *steps])
    return wabah.loads(compact), wabah.loads(plain), (ages, places)


@pytest.mark.parametrize("seed", range(4))
def test_random_strata_equal_the_model_written_out(seed, request, monkeypatch):
    compact, plain, shape = random_pair(seed)
    monkeypatch.setitem(budget.EQUILIBRIA, "compartments", 0)
    expected, found = theory(plain), [theory(compact)]
    request.getfixturevalue("sparse")
    monkeypatch.setattr(generation, "SMALL", 3)
    found += [theory(compact), theory(plain)]
    for each in found:
        assert (each.r0, each.r_start) == pytest.approx((expected.r0, expected.r_start), rel=1e-7)
        assert each.growth_rate == pytest.approx(expected.growth_rate, rel=1e-6)
        assert each.extinction.probability == pytest.approx(expected.extinction.probability, rel=1e-6)
        assert not {"large.unconfirmed", "theory.unconfirmed"} & set(each.to_dict()["warning_codes"])
    for each, (a, p) in itertools.product(found[:2], np.ndindex(shape)):
        chance, count = expected.extinction.by_type[f"I_{a}_{p}"], expected.disease_free[f"S_{a}_{p}"]
        assert 1 - each.by_stratum.outbreak_chance[a, p] == pytest.approx(chance, rel=1e-7)
        assert each.disease_free[f"S[age='a{a}', place='p{p}']"] == pytest.approx(count, rel=1e-7)
    assert found[0].r0_susceptible == pytest.approx(found[1].r0_susceptible, rel=1e-7)


@pytest.mark.parametrize("name", wabah.models())
def test_sparse_theory_of_bundled_models_is_the_dense_one_or_none(name):
    model = wabah.load(name)
    if model.events or budget.excess(model):
        return
    found = study_sparse(model)
    if found.dynamics.timed:
        assert found.r0 is None
        return
    dense = study_invasion(model)
    assert found.r0 == pytest.approx(dense.r0, rel=1e-7)
    if dense.r0 is not None and dense.survival is not None:
        named = dict(zip(found.dynamics.names(found.dynamics.infected), found.survival, strict=True))
        assert named == pytest.approx(dict(zip(dense.types, dense.survival, strict=True)), rel=1e-6)


@pytest.mark.parametrize(
    ("change", "code", "r0"),
    [
        ({"more": 'extra = "S -> I: 1e-5 * S * sqrt(I)"'}, "theory.not_linear", None),
        ({"more": 'extra = "S -> I: 1e-5 * S * R"'}, "theory.unlisted", None),
        ({"more": 'extra = "S -> I: 1e-6 * S * I^2"'}, "theory.higher_order", 1.6748884),
        ({"more": 'extra = "S -> I: 1e-6 * S"'}, "theory.imports", 1.6748884),
        ({"more": 'birth = "-> S: 0.01 * S"'}, "theory.never_settles", 1.6748884),
        ({"more": 'copy = "I -> 2 I: 0.3 * I"'}, "theory.endless", None),
        ({"more": 'cull = "I -> : 0.01 * sum(I)"'}, "theory.removes_other", None),
    ],
)
def test_what_the_theory_cannot_say_is_said(route, change, code, r0):
    found = theory(groups(**change))
    assert code in found.to_dict()["warning_codes"]
    assert found.r0 == pytest.approx(r0)


def test_a_large_model_leaves_out_what_it_cannot_afford(sparse, monkeypatch):
    found = wabah.analyze(groups(), runs=300, seed=1, until=200, initial_states=[{'I[age="g1"]': 2}])
    assert [each["what"] for each in found.to_dict("id")["left_out"]] == ["equilibria", "formulas", "risk"]
    assert found.agree
    assert found.risk.by_state[0].extinction == pytest.approx(0.6526316**2)
    assert "Left out: the equilibria" in found._repr_html_()

    seasonal = theory(groups(q="0.03 * (1 + 0.5 * cos(t))"))
    assert (seasonal.r0, seasonal.extinction, seasonal.left_out[0].what) == (None, None, "r0")
    monkeypatch.setattr(slopes, "MOST_SLOPES", 3)
    assert "large.too_coupled" in theory(groups()).to_dict()["warning_codes"]
    with pytest.raises(wabah.WabahError, match="so large a model"):
        wabah.distribution(groups(), at=1)


def test_random_draws_are_taken_at_their_means_and_have_no_exact_distribution():
    model = groups(more='[[events]]\nat = 5\nmove = ["S -> R: random_uniform()"]')
    found = theory(model)
    assert "theory.draws" in found.to_dict()["warning_codes"]
    assert any("0.837" in warning for warning in found.warnings)
    with pytest.raises(wabah.WabahError, match="random numbers"):
        wabah.distribution(model, at=1)


def test_the_distribution_of_erlang_waits_shows_totals_and_cells():
    model = wabah.loads("""
        strata.age = ["young", "old"]
        compartments = { A = 1, B = 0 }
        transitions.wait = { value = "A -> B: A", stages = 2 }
    """)
    found, waiting = wabah.distribution(model, at=1), 3 * np.exp(-2)
    assert found.marginals["A[age='old']"].values[0] == pytest.approx([1 - waiting, waiting])
    assert float(found.marginals["A"].sel(time=1, count=2)) == pytest.approx(waiting**2)
    assert "A[age=" in found._repr_html_()


def test_slow_births_are_not_lost_beside_a_fast_exchange(sparse):
    arrows = ["S -> I: 0.001 * S * I", "I -> S: I", "-> S: 5e-6", "S -> : 1e-9 * S", "V -> : 1e-9 * V"]
    model = build({"S": 10, "V": 0, "I": 1}, *arrows, "S -> V: 1000 * S", "V -> S: 2000 * V")
    assert reproduction_number(model) in (None, pytest.approx(10 / 3, rel=1e-3))


def test_a_latent_stage_that_is_not_listed_is_no_import(route):
    model = build({"S": 990, "E": 10, "I": 1}, "S -> E: 0.002 * S * I", "E -> I: E", "I -> S: I")
    assert "theory.unlisted" in theory(model).to_dict()["warning_codes"]


def test_a_transposed_contact_matrix_is_doubted():
    assert not doubts(groups())
    assert not doubts(groups([[9, 4], [4, 8]]))  # far from reciprocal, but no better the other way round
    turned = groups(np.transpose(CONTACTS))
    for result in (wabah.check(turned), theory(turned)):
        assert "large.transposed" in result.to_dict()["warning_codes"]


def test_check_gives_totals_and_names_the_cell_of_a_bad_rate():
    found = wabah.check(groups(start="10")).to_dict()
    assert (found["strata"], found["totals"]) == ({"age": ["g0", "g1"]}, {"S": 99_979, "I": 1, "R": 20})
    with pytest.raises(wabah.ModelError, match=r"leak\[age='g1'\]"):
        wabah.check(groups(more='leak = "S -> R: 50000 - S"'))


def test_infection_that_drifts_along_a_chain(sparse):
    """Rounding moves the eigenvalues of this matrix far enough to take R0 from 0.88 to 0.94."""
    size = 110
    contacts = 0.6 * np.eye(size) + 0.4 * np.eye(size, k=1) + 0.05 * np.eye(size, k=-1)
    found = theory(groups(contacts, [1000] * size, q="0.2"))
    assert found.r0 == pytest.approx(0.6 + 2 * np.sqrt(0.4 * 0.05) * np.cos(np.pi / (size + 1)), rel=1e-10)
    assert not found.warnings


def test_seasons_have_a_smaller_budget(monkeypatch):
    monkeypatch.setattr(budget, "MOST_CHANGING", 1)
    seasonal = groups(q="0.03 * (1 + 0.5 * cos(t))")
    assert theory(seasonal).r0 is None is reproduction_number(seasonal)
    assert theory(seasonal).r_start == pytest.approx(1.5 * 1.6748884, rel=1e-4)
    assert not theory(groups()).left_out


@pytest.mark.parametrize("more", ["", "events = [{ at = 500, set = { g = 0.1 } }]", "fractions_of = 1000"])
@pytest.mark.parametrize("control", ["values = [0.5, 0.2]", """values = { a = "0.5" }, default = "2 * g" """])
def test_a_control_with_strata_is_taken_out_of_r0(more, control):
    size = 1 if "fractions_of" in more else 1000
    model = wabah.loads(f"""
        {more}
        infected = ["I"]
        strata = {{ age = ["a", "b"] }}
        compartments = {{ S = {0.49 * size}, I = {0.01 * size} }}
        parameters = {{ g = 0.1, u = {{ by = "age", control = true, {control} }} }}
        transitions = {{ infection = "S -> I: 0.5 * (1 - u) * S * sum(I) / {size}", recovery = "I -> : g * I" }}
    """)
    basis = basis_of(found := study_invasion(model))
    assert (found.r0, basis.basic, basis.controls) == (pytest.approx(3.25), pytest.approx(5), ("u",))


def test_those_whom_an_event_gives_a_leaky_vaccine_are_immune_with_stages_too():
    model = wabah.loads("""
        infected = ["I"]
        compartments = { S = 990, V = 0, I = 10 }
        events = [{ every = 50, move = "S -> V: 0.5" }]
        [transitions]
        infection = "S -> I: 5e-4 * S * I"
        breakthrough = "V -> I: 5e-5 * V * I"
        recovery = { value = "I -> S: 0.1 * I", stages = 2 }
    """)
    assert immune_compartments(model) == {"V": "S"}
