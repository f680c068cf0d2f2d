"""``[equations]``: the transitions are those that a modeller would write, and their ODE is the equations."""

import random
import re
import tomllib

import pytest

import wabah
from wabah.model.arithmetic import evaluate
from wabah.model.equations.mistaken import copied_equations
from wabah.model.parsing import parse_expression, parse_transition
from wabah.model.writer import to_toml
from wabah.theory.early.invasion import study_invasion

VALUES = {
    "beta": 0.5, "gamma": 0.2, "mu": 0.02, "sigma": 0.25, "p": 0.3, "q": 0.1, "u": 0.4, "k": 0.6, "r": 0.015, "K": 900,
    "N": 1000, "xi": 10, "delta": 0.05, "a": 0.3, "minus": -0.7,
}  # fmt: skip


def written(equations, more="", top='infected = ["I"]'):
    sides = dict(part.strip().split(": ") for part in equations.split(";"))
    counts = ", ".join(f"{key} = {800 if key == 'S' else 2}" for key in sides)
    lines = [top, f"compartments = {{ {counts} }}", "[equations]", *(f'{k} = "{side}"' for k, side in sides.items())]
    return "\n".join([*lines, "[parameters]", *(f"{key} = {value}" for key, value in VALUES.items()), more]), sides


def at(model, formulas, state):
    return evaluate(model.expand(formulas), state)


def states(model):
    rng = random.Random(1)
    return [{key: rng.uniform(1, 300) for key in (*model.compartments, "t")} for _ in range(3)]


def by_change(model, state):
    """The total rate of each change of state, which is all that defines the Markov chain."""
    found = {}
    for transition, rate in zip(model.transitions.values(), evaluate(model.rates(), state), strict=True):
        key = frozenset(transition.change.items())
        found[key] = found.get(key, 0) + rate
    return found


def assert_same_ode(model, sides):
    for state in states(model):
        flows = by_change(model, state)
        field = [sum(dict(change).get(key, 0) * rate for change, rate in flows.items()) for key in sides]
        assert field == pytest.approx(at(model, map(parse_expression, sides.values()), state), rel=1e-9, abs=1e-9)


SI = "S -> I: beta*S*I"
SPLIT = "E -> I: p*sigma*E; E -> A: (1-p)*sigma*E"
CASES = [
    ("S: -beta*S*I/N; I: I*S/N*beta - (mu + gamma)*I; R: I*gamma", "S -> I: beta*S*I/N; I -> R: gamma*I; I -> : mu*I"),
    ("S: -S*beta*I; I: I*(beta*S - gamma - mu); R: gamma*I", f"{SI}; I -> R: gamma*I; I -> : mu*I"),
    ("S: -beta*S*(I + k*A)/N; I: beta*S*I/N + k*A*S*beta/N; A: 0", "S -> I: beta*S*(I + k*A)/N"),
    ("S: -beta*S*I - k*beta*S*A; I: beta*S*(I + k*A); A: 0", "S -> I: beta*S*(I + k*A)"),
    ("E: -sigma*E; I: p*sigma*E; A: (1-p)*sigma*E", SPLIT),
    ("E: -sigma*E; I: p*sigma*E; A: sigma*E - p*sigma*E", SPLIT),
    ("E: -sigma*E; I: 0.3*sigma*E; A: 0.7*sigma*E", SPLIT),
    ("E: -p*sigma*E - (1-p)*sigma*E; I: sigma*E", "E -> I: sigma*E"),
    ("E: -E/k; I: p*E/k; A: q*E/k; R: (1-p-q)*E/k", "E -> I: p*E/k; E -> A: q*E/k; E -> R: (1-p-q)*E/k"),
    ("I: -gamma*I; R: (1-p)*gamma*I", "I -> R: (1-p)*gamma*I; I -> : p*gamma*I"),
    ("I: -gamma*I; R: gamma*I - p*gamma*I", "I -> R: (1-p)*gamma*I; I -> : p*gamma*I"),
    ("S: -beta*(1-u)*(1-q)*S*I; I: beta*(1 - u - q + u*q)*S*I", "S -> I: (1-u)*(1-q)*beta*S*I"),
    ("S: mu*(N - p*I); I: -(mu - p*mu)*I", "-> S: mu*N; S -> I: p*mu*I; I -> : mu*I"),
    ("I: (beta + a*cos(t) - gamma)*I", "-> I: (beta + a*cos(t))*I; I -> : gamma*I"),
    ("I: (1 - gamma)*I; R: gamma*I", "-> I: I; I -> R: gamma*I"),
    ("I: -2*gamma*I; R: gamma*I; A: gamma*I", "I -> R: gamma*I; I -> A: gamma*I"),
    ("S: -(1-u)*beta*S*I; I: beta*(1-u)*I*S", "S -> I: (1-u)*beta*S*I"),
    ("S: (u-1)*beta*S*I; I: -beta*(u-1)*I*S", "S -> I: (1-u)*beta*S*I"),
    ("S: -beta*S*I + u*beta*S*I; I: beta*S*I - u*beta*S*I", "S -> I: (1-u)*beta*S*I"),
    ("S: -(beta - u*beta)*S*I; I: (1-u)*beta*S*I", "S -> I: (1-u)*beta*S*I"),
    ("S: minus*S*I; I: -minus*S*I", "S -> I: 0.7*S*I"),
    ("I: r*I*(1 - I/K) - delta*I", "-> I: r*I; I -> : r*I^2/K + delta*I"),
    ("I: (beta - gamma)*I", "-> I: beta*I; I -> : gamma*I"),
    ("I: 2*I - I", "-> I: 2*I; I -> : I"),
    ("S: mu*(N - S) + delta*I; I: -(delta + mu)*I", "I -> S: delta*I; -> S: mu*N; S -> : mu*S; I -> : mu*I"),
    ("S: mu*(S + I) - mu*S; I: -mu*I", "-> S: mu*(S + I); S -> : mu*S; I -> : mu*I"),
    ("S: (1-p)*mu*N; I: p*mu*N", "-> S: (1-p)*mu*N; -> I: p*mu*N"),
    ("S: mu*N - p*mu*N; I: p*mu*N", "-> S: (1-p)*mu*N; -> I: p*mu*N"),
    ("I: -gamma*I; A: -gamma*A; R: gamma*(I + A)", "I -> R: gamma*I; A -> R: gamma*A"),
    ("I: -gamma*I; B: xi*I - delta*B", "I -> : gamma*I; -> B: xi*I; B -> : delta*B"),
    ("I: -0.2*I; R: 0.2*I; B: 10*I", "I -> R: 0.2*I; -> B: 10*I"),
    ("S: -beta*S*I/(1 + a*I); I: 2*I*S*beta/(2*I*a + 2)", "S -> I: beta*S*I/(1 + a*I)"),
    ("S: -beta*(1 + a*cos(2*pi*t))*S*I; I: S*I*(beta + a*beta*cos(t*pi*2))", "S -> I: beta*(1 + a*cos(2*pi*t))*S*I"),
    ("S: -beta*(1 - a*sin(t))*S*I; I: I*(beta*(1 - a*sin(t))*S - mu)", "S -> I: beta*(1 - a*sin(t))*S*I; I -> : mu*I"),
    ("S: -(beta - q*I/(K + I))*S*I; I: (beta - q*I/(K + I))*S*I", "S -> I: (beta - q*I/(K + I))*S*I"),
    ("S: -beta*exp(-q*I/N)*S*I^k; I: I^k*S*beta/1*exp(-I/N*q)", "S -> I: beta*exp(-q*I/N)*S*I^k"),
    ("A: k*(I - A); I: k*(A - I)", "A -> I: k*A; I -> A: k*I"),
    ("I: beta*I*(N - I)/N - gamma*I", "-> I: beta*I*(N - I)/N; I -> : gamma*I"),
    ("S: delta*(N - S - I) - beta*S*I; I: beta*S*I - gamma*I", f"{SI}; -> S: delta*(N - S - I); I -> : gamma*I"),
    ("S: -beta*S*I; I: beta*S*I; C: beta*S*I", "S -> I + C: beta*S*I"),
    ("I: -(gamma + mu - r*(1 - I/K))*I; R: gamma*I", "I -> R: gamma*I; I -> : (mu - r*(1 - I/K))*I"),
    ("S: r*(S + I)*(1 - (S + I)/K); I: 0", "-> S: r*(S + I)*max(1 - (S + I)/K, 0); S -> : 0"),
]


@pytest.mark.parametrize(("equations", "meant"), CASES)
def test_the_transitions_are_those_that_a_modeller_would_write(equations, meant):
    text, sides = written(equations)
    model = wabah.loads(text)
    expected = {(tuple(left), tuple(right)): rate for left, right, rate in map(parse_transition, meant.split(";"))}
    found = {(tuple(each.left), tuple(each.right)): each.rate for each in model.transitions.values()}
    assert found.keys() == expected.keys()
    for state in states(model):
        assert at(model, found.values(), state) == pytest.approx(at(model, map(expected.get, found), state))
        assert min(at(model, found.values(), state)) >= 0
    assert_same_ode(model, sides)
    assert wabah.loads(to_toml(model)) == model
    assert list(copied_equations(model)) == []


def test_terms_pair_through_derived_values_and_keep_their_spelling():
    more = '[derived]\nforce = "beta * I / n"\nn = "S + I + R"\nout = "gamma + mu"'
    model = wabah.loads(written("S: mu*n - force*S - mu*S; I: beta*S*I/(R+I+S) - out*I; R: gamma*I - mu*R", more)[0])
    assert {key: str(each) for key, each in model.transitions.items()} == {
        "S_to_I": "S -> I: force * S",
        "I_to_R": "I -> R: gamma * I",
        "birth_S": "-> S: mu * n",
        **{f"death_{key}": f"{key} -> : mu * {key}" for key in "SIR"},
    }


@pytest.mark.parametrize(
    "equations",
    ["S: -beta*S*I/N - mu*S; I: beta*S*I/1000", "S: -S*I*exp(-k*I); I: S*I/exp(k*I)", "I: -gamma*I; R: 0.2*I"],
)
def test_a_loss_and_a_gain_that_nearly_pair_are_pointed_out(equations):
    assert any("write them alike" in note for note in wabah.check(wabah.loads(written(equations)[0])).notes)


def test_a_force_of_infection_over_many_places_stays_whole():
    places = range(60)
    force = " + ".join(f"I{n}" for n in places)
    equations = ";".join(f"S{n}: -F*S{n}; I{n}: F*S{n} - (gamma + mu)*I{n}" for n in places)
    model = wabah.loads(written(equations, f'[derived]\nF = "beta*({force})/N"', "")[0])
    assert (len(model.transitions), str(model.transitions["S7_to_I7"])) == (120, "S7 -> I7: F * S7")


def test_a_parameter_that_hides_a_flow_is_written_out_and_can_no_longer_be_set():
    model = wabah.loads(written("I: -k1*I; R: gamma*I - k2*R", 'k1 = "gamma + mu"\nk2 = "delta + mu"')[0])
    assert list(map(str, model.transitions.values())) == ["I -> R: gamma * I", "I -> : mu * I", "R -> : k2 * R"]
    assert model.with_values(k2=1).parameter_values["k2"] == 1
    with pytest.raises(wabah.WabahError, match="k1"):
        model.with_values(k1=1)


def test_infection_of_a_compartment_that_the_paper_leaves_out_counts():
    found = study_invasion(wabah.loads(written("I: beta*I*(N - I)/N - gamma*I")[0]))
    assert (found.r0, found.extinction.probability) == pytest.approx((2.5, 0.4**2))


@pytest.mark.parametrize(
    ("equations", "count"),
    [
        ("I: -gamma*I; R: gamma*I; B: gamma*I - delta*B", 3),
        ("S: -k*S*I; I: -k*S*I; A: k*S*I; B: k*S*I", 3),
        ("E: -sigma*E; I: p*sigma*E", 2),
        ("I: p*mu*I - mu*I; S: (1-p)*mu*I", 2),
    ],
)
def test_an_ambiguous_pairing_prints_each_way_ready_to_use(equations, count):
    text, sides = written(equations)
    with pytest.raises(wabah.ModelError, match=r"line 4: The term .* more than one way") as caught:
        wabah.loads(text)
    ways = re.findall(r"\[transitions\]\n(?:.+\n?)+", caught.value.render("id"))
    models = [wabah.loads(re.sub(r"\[equations\][^[]*", way + "\n", text)) for way in ways]
    assert len({frozenset(by_change(model, states(model)[0])) for model in models}) == len(models) == count
    for model in models:
        assert_same_ode(model, sides)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ('S = "-', 'dS = "-', 4, 'S = "..."'),
        ('I = "beta*S*I"', "", 2, "'I' has no equation"),
        ('"beta*S*I"', '"beat*S*I"', 5, "beta"),
        ('"beta*S*I"', '"beta S I"', 5, "beta * S"),
        ("[parameters]", '[transitions]\nx = "I -> : I"\n[parameters]', 3, "both"),
        ("[parameters]", "fractions_of = 10\n[parameters]", 6, "fractions_of"),
        ('infected = ["I"]', 'cases = ["infection"]', 1, "S_to_I"),
        ('infected = ["I"]', "fractions_of = 0.5", 1, "whole number"),
        ('"beta*S*I"', '"' + "*".join(f"(S + {n}*k + u)" for n in range(1, 30)) + '"', 3, "terms"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_error_names_its_line_and_mend(old, new, line, words, monkeypatch):
    monkeypatch.setattr("wabah.model.equations.terms.MAX_TERMS", 5000)
    with pytest.raises(wabah.ModelError) as caught:
        wabah.loads(written("S: -beta*S*I; I: beta*S*I")[0].replace(old, new))
    assert [problem.line for problem in caught.value.problems] == [line]
    assert words in str(caught.value)


DEPOK = "gamma*S*I/(0.5*(I_ref + I))"
CHOLERA = "beta_e*S*B/(k + B) - beta_h*S*I"
STUDIES = {
    "cholera": (
        f"S: mu*N - {CHOLERA} - (mu + v)*S; I: (beta_e*B/(k + B) + beta_h*I)*S - (gamma + mu + a)*I;"
        "R: (gamma + a)*I + v*S - mu*R; B: xi*I - (delta + w)*B",
        5.9420103, 0.0279768,
    ),
    "cholera-logistic": (
        f"S: mu*n - {CHOLERA} - v*S - (mu - r*(1 - n/K))*S;"
        "I: (beta_e*B/(k + B) + beta_h*I)*S - (gamma + a + mu - r*(1 - n/K))*I;"
        "R: (gamma + a)*I + v*S - (mu - r*(1 - n/K))*R; B: xi*I - (delta + w)*B",
        6.5362113, 0.0230874,
    ),
    "dengue-jember": (
        "Sh: mu_h*Nh - (c_vh*Iv/Nh + p + mu_h)*Sh; Ih: c_vh*Iv*Sh/Nh - (gamma_h + mu_h)*Ih;"
        "Rh: p*Sh + gamma_h*Ih - mu_h*Rh; Sv: mu_v*Nv - (c_hv*Ih/Nh + mu_v)*Sv; Iv: c_hv*Ih*Sv/Nh - mu_v*Iv",
        0.1371489, 1,
    ),
    "dengue-depok": (
        f"S: delta*R - {DEPOK}; I: 2*gamma*I*S/(I + I_ref) - beta*I; R: beta*I - delta*R", 16.54942, 0.0604251**123,
    ),
    "dengue-depok-open": (
        f"S: lambda*(S + I + R) + delta*R - {DEPOK} - mu*S; I: {DEPOK} - (beta + mu_I + mu)*I;"
        "R: beta*I - (delta + mu)*R",
        16.36171, None,
    ),
    "measles": (
        "S: theta*V - beta*S*I/N - alpha*S; V: alpha*S - theta*V; I: beta*S*I/N - gamma*I; R: gamma*I", 0.00186025, 1,
    ),
    "filariasis": (
        "Sh: Lambda_h + phi*n*Iha - beta*vh*Iv*Sh/Nh - mu_h*Sh; Eh: beta*vh*Iv*Sh/Nh - (alpha_h + mu_h)*Eh;"
        "Iha: alpha_h*Eh - (k + phi*n + mu_h)*Iha; Ihc: k*Iha - mu_h*Ihc;"
        "Sv: Lambda_v - beta*vv*(Iha + theta*Ihc)*Sv/Nh - mu_v*Sv;"
        "Ev: beta*vv*(Iha + theta*Ihc)*Sv/Nh - (alpha_v + mu_v)*Ev; Iv: alpha_v*Ev - mu_v*Iv",
        0.00708922, 1,
    ),
}  # fmt: skip


def as_equations(model, sides):
    text = re.sub(r"(?m)^(cases|new_infections) = .*\n", "", to_toml(model))
    block = "".join(f'{key} = "{side}"\n' for key, side in sides.items())
    return wabah.loads(re.sub(r"\[transitions\]\n(?:.+\n)+", f"[equations]\n{block}", text))


def assert_same_chain(model, original):
    for state in states(model):
        assert by_change(model, state) == pytest.approx(by_change(original, state), rel=1e-10)


@pytest.mark.parametrize("name", STUDIES)
def test_the_studies_from_their_equations(name):
    equations, r0, extinction = STUDIES[name]
    bundled, sides = wabah.load(name), written(equations)[1]
    model = as_equations(bundled, sides)
    assert_same_ode(model, sides)
    assert_same_chain(model, bundled)
    assert model.parameters == bundled.parameters
    assert list(copied_equations(model)) == []
    found = study_invasion(model)
    assert found.r0 == pytest.approx(r0, rel=3e-6)
    if extinction is not None:
        assert found.extinction.probability == pytest.approx(extinction, rel=2e-4, abs=0)


def random_model(rng):
    """Stages of infection with any of the usual flows, each rate a list of factors."""
    stages, values, flows = [f"I{n}" for n in range(rng.randint(1, 4))], {"N": 1000, "mu": 0.01}, []

    def new(low=0.1, high=0.9):
        values[key := f"k{len(values)}"] = round(rng.uniform(low, high), 3)
        return key

    def move(source, targets, factors):
        share = new() if len(targets) == 2 else None
        parts = [[share], [f"(1 - {share})"]] if share else [[]]
        flows.append((source, factors, [(target, factors + part) for target, part in zip(targets, parts, strict=True)]))

    force = "(" + " + ".join(f"{new()}*{stage}" for stage in rng.sample(stages, rng.randint(1, len(stages)))) + ")"
    extras = rng.sample([f"(1 - {new()})", f"1/(1 + {new()}*I0)", f"exp(-{new()}*I0/N)"], rng.randrange(3))
    move("S", stages[: rng.randint(1, 2)], [new(1, 4), "S", force, "1/N", *extras])
    for index, stage in enumerate(stages):
        later = [*stages[index + 1 :], "R", "S"]
        move(stage, rng.sample(later, rng.randint(1, 2)), [new(), stage])
    move("R", ["S"], [new(), "R"])
    move("", rng.choice([["S"], ["R", "S"]]), ["mu", rng.choice(["N", f"({' + '.join(['S', 'R', *stages])})"])])
    for key in ("S", "R", *stages):
        move(key, [""], ["mu", key])
    lines = [f"{s} -> {target}: {'*'.join(factors)}" for s, _, gains in flows for target, factors in gains]
    text = f"infected = {stages}\n[compartments]\nS = 998\nR = 0\n" + "".join(f"{key} = 1\n" for key in stages)
    text += "[parameters]\n" + "".join(f"{key} = {value}\n" for key, value in values.items())
    text += "[transitions]\n" + "".join(f't{n} = "{line}"\n' for n, line in enumerate(lines))
    sides = {}
    for key in rng.sample(["S", "R", *stages], len(stages) + 2):
        terms = ["+ " + "*".join(rng.sample(f, len(f))) for *_, gains in flows for target, f in gains if target == key]
        losses = ["*".join(f for f in rng.sample(fs, len(fs)) if f != key) for s, fs, _ in flows if s == key]
        terms += [f"- ({' + '.join(losses)})*{key}"] if rng.random() < 0.5 else [f"- {key}*{each}" for each in losses]
        sides[key] = " ".join(rng.sample(terms, len(terms)))
    return wabah.loads(text), sides


@pytest.mark.parametrize("seed", range(40))
def test_transitions_come_back_from_their_equations(seed):
    original, sides = random_model(random.Random(seed))
    model = as_equations(original, sides)
    assert_same_ode(model, sides)
    assert_same_chain(model, original)
    if seed < 10:
        before, after = study_invasion(original), study_invasion(model)
        assert (after.r0, after.extinction.probability) == pytest.approx((before.r0, before.extinction.probability))


def test_convert_writes_the_transitions_out(tmp_path):
    model = wabah.loads(written("S: -beta*S*I; I: beta*S*I")[0])
    wabah.convert(model, tmp_path / "out.toml")
    assert tomllib.loads((tmp_path / "out.toml").read_text())["transitions"] == {"S_to_I": "S -> I: beta * S * I"}


@pytest.mark.parametrize("name", wabah.models())
def test_no_bundled_model_is_taken_for_copied_equations(name):
    assert not [note for note in wabah.check(name).notes if "equations" in note or "fractions_of" in note]
