"""Priors and [observations]: what they mean, what is refused, and that every copy of a model keeps them."""

import math
import pickle
import random
import re
from dataclasses import replace

import pytest
from scipy import stats

import wabah
from wabah.base.frozen import FrozenMap
from wabah.model.arithmetic import evaluate
from wabah.model.editing import text_with_scenario
from wabah.model.expression import names_in, number
from wabah.model.fractions import in_individuals, rounded_shares
from wabah.model.parts import Parameter
from wabah.model.priors import FAMILIES, read_prior
from wabah.model.problems import Mistake, ModelError
from wabah.model.strata.collapsing import collapsed
from wabah.model.strata.naming import detached, ranged_parameters, series_of, worked_out
from wabah.model.writer import to_toml
from wabah.reports.model_report.sections.definition import model_tables
from wabah.reports.sliders import sliders

SIR = """infected = ["I"]
until = 20
[compartments]
S = 58
I = { value = 2, prior = "uniform(1,10)" }
R = 0
[parameters]
beta = { value = 0.6, prior = "lognormal(log(0.5), 0.5)", range = [0.1, 2] }
gamma = { value = 0.2, prior = "gamma(2, 10)" }
rho = { value = 0.7, prior = "beta(7, 3)", range = [0, 1] }
season = { times = [0, 100], values = [0.5, 1.5] }
[transitions]
infection = "S -> I: season * beta * S * I / 60"
recovery = "I -> R: gamma * I"
[scenarios.seen]
rho = 0.9
[observations]
cases = { incidence = "infection", reporting = "rho", noise = "binomial", label = "Cases" }
"in bed" = { prevalence = "I", dispersion = 0.1 }
"""
AGES = """infected = ["E", "I"]
until = 20
[strata]
age = ["child", "adult"]
place = ["a", "b", "c"]
[compartments]
S = 1000
E = { value = 2, prior = "gamma(2, 1)" }
I = 1
H = { value = 5, by = [] }
[parameters]
beta = { value = 0.5, by = "age", prior = "lognormal(0, 1)" }
rho = { by = "age", values = [0.3, 0.6], prior = "beta(2, 2)", range = [0, 1] }
d = { value = 0.1, by = "age" }
[transitions]
infection = "S -> E: beta * S * sum(I) / 6000"
onset = { value = "E -> I: E / 3", stages = 2 }
recovery = "I -> H: I / 5"
[observations]
cases = { incidence = "onset", by = "age", reporting = "rho", dispersion = "d" }
ill = { prevalence = "0.5 * (I + H) + E", noise = "poisson" }
young = { incidence = "infection[age='child']", by = "place", reporting = 0.4, noise = "binomial" }
"""
SHARES = """fractions_of = 1000
[compartments]
s = 0.99
i = { value = 0.01, prior = "uniform(0, 0.05)" }
[parameters]
N = 1000
[equations]
s = "-s * i"
i = "s * i - i / 2"
[observations]
new = { incidence = "s_to_i", noise = "poisson" }
ill = { prevalence = "FORMULA", noise = "poisson" }
"""


def means(model, varied=(), **values):
    """Of each series, with 1 in every cell and 1 event of every transition, unless the values say otherwise."""
    found = {}
    for key, series in series_of(model).items():
        (mean,) = model.expand([series.mean], varied)
        assert set(names_in(mean)) <= {*model.compartments, *model.transitions, *varied}
        found[key.name] = evaluate([mean], dict.fromkeys(names_in(mean), 1) | values)[0]
    return pytest.approx(found)


def test_a_file_has_its_priors_and_observations():
    model = wabah.loads(SIR)
    assert {name: (prior.family, prior.arguments, prior.support) for name, prior in model.priors.items()} == {
        "beta": ("lognormal", (math.log(0.5), 0.5), (0, math.inf)),
        "gamma": ("gamma", (2, 10), (0, math.inf)),
        "rho": ("beta", (7, 3), (0, 1)),
        "I": ("uniform", (1, 10), (1, 10)),
    }
    assert [each.noise for each in model.observations.values()] == ["binomial", "negbin"]
    assert means(model, infection=10, I=4) == {"cases": 7, "in bed": 4}
    assert means(model.scenario("seen"), infection=10) == {"cases": 9, "in bed": 1}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("gamma(2, 10)", "gama(2, 10)", "Did you mean 'gamma'"),
        ("gamma(2, 10)", "gamma(2)", r"gamma\(shape, rate\)"),
        ("gamma(2, 10)", "gamma(2, 0,5)", "0.5"),
        ("gamma(2, 10)", "gamma(shape=2, rate=10)", "without names"),
        ("gamma(2, 10)", "gamma(2, beta)", "cannot use 'beta'"),
        ("gamma(2, 10)", "gamma(2, random_uniform())", "cannot use 'random_uniform'"),
        ("gamma(2, 10)", "gamma(2, 10) * 2", r"\*"),
        ("gamma(2, 10)", "normal(2, 0)", "sd must be above 0"),
        ("gamma(2, 10)", "normal(log(0), 1)", "mean must be a finite"),
        ("gamma(2, 10)", "loguniform(0, 1)", "low must be above 0"),
        ("gamma(2, 10)", "uniform(2, 1)", "low must be below high"),
        ('"gamma(2, 10)"', "0.3", "not a prior"),
        ("beta(7, 3)", "uniform(1, 2)", "no probability within its range"),
        ("beta(7, 3)", "normal(70, 1)", "no probability within its range"),
        ("uniform(1,10)", "uniform(-5, 0)", "no probability above 0"),
        ("1.5] }", '1.5], prior = "normal(0, 1)" }', "changes with time"),
        ("value = 0.2,", 'value = "season / 5",', "changes with time"),
        ('incidence = "infection"', 'incidence = "infecton"', "Did you mean 'infection'"),
        ('incidence = "infection"', 'incidence = "I"', 'prevalence = "I"'),
        ('incidence = "infection"', "incidence = []", "exactly one"),
        ('incidence = "infection"', 'incidence = "infection", prevalence = "I"', "exactly one"),
        ('incidence = "infection"', "incidence = \"infection[age='child']\"", "age"),
        ('prevalence = "I"', 'prevalence = "recovery"', 'incidence = "recovery"'),
        ('prevalence = "I"', 'prevalence = "beta * t"', "uses no compartment"),
        ('prevalence = "I"', 'prevalence = "sum(I)"', "needs strata"),
        ('reporting = "rho"', 'reporting = "2 * rho"', "is 1.4 at t = 0"),
        ('reporting = "rho"', 'reporting = "season"', "is 1.5 at t = 100"),
        ('reporting = "rho"', 'reporting = "I / 60"', r"\[derived\]"),
        ('reporting = "rho"', 'reporting = "roh"', "roh"),
        ('noise = "binomial"', 'noise = "negbin"', "needs a dispersion"),
        ('noise = "binomial"', 'noise = "poisson", dispersion = 1', "has no dispersion"),
        (', noise = "binomial"', "", "what its noise is"),
        ("dispersion = 0.1", "dispersion = -1", "is -1"),
        ("dispersion = 0.1", 'dispersion = "season"', "do not change with time"),
        ("dispersion = 0.1", 'dispersion = 1, reporting = "1 - t / 10"', "0 or more"),
        ('{ prevalence = "I", dispersion = 0.1 }', '"I"', "does not describe"),
        ("[scenarios.seen]\nrho = 0.9", "[scenarios.seen]\nrho = 1.1", "is 1.1"),
        ('by = "age", reporting', "reporting", "total over that stratum"),
        ('by = "place"', 'by = "age"', "does not differ by 'age'"),
        ('by = "place"', 'by = "plaec"', "Did you mean 'place'"),
        ("age='child'", "age='chlid'", "Did you mean 'child'"),
        ('incidence = "onset"', 'incidence = ["onset", "onset[place=\'a\']"]', r"onset\[place='a'\]"),
        ('"0.5 * (I + H) + E"', '"H", by = "age"', "does not differ by 'age'"),
        ("ill = ", "\"cases[age='child']\" = ", "is kept for a series"),
        (
            'd = { value = 0.1, by = "age" }',
            '"rho[age=\'child\']" = { value = 0.1, prior = "beta(1, 1)" }',
            "single entry",
        ),
    ],
)
def test_a_mistake_is_told_at_its_line(old, new, said):
    text = SIR if old in SIR else AGES
    with pytest.raises(ModelError) as caught:
        wabah.loads(text.replace(old, new, 1))
    first = caught.value.problems[0]
    assert re.search(said, f"{first.cause} {first.mend}")
    assert first.line == text[: text.index(old)].count("\n") + 1


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("normal(3, 0.2)", stats.norm(3, 0.2)),
        ("lognormal(1, 0.3)", stats.lognorm(0.3, scale=math.e)),
        ("gamma(30, 10)", stats.gamma(30, scale=0.1)),
        ("beta(40, 90)", stats.beta(40, 90)),
    ],
)
def test_a_range_is_refused_only_far_out_in_a_tail(text, law):
    prior = read_prior(text)
    assert prior.has_mass(law.isf(1e-14), math.inf)
    assert prior.has_mass(-math.inf, law.ppf(1e-14))
    assert not prior.has_mass(law.isf(1e-19), math.inf)
    assert not prior.has_mass(-math.inf, law.ppf(1e-19))


def test_check_lists_them_and_notes_a_value_outside_its_prior():
    model = wabah.loads(SIR)
    assert wabah.check(model).notes == ()  # rho is not unused
    (note,) = wabah.check(model.with_values(I=11)).notes
    assert note == "I is 11, which its prior uniform(1,10) rules out."
    assert any("rho[age='adult'] is 0" in n for n in wabah.check(wabah.loads(AGES.replace("0.6]", "0]"))).notes)
    found = wabah.check(wabah.loads(AGES)).to_dict()
    assert {column: each["series"] for column, each in found["observations"].items()} == {
        "cases": 2,
        "ill": 1,
        "young": 3,
    }
    assert found["priors"] == {"beta": "lognormal(0, 1)", "rho": "beta(2, 2)", "E": "gamma(2, 1)"}
    assert [len(table.rows) for table in model_tables(model)[-2:]] == [2, 4]


@pytest.mark.parametrize("text", [SIR, AGES, SHARES.replace("FORMULA", "i")], ids=range(3))
def test_every_copy_keeps_them(text):
    model = wabah.loads(text)
    first = next(iter(model.compartments))
    changed = model.with_values({first: 0.5})
    scenario = wabah.loads(text_with_scenario(model, "other", {first: number(0.5)})).scenario("other")
    for copy in (wabah.loads(to_toml(model)), wabah.loads(changed.text), pickle.loads(pickle.dumps(model)), scenario):
        assert (copy.priors, list(copy.observations.items())) == (model.priors, list(model.observations.items()))
    assert hash(wabah.loads(to_toml(model))) == hash(model)
    assert model != replace(model, observations=FrozenMap())


def test_other_values_are_held_to_the_observations():
    for model, name in ((wabah.loads(SIR), "rho"), (worked_out(wabah.loads(AGES), ["d"]), "d")):
        with pytest.raises(wabah.WabahError, match="is -2"):
            model.with_values({name: -2})
    timed = wabah.loads(SIR).with_values(gamma="season / 5")
    assert "gamma" not in wabah.loads(timed.text).priors


def test_series_by_stratum_are_in_the_cells_names():
    model, child = wabah.loads(AGES), "rho[age='child']"
    young = {f"young[place='{place}']": 0.4 for place in "abc"}
    expected = {"cases[age='child']": 0.9, "cases[age='adult']": 1.8, "ill": 0.5 * (6 + 1) + 12, **young}
    assert means(worked_out(model)) == expected
    assert means(detached(model)) == expected
    plain = worked_out(model, [child, "d", "beta"])
    assert means(plain, [child], **{child: 0.1}) == expected | {"cases[age='child']": 0.3}
    assert means(plain.with_values({child: 0.2})) == expected | {"cases[age='child']": 0.6}
    assert means(plain.with_values(rho=1)) == expected | {"cases[age='child']": 3, "cases[age='adult']": 3}
    key, series = next(iter(series_of(plain).items()))
    assert (key, series.by, names_in(series.dispersion)) == (("cases", (("age", "child"),)), (), ("d",))
    assert series.incidence == tuple(f"onset[age='child', place='{place}', stage=2]" for place in "abc")
    assert (plain.parameters[child].prior, plain.parameters[child].range) == (model.priors["rho"], (0, 1))
    assert [name.endswith("stage=1]") for name in plain.priors if name[0] == "E"] == [True] * 6
    assert means(collapsed(model)).expected.keys() == model.observations.keys()


def test_a_model_written_out_folds_with_added_parameters():
    plain = worked_out(model := wabah.loads(AGES))
    added = replace(plain, parameters=FrozenMap({**plain.parameters, "dial": Parameter(value=number(3))}))
    folded = added.with_values(beta=0.25).folded()
    assert (folded.parameter_values["dial"], folded.parameter_values["beta[age='adult']"]) == (3, 0.25)
    assert folded.observations == model.observations


@pytest.mark.parametrize(
    ("formula", "count"), [("i", 200), ("N * i", 200), ("i * 1000 / 2", 100), ("N * s - N * i", 300), ("1 - s", 500)]
)
def test_a_prevalence_in_shares_is_observed_in_individuals(formula, count):
    text = SHARES.replace("FORMULA", formula)
    model = wabah.loads(text)
    for each in (model, rounded_shares(model)):
        assert evaluate(each.expand([prevalence(each)]), {"s": 0.5, "i": 0.2}) == [pytest.approx(count)]
    assert means(counted := in_individuals(model), s=500, i=200) == {"new": 1, "ill": count}
    assert counted.priors["i"].arguments == (0, 50)
    by_age = text.replace("[equations]", '[strata]\nage = ["x", "y"]\n[transitions]').replace('s = "-s * i"\n', "")
    plain = worked_out(wabah.loads(by_age.replace('i = "s * i - i / 2"', 's_to_i = "s -> i: s * i"')))
    shares = {f"{name}[age='{age}']": share / 2 for name, share in (("s", 0.5), ("i", 0.2)) for age in "xy"}
    assert means(plain, **shares) == {"new": 2, "ill": count}


def prevalence(model):
    return model.observations["ill"].prevalence if not model.fractions_of else series_of(model)["ill", ()].prevalence


@pytest.mark.parametrize("formula", ["500 * i", "N * i + s"])
def test_a_prevalence_that_is_neither_a_share_nor_a_count_is_refused(formula):
    with pytest.raises(ModelError, match="too large for a share"):
        wabah.loads(SHARES.replace("FORMULA", formula))


def test_equations_keep_a_parameter_that_has_a_prior():
    text = '[compartments]\nI = 5\nR = 0\n[parameters]\ng = 1\nk = { value = "g + 1", prior = "gamma(2, 1)" }\n'
    assert list(wabah.loads(text + '[equations]\nI = "-k * I"\nR = "g * I"').priors) == ["k"]


def test_what_only_observations_use_is_not_varied_unasked():
    for text in (SIR, AGES):
        model = wabah.loads(text)
        assert not [each.name for each in sliders(model, model) if each.name.startswith(("rho", "d"))]
    assert ranged_parameters(wabah.loads(SIR)) == ["beta"]


def test_sbml_keeps_them_even_when_edited(tmp_path):
    pytest.importorskip("libsbml")
    path = wabah.convert(model := wabah.loads(SIR), tmp_path / "sir.xml")
    assert wabah.load(path) == model
    path.write_text(path.read_text().replace('value="0.6"', 'value="0.8"'))
    edited = wabah.load(path)
    assert (edited.parameter_values["beta"], edited.priors, edited.observations) == (
        0.8,
        model.priors,
        model.observations,
    )


def test_any_prior_is_refused_or_has_possible_arguments():
    rng, read = random.Random(1), 0
    numbers = [
        "0",
        "1",
        "-2",
        "1/7",
        "log(0.5)",
        "1e308",
        "-1e308",
        "1e-320",
        "0,5",
        "t",
        "",
        "0/0",
        "(",
        "sum(1)",
        "pi",
    ]
    for _ in range(3000):
        arguments = ", ".join(rng.choices(numbers, k=rng.choice([1, 2, 2, 2, 3])))
        try:
            prior = read_prior(
                text := f"{rng.choice([*FAMILIES, 'exp', ''])}({arguments}{rng.choice([')'] * 9 + [''])}"
            )
        except Mistake as mistake:
            assert mistake.render("id")
            continue
        read += 1
        assert prior.text == text
        assert all(map(math.isfinite, prior.arguments))
        assert prior.support[0] < prior.support[1]
        low, high = sorted(rng.sample([-1e308, -1, 0, 1e-320, 0.5, 1, 1e308], 2))
        assert not prior.has_mass(low, high) or (low < prior.support[1] and high > prior.support[0])
    assert read > 150


def test_any_observation_is_refused_or_reads_back_and_has_series():
    rng, read = random.Random(2), 0
    odd = ["1", "true", "[]", "{}", '""', '"x["', '"t"', '"random_normal()"', "[1]", "nan", '"age"']
    usual = {
        "incidence": ['"infection"', '["infection", "recovery"]', "\"recovery[place='b']\""],
        "prevalence": ['"I"', '"-I + 2 * S"', '"sum(I) * rho"', "\"I[age='adult'] / beta\""],
        "reporting": ["0.5", '"rho"', '"t / 20"'],
        "dispersion": ["0", '"beta"'],
        "noise": ['"poisson"', '"binomial"'],
        "by": ['"age"', '["place", "age"]', "[]"],
    }
    for _ in range(100):
        keys = [rng.choice(["incidence", "prevalence"]), rng.choice(["noise", "dispersion"]), "reporting", "by"]
        pairs = [f"{k} = {rng.choice(odd if rng.random() < 0.1 else usual[k])}" for k in keys if rng.random() < 0.85]
        try:
            model = wabah.loads(f"{rng.choice([SIR, AGES, AGES])}until = {{ {', '.join(pairs)} }}")
        except ModelError as error:
            assert all(problem.line for problem in error.problems)
            assert error.render("id")
            continue
        read += 1
        assert wabah.loads(to_toml(model)) == model
        assert any(key.column == "until" for key in series_of(model))
    assert read > 15
