"""Decisions hold for the model as it runs, and a reproduction number goes by its right name."""

import random
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import wabah
from wabah.base.messages import translate
from wabah.decisions.figures import TheoryAt
from wabah.reports.analysis import AnalysisPresenter
from wabah.reports.blocks import Headlines, Paragraph
from wabah.reports.decisions.comparison import comparison_blocks
from wabah.reports.decisions.threshold import threshold_blocks
from wabah.reports.model_report.advice import advise
from wabah.reports.sensitivity import elasticity_blocks
from wabah.theory.early.invasion import study_invasion
from wabah.theory.equilibria import find_equilibria


def load(name, *edits):
    text = (Path(__file__).with_name("models") / f"{name}.toml").read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return wabah.loads(text)


def analyze(model):
    return wabah.analyze(model, runs=0, formula_seconds=0)


def keys(messages):
    return [message.key for message in messages]


def said(blocks):
    return " ".join(block.text for block in blocks if isinstance(block, Paragraph))


def test_a_campaign_leaves_a_share_of_r0():
    model = load("campaign")
    found = wabah.threshold(model, "p")
    assert (found.value, found.crossing.side, found.for_this_outbreak) == (pytest.approx(2 / 3), "above", None)
    assert "Rc < 1" in said(threshold_blocks(model, found))
    local = wabah.sensitivity(model, samples=0).elasticities
    assert (local.r0, local.extinction) == pytest.approx((1.5, 1 / 1.5))
    assert local.parameters["p"].r0.elasticity == pytest.approx(-1, abs=1e-5)
    report = wabah.report(model, runs=20, seed=1)
    assert report.advice.thresholds[0].value == pytest.approx(2 / 3)
    assert "no effect" not in report.html()
    assert "theory.lasting" in keys(report.analysis.warnings)


@pytest.mark.parametrize(
    "event", ['at = 5\nset = { beta = "beta * (1 - p)" }', 'when = "t >= 5"\nmove = ["S -> V: p"]']
)
def test_other_one_off_events_count_too(event):
    model = load("campaign", ('at = 0\nmove = ["S -> V: p"]', event))
    assert [each.r0 for each in TheoryAt(model).many({"p": [0, 0.4, 1]})] == pytest.approx([3, 1.8, 0])


def test_a_campaign_after_the_outbreak_has_no_threshold():
    found = wabah.threshold(load("campaign", ("at = 0", "at = 200")), "p", seed=1)
    assert (found.value, found.status, found.for_this_outbreak) == (None, "overturned", None)


def test_a_campaign_during_the_outbreak_limits_it():
    model = load("campaign", ("at = 0", "at = 20"))
    found = wabah.threshold(model, "p", seed=1)
    assert found.value == pytest.approx(2 / 3)
    assert threshold_blocks(model, found)[0].text.startswith("Meeting this target limits")


@pytest.mark.parametrize("births", [0.02, 0.005])
def test_a_growing_or_dwindling_population_is_taken_at_its_shares(births):
    theory = TheoryAt(load("growing").with_values(b=births))
    assert theory.r0({"p": 0.3}) == pytest.approx(130 * 0.7 / 26.007)


def test_shares_settle_beside_a_compartment_that_stays_empty():
    coverage = np.linspace(0, 1, 11)
    numbers = np.array([each.r0 for each in TheoryAt(random_model("birth", 0)[0]).many({"c": coverage})])
    assert numbers == pytest.approx(numbers[0] * (1 - coverage), abs=1e-9)


def test_a_threshold_for_the_long_run_says_first_that_it_is_one():
    found = wabah.threshold(load("growing"), "p", ranges={"p": (0, 1)}, until=1, seed=1)
    assert found.value == pytest.approx(1 - 26.007 / 130)
    assert "does not stop the present outbreak" in found.warnings[0]
    assert "theory.at_shares" in keys(found.warnings)


def test_a_vaccination_rate_is_judged_by_this_outbreak():
    model = load("vaccination_rate")
    found = wabah.threshold(model, "v", seed=1)
    told = found.to_dict()
    assert (told["value"], told["crossings"]) == (None, [])
    assert "too late" in threshold_blocks(model, found)[0].text
    # Ten birth-death chains whose births fade as exp(-v t), simulated by thinning.
    generator, reached = random.Random(1), 0
    for _ in range(2000):
        time, infected, cases = 0.0, 10, 0
        while infected and cases < 50:
            time += generator.expovariate(0.4 * infected)
            draw = 0.4 * generator.random()
            born = 0.1 <= draw < 0.1 + 0.3 * np.exp(-told["for_this_outbreak"] * time)
            infected, cases = infected + born - (draw < 0.1), cases + born
        reached += cases >= 50
    assert reached / 2000 == pytest.approx(0.1, abs=0.04)


def test_no_mix_is_free_beside_an_outbreak():
    model = load("vaccination_rate")
    found = wabah.compare(model, costs={"v": 1e6}, ranges={"v": (0, 0.5)}, runs=200, seed=1)
    assert found.cheapest.cost is None
    assert found.cheapest.for_this_outbreak.values["v"] == pytest.approx(0.145, abs=0.03)
    assert [each.name for each in found.scenarios] == ["baseline", "cheapest"]
    assert "too late" in found.warnings[0]
    assert "no cost" not in said(comparison_blocks(model, found))


def test_cases_are_people():
    model = load("host_vector")
    found = wabah.analyze(model, runs=4000, seed=1, formula_seconds=0)
    assert model.cases == ("host",)
    assert found.outbreak.probability == pytest.approx(0.06, abs=0.015)
    assert "plausibility.hosts_counted" in keys(found.warnings)
    assert load("host_vector", ("m = 0.1", "m = 4e-5")).cases == ("host", "vector")  # they live for 68 years


def test_warnings_travel():
    model = load("host_vector")
    (warning,) = analyze(model).warnings
    assert warning in wabah.threshold(model, "a").warnings
    assert warning in wabah.threshold(model, "a", target="cases < 10", ranges={"a": (0, 1)}).warnings
    assert warning in wabah.sensitivity(model, samples=0).warnings
    assert warning in wabah.compare(model, "a=0.2", method="ode").warnings
    assert warning in wabah.sweep(model, {"a": [0.2, 0.3]}, method="ode").attrs["warnings"]


def test_a_number_with_immunity_is_not_called_r0():
    model = load("prior_immunity")
    found = wabah.analyze(model, runs=200, seed=1)
    assert (found.r0, found.to_dict()["r0_susceptible"]) == pytest.approx((0.93, 3))
    blocks = AnalysisPresenter(found).summary()
    (figures,) = (block for block in blocks if isinstance(block, Headlines))
    assert [(each.label, each.value) for each in figures.items[1:3]] == [("Re", "0.93"), ("R0", "3")]
    blocks += elasticity_blocks(model, wabah.sensitivity(model, samples=0).elasticities)
    for lang in ("en", "id"):
        words = " ".join(translate(block.text, lang) for block in blocks if isinstance(block, Paragraph))
        assert words.count("R0") == 2  # once in each part, to say that it is 3
    assert found.formulas.r0.to_dict() != analyze(model.with_values(R=0)).formulas.r0.to_dict()


def sir(compartments, *transitions):
    lines = [
        f'x{i} = "{each}"' for i, each in enumerate(["S -> I: 0.3 * S * I / 1000", "I -> : 0.1 * I", *transitions])
    ]
    return wabah.loads(
        f'infected = ["I"]\ncompartments = {{ I = 0, {compartments} }}\n[transitions]\n' + "\n".join(lines)
    )


@pytest.mark.parametrize(
    ("model", "r0", "susceptible"),
    [
        (sir("S = 400, V = 600"), 1.2, 3),
        (sir("S = 1000, V = 0", "-> S: 4", "-> V: 6", "S -> : S / 100", "V -> : V / 100"), 1.2, 3),
        (sir("S = 1000, V = 0", "S -> V: S", "V -> S: V", "V -> I: 0.06 * V * I / 1000"), 1.8, 3),
        (sir("S = 1000, L = 5", "-> L: 10", "L -> S: L", "S -> : S / 100"), 3, 3),
        (sir("S = 1000, D = 50", "-> S: 10", "S -> D: S / 100"), 3, 3),
    ],
    ids=["from the start", "at birth", "leaky", "a stage of life", "the dead"],
)
def test_who_is_immune(model, r0, susceptible):
    found = analyze(model)
    assert (found.r0, found.r0_susceptible) == pytest.approx((r0, susceptible))


@pytest.mark.parametrize(
    ("edit", "verdict"),
    [
        (("g = 0.8", "g = 0.8"), "stable"),
        (('"I -> R: if', '"-> I: if'), "unstable"),
        (("h = 0.87", "h = 0"), "unstable"),
    ],
)
def test_a_jump_decides_stability(edit, verdict):
    assert find_equilibria(study_invasion(load("constant_treatment", edit))).points[0].stability == verdict


# How a control c acts: in the model's text, and on the state (S, I, R, V) of an independent solver.
WAYS = {
    "rate": ('"S -> V: 0.05 * c * S"', ""),
    "birth": ('"S -> V: 0 * S"', ""),
    "count": ('"S -> V: 0 * S"', ""),
    "campaign": ('"S -> V: 0 * S"', 'at = {day}\nmove = ["S -> V: c"]'),
    "cull": ('"S -> V: 0 * S"', 'at = {day}\nmove = ["I -> R: c"]'),
    "lockdown": ('"S -> V: 0 * S"', 'at = {day}\nset = {{ k = "1 - c" }}\n[[events]]\nat = 60\nset = {{ k = 1 }}'),
}


def random_model(way, seed):
    """A model, and its cases as a function of the control."""
    draw = random.Random(f"{way}{seed}")
    beta, gamma, day = draw.uniform(0.2, 0.4), draw.uniform(0.05, 0.12), draw.choice([0, 10, 40])
    mu = draw.choice([0.002, 0.01] if way == "birth" else [0, 0.002])
    b, born, first = mu * draw.choice([1, 1.5]), way == "birth", way == "count"
    event = WAYS[way][1].format(day=day)
    text = f"""
        infected = ["I"]
        until = 100
        compartments = {{ S = "500 - {400 * first} * c", I = 2, R = 0, V = "{400 * first} * c" }}
        parameters = {{ k = 1, c = {{ value = {draw.choice([0, 0.5])}, range = [0, 1], control = true }} }}
        derived = {{ N = "S + I + R + V" }}
        [transitions]
        infection = "S -> I: k * {beta} * S * I / N"
        recovery = "I -> R: {gamma} * I"
        vaccination = {WAYS[way][0]}
        birth = "-> S: {b} * (1 - {int(born)} * c) * N"
        spared = "-> V: {b * born} * c * N"
    """
    text += "".join(f'death_{x} = "{x} -> : {mu} * {x}"\n' for x in "SIRV") + (f"[[events]]\n{event}" if event else "")

    def cases(c):
        def field(time, x):
            s, i, r, v, _ = x
            n, k = s + i + r + v, 1 - c * (way == "lockdown" and day <= time < 60)
            new, doses, spared = k * beta * s * i / n, 0.05 * c * s * (way == "rate"), b * n * c * born
            flows = [b * n - spared - new - doses, new - gamma * i, gamma * i, spared + doses]
            return [*(flows - mu * x[:4]), new]

        x = solve_ivp(field, (0, day), [500 - 400 * first * c, 2, 0, 400 * first * c, 0], rtol=1e-8).y[:, -1]
        x += c * (way == "campaign") * x[0] * np.array([-1, 0, 0, 1, 0])
        x += c * (way == "cull") * x[1] * np.array([0, -1, 1, 0, 0])
        return solve_ivp(field, (day, 100), x, rtol=1e-8).y[4, -1]

    return wabah.loads(text), cases


@pytest.mark.parametrize(("seed", "way"), list(enumerate([*WAYS] * 3)))
def test_no_control_that_changes_the_cases_is_said_to_have_no_effect(way, seed):
    model, cases = random_model(way, seed)
    assert abs(cases(0) - cases(1)) > 0.01
    advice = advise(model, analyze(model), None, until=None, seed=1, threads=1)
    (found,), mix = advice.thresholds, wabah.compare(model, costs={"c": 1}, method="ode")
    words = said([*threshold_blocks(model, found), *comparison_blocks(model, mix)])
    assert "no effect" not in words
    assert "c" not in "".join(
        "".join(block.text.fields["names"])
        for block in elasticity_blocks(model, advice.elasticities)
        if isinstance(block, Paragraph) and block.text.key == "sensitivity.idle"
    )
    if np.ptp(found.to_dict()["curve"]["figure"]) < 1e-6:  # the theory alone would see nothing
        assert "does change the run" in " ".join(found.warnings)
        assert "does change the run" in " ".join(mix.cheapest.warnings)


def test_a_parameter_that_changes_nothing_is_still_said_to():
    model = load(
        "campaign", ('"I -> R: gamma*I"', '"I -> R: gamma*I"\nlost = "R -> : z*R"'), ("{ beta", "{ z = 1, beta")
    )
    assert "threshold.no_effect" in keys(wabah.threshold(model, "z").warnings)


LATE_IN_SHARES = """
fractions_of = 5000
infected = ["i"]
until = 300
compartments = { s = 0.999, i = 0.001, r = 0 }
parameters = { beta = 0.3, gamma = 0.1, c = { value = 0.3, range = [0, 1], control = true } }
equations = { s = "-beta*s*i", i = "beta*s*i - gamma*i", r = "gamma*i" }
[[events]]
at = 100
set = { s = "(1-c)*s", r = "r+c*s" }
"""


def test_a_campaign_after_the_peak_is_too_late_in_shares_too():
    found = wabah.threshold(wabah.loads(LATE_IN_SHARES), "c", seed=1)
    assert (found.value, found.status) == (None, "overturned")
    assert found.to_dict()["outbreak_search"]["status"] == "never"
    early = wabah.threshold(wabah.loads(LATE_IN_SHARES.replace("at = 100", "at = 0")), "c")
    assert early.value == pytest.approx(2 / 3, abs=2e-3)


def test_a_count_as_the_target_of_a_share_is_pointed_out():
    found = wabah.threshold(wabah.loads(LATE_IN_SHARES), "c", target="peak < 100")
    assert "threshold.shares_in_target" in found.to_dict()["warning_codes"]
