import math
import sys

import numpy as np
import pytest

import wabah
from wabah.model.arithmetic import evaluate

libsbml = pytest.importorskip("libsbml")

ROOT = '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"{}>'
LEVEL_2 = '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">'


def mathml(formula):
    if formula.startswith("<"):
        return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'
    return " ".join(libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).split("\n")[1:])


def species(key, start='initialAmount="10"', amount="true", boundary="false", constant="false"):
    flags = f'hasOnlySubstanceUnits="{amount}" boundaryCondition="{boundary}" constant="{constant}"'
    return f'<species id="{key}" compartment="V" {start} {flags}/>'


def parameter(key, value=1):
    return f'<parameter id="{key}" value="{value}" constant="false"/>'


def reaction(
    rate="k * X", key="loss", left="X", right="", share='stoichiometry="1"', flags='reversible="false"', law=""
):
    sides = "".join(
        f'<listOf{side}><speciesReference species="{name}" {share} constant="true"/></listOf{side}>'
        for side, name in (("Reactants", left), ("Products", right))
        if name
    )
    return f'<reaction id="{key}" {flags}>{sides}<kineticLaw>{mathml(rate)}{law}</kineticLaw></reaction>'


def holding(kind, formula, attributes=""):
    return f"<{kind} {attributes}>{mathml(formula)}</{kind}>"


def event(trigger, more="", initial="false", persistent="true", early="true", **changes):
    assignments = "".join(holding("eventAssignment", value, f'variable="{key}"') for key, value in changes.items())
    trigger = holding("trigger", trigger, f'initialValue="{initial}" persistent="{persistent}"')
    body = f"{trigger}{more}<listOfEventAssignments>{assignments}</listOfEventAssignments>"
    return f'<event useValuesFromTriggerTime="{early}">{body}</event>'


def document(root="", model="", **lists):
    """X in a compartment of size 2 decays at the rate k = 0.5, unless ``lists`` say otherwise. One list a line."""
    lists = {
        "Compartments": '<compartment id="V" size="2" constant="false"/>',
        "Species": species("X"),
        "Parameters": parameter("k", 0.5),
        "Reactions": reaction(),
        **lists,
    }
    body = "\n".join(f"<listOf{kind}>{content}</listOf{kind}>" for kind, content in lists.items())
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ROOT.format(root)}\n<model {model}>\n{body}\n</model></sbml>'


@pytest.fixture
def load(tmp_path):
    def read(text=None, **parts):
        (tmp_path / "m.xml").write_text(document(**parts) if text is None else text, encoding="utf-8")
        model = wabah.load(tmp_path / "m.xml")
        assert wabah.loads(model.text) == model
        return model

    return read


def first_rates(model):
    return evaluate(model.rates(), {**model.initial_state, "t": 0})


def course(model, variable, method="ode"):
    return wabah.simulate(model, until=4, every=1, method=method, runs=1, seed=1)[variable][0].to_numpy().tolist()


def test_a_concentration_is_kept_as_an_amount(load):
    model = load(Species=species("X", 'initialConcentration="7"', "false"), Events=event("time >= 1", X="50"))
    assert model.initial_state == {"X": 14}
    np.testing.assert_allclose(course(model, "X")[:3], [14, 100, 100 * math.exp(-0.25)], rtol=1e-5)


def test_a_local_parameter_shadows_only_its_own_reaction(load):
    law = '<listOfLocalParameters><localParameter id="k" value="3"/></listOfLocalParameters>'
    model = load(Reactions=reaction(law=law) + reaction(key="other"))
    assert first_rates(model) == [30, 5]
    assert model.parameter_values == {"k": 0.5, "loss_k": 3}


@pytest.mark.parametrize("amount", [3, 0.25])
def test_a_boundary_species_is_on_neither_side_but_in_the_output(load, amount):
    source = species("B", f'initialAmount="{amount}"', boundary="true")
    model = load(Species=species("X") + source, Reactions=reaction("B", left="B", right="X"))
    assert model.transitions["loss"].arrow == "-> X"
    assert course(model, "B", "ssa") == [amount] * 5


def test_an_initial_assignment_holds_at_the_start_and_a_rule_always(load):
    model = load(
        Parameters="".join(map(parameter, ("k", "frozen", "live"))),
        InitialAssignments=holding("initialAssignment", "live + X + time + loss", 'symbol="frozen"'),
        Rules=holding("assignmentRule", "2 * k", 'variable="live"'),
        Events=event("time >= 2", k="5"),
    )
    assert model.expand([model.parameters["frozen"].value], ["k"])[0].value == 22
    assert course(model, "live") == [2, 2, 10, 10, 10]


def test_an_initial_count_follows_a_parameter_that_an_event_sets_later(load):
    start = holding("initialAssignment", "8 * k", 'symbol="X"')
    assert load(InitialAssignments=start, Events=event("time >= 2", k="5")).with_values(k=2).initial_state == {"X": 16}


def test_functions_are_written_out_without_capturing_names(load):
    functions = holding("functionDefinition", "lambda(X, k, g(k, X) + 1)", 'id="f"')
    functions += holding("functionDefinition", "lambda(a, b, a / b)", 'id="g"')
    assert first_rates(load(FunctionDefinitions=functions, Reactions=reaction("f(k, X)"))) == [21]


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        *(
            (f"{f}(k)", getattr(math, f)(0.5))
            for f in ("tan", "sinh", "cosh", "tanh", "asinh", "atanh", "sqrt", "ceil")
        ),
        ("sec(k) + 2 * csc(k) + 4 * cot(k)", 1 / math.cos(0.5) + 2 / math.sin(0.5) + 4 / math.tan(0.5)),
        ("sech(k) + 2 * csch(k) + 4 * coth(k)", 1 / math.cosh(0.5) + 2 / math.sinh(0.5) + 4 / math.tanh(0.5)),
        ("acosh(X) + 2 * arccoth(X)", math.acosh(10) + 2 * math.atanh(0.1)),
        ("arcsech(k) + 2 * arccsch(-k)", math.acosh(2) + 2 * math.asinh(-2)),
        ("log10(X) + ln(X) + log(2, 8) + root(3, 27)", 7 + math.log(10)),
        ("rem(-X, 3) + 10 * quotient(-X, 3)", -31),
        ("min(X, 3, k) + max(1, X, 2) + factorial(4) + atan(1)", 34.5 + math.pi / 4),
        ("exponentiale + pi + 2^-k", math.e + math.pi + 2**-0.5),
        ("piecewise(1, X < 5, 2, xor(X > 5, k > 0, true), 3)", 2),
        ("piecewise(1, lt(1, X, 5), 2, implies(k > 0, !(X == 10)), 3)", 3),
        (f"piecewise({', '.join(f'{i}, X < {i - 50}' for i in range(200))})", 61),
        ('<apply><plus/><apply><times/></apply><cn type="rational">1<sep/>4</cn></apply>', 1.25),
        ("<apply><log/><ci>X</ci></apply>", 1),
    ],
)
def test_mathml(load, formula, value):
    assert first_rates(load(Reactions=reaction(formula))) == [pytest.approx(value, rel=1e-13)]


def test_conversion_factors_scale_the_change(load):
    model = load(
        model='conversionFactor="c"',
        Species=species("X") + species("Y", 'initialAmount="0" conversionFactor="d"'),
        Parameters=parameter("k") + parameter("c", 0.5) + parameter("d", 3),
        Reactions=reaction(right="Y", share='stoichiometry="2"'),
    )
    assert model.transitions["loss"].change == {"X": -1, "Y": 6}
    assert list(model.parameters) == ["k"]


def test_reserved_words_are_renamed(load):
    parameters = parameter("t", 3) + parameter("t_1", 5) + parameter("until", 7)
    model = load(Parameters=parameters, Reactions=reaction("t * t_1 * until + time", key="run"))
    assert model.parameter_values == {"t_2": 3, "t_1": 5, "until_1": 7}
    assert (list(model.transitions), first_rates(model)) == (["run_1"], [105])


def test_level_2_defaults(load):
    model = load(f"""{LEVEL_2}<model><listOfUnitDefinitions><unitDefinition id="time"><listOfUnits>
        <unit kind="second" multiplier="86400"/></listOfUnits></unitDefinition></listOfUnitDefinitions>
        <listOfCompartments><compartment id="V" size="4"/></listOfCompartments>
        <listOfSpecies><species id="X" name="Sakit é" compartment="V" initialConcentration="5"/></listOfSpecies>
        <listOfReactions><reaction id="loss"><listOfReactants><speciesReference species="X"/></listOfReactants>
        <listOfProducts><speciesReference species="X"><stoichiometryMath>{mathml("1 + 2")}</stoichiometryMath>
        </speciesReference></listOfProducts><kineticLaw>{mathml("(1 - k) * X")}
        <listOfParameters><parameter id="k" value="0.5"/></listOfParameters></kineticLaw></reaction></listOfReactions>
        <listOfEvents><event>{holding("trigger", "X > 0")}<listOfEventAssignments>
        {holding("eventAssignment", "1", 'variable="X"')}</listOfEventAssignments></event></listOfEvents>
        </model></sbml>""")
    assert (model.time_unit, model.initial_state, first_rates(model)) == ("day", {"X": 20}, [2.5])
    assert (model.transitions["loss"].arrow, model.compartments["X"].label) == ("X -> 3 X", "Sakit é")
    assert not model.events[0].at_start


def ranked(priority):
    return holding("priority", str(priority))


@pytest.mark.parametrize("method", ["ode", "ssa", "tau"])
@pytest.mark.parametrize(
    ("events", "expected"),
    [
        (event("time >= 2", a="5"), [1, 1, 5, 5, 5]),
        (event("time > 2", a="5"), [1, 1, 1, 5, 5]),
        (event("time >= 0", a="5"), [5] * 5),
        (event("time >= 0", initial="true", a="5"), [1] * 5),
        (event("time >= 1", a="b") + event("time >= 1", b="a") + event("time >= 3", a="b"), [1, 2, 2, 1, 1]),
        (event("time >= 1", ranked(1), a="a + 1") + event("time >= 1", ranked(2), a="10 * a"), [1, 2, 2, 2, 2]),
        (
            event("time >= 1", ranked(1), early="false", a="a + 1") + event("time >= 1", ranked(2), a="10 * a"),
            [1, 11, 11, 11, 11],
        ),
        (
            event("time >= 1", ranked(3), b="7")
            + event("b > 5", ranked(1), early="false", a="a + 1")
            + event("time >= 1", ranked(2), early="false", a="10 * a"),
            [1, 11, 11, 11, 11],
        ),
    ],
    ids=range(8),
)
def test_events(load, events, expected, method):
    model = load(Parameters=parameter("k") + parameter("a") + parameter("b", 2), Events=events)
    assert course(model, "a", method) == expected


def test_a_fixed_time_is_scheduled(load):
    timed, watched = load(Events=event("4 * k <= time", X="1") + event("X < 3", X="9")).events
    assert (repr(timed.at), repr(watched.when)) == ("(4 * k,)", "X < 3")


def rate_rules(**sides):
    return "".join(holding("rateRule", side, f'variable="{key}"') for key, side in sides.items())


def without_reactions(**lists):
    return document(Reactions="", **lists).replace("<listOfReactions></listOfReactions>", "")


def test_rate_rules_of_concentrations_and_parameters_are_equations(load):
    parameters = parameter("k", 0.5) + parameter("Y", 0)
    rules = rate_rules(X="-k * X", Y="k * X * V")
    model = load(without_reactions(Species=species("X", amount="false"), Parameters=parameters, Rules=rules))
    assert {key: dict(each.change) for key, each in model.transitions.items()} == {"X_to_Y": {"X": -1, "Y": 1}}
    runs = wabah.simulate(model, method="ode", until=2)
    assert runs["Y"].values[0, -1] == pytest.approx(10 * (1 - math.exp(-1)), rel=1e-6)


def test_a_rate_rule_beside_reactions(load):
    model = load(Species=species("X") + species("B", boundary="true"), Rules=rate_rules(B="3 * X - B"))
    assert list(map(str, model.transitions.values())) == ["X -> : k * X", "-> B: 3 * X", "B -> : B"]


@pytest.mark.parametrize(
    ("sides", "words"),
    [({"X": "-k"}, "cannot be negative"), ({"X": "-k * X", "Y": "k * X", "Z": "k * X"}, "more than one way")],
)
def test_rate_rules_that_would_not_keep_their_meaning(load, sides, words):
    with pytest.raises(wabah.ModelError, match=words) as caught:
        load(without_reactions(Species="".join(map(species, sides)), Rules=rate_rules(**sides)))
    assert [problem.line for problem in caught.value.problems] == [8]


COMP = ' xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
REFUSALS = {
    "rate rule for 'k'": {"Rules": holding("rateRule", "1", 'variable="k"')},
    "algebraic rule": {"Rules": holding("algebraicRule", "k - 1")},
    "constraint": {"Constraints": holding("constraint", "X > 0")},
    "delay of the event": {"Events": event("X < 3", holding("delay", "2"), X="9")},
    "priority of the event": {"Events": event("X < 3", ranked(1), k="9") + event("X < 4", ranked(1), k="8")},
    "variable or equal": {"Events": event("X < 3", ranked("X"), k="9") + event("X < 4", ranked(1), k="8")},
    "non-persistent": {"Events": event("X < 3", persistent="false", k="9") + event("X < 4", X="8")},
    "size of its compartment": {"Species": species("X", amount="false"), "Events": event("k < 3", X="9", V="1")},
    "function 'delay'": {"Reactions": reaction("delay(X, 1)")},
    "function 'rateOf'": {"Reactions": reaction("rateOf(X)")},
    "function 'arctan'": {"Reactions": reaction("atan(X)")},
    "reversible reaction 'loss'": {"Reactions": reaction("V * (k * X - 2)", flags='reversible="true"')},
    "non-integer stoichiometry": {"Reactions": reaction(share='stoichiometry="1.5"')},
    "variable stoichiometry": {
        "Reactions": reaction(share='id="n" stoichiometry="1"'),
        "Events": event("k < 3", n="2"),
    },
    "stoichiometry of 'X' is not given": {"Reactions": reaction(share="")},
    "package 'comp'": {"root": COMP},
    "package 'novel'": {"root": COMP.replace("comp", "novel")},
    "calls itself": {
        "FunctionDefinitions": holding("functionDefinition", "lambda(x, f(x))", 'id="f"'),
        "Reactions": reaction("f(X)"),
    },
    "no kinetic law": {"Reactions": '<reaction id="r" reversible="false"/>'},
    "Unknown name 'q'": {"Reactions": reaction("q")},
    "'X' has no value": {"Species": species("X", "")},
    "marked constant": {"Species": species("X", constant="true")},
    "follows an assignment rule": {"Rules": holding("assignmentRule", "k", 'variable="X"')},
    "defined twice": {"Parameters": parameter("k") + parameter("X")},
    "in a circle": {"Rules": holding("assignmentRule", "loss", 'variable="k"')},
    "cannot be negative": {"Species": species("X", 'initialAmount="-1"')},
    "not valid SBML": {"Parameters": parameter("k", "0,5")},
}


@pytest.mark.parametrize("words", REFUSALS)
def test_refusals_name_their_cause_and_line(load, words):
    with pytest.raises(wabah.ModelError, match=words) as caught:
        load(**REFUSALS[words])
    assert all(problem.line for problem in caught.value.problems)
    assert caught.value.render("id") != caught.value.render("en")


def test_all_refusals_come_together(load):
    text = document(
        Reactions=reaction(flags='reversible="false" fast="true"'),
        Rules=holding("rateRule", "1", 'variable="k"'),
        Constraints=holding("constraint", "X > 0"),
    )
    with pytest.raises(wabah.ModelError, match="fast reaction 'loss'") as caught:
        load(text.replace("version2", "version1").replace('version="2"', 'version="1"'))
    assert [problem.line for problem in caught.value.problems] == [7, 8, 9]


def doubling(call):
    steps = [f"lambda(x, {call.replace('f', f'f{i}')})" for i in range(60)]
    functions = [holding("functionDefinition", f, f'id="f{i}"') for i, f in enumerate(["lambda(x, x * x)", *steps])]
    return document(FunctionDefinitions="".join(functions), Reactions=reaction("f60(X)"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE sbml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><sbml>&b;</sbml>', "DOCTYPE"),
        ('<!DOCTYPE sbml [<!ENTITY a SYSTEM "m.xml">]><sbml>&a;</sbml>', "DOCTYPE"),
        (document(Reactions=reaction("<apply><minus/>" * 9000 + "<cn>1</cn>" + "</apply>" * 9000)), "nested"),
        (document(Reactions=reaction("<apply><plus/>" + "<cn>1</cn>" * 50_000 + "</apply>")), "limit of 3,000"),
        (doubling("f(x) + f(x)"), "limit of 500,000"),
        (document() + " " * 10_000_000, "larger than"),
        (document()[:-20], "not valid XML"),
        ("", "not valid XML"),
        ("<html/>", "not SBML"),
        ('<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"/>', "Level 1"),
        (ROOT.format("") + "</sbml>", "no model"),
        (ROOT.format("") + "<model/></sbml>", "one species and one reaction"),
    ],
    ids=range(12),
)
def test_bad_xml_is_refused(load, text, words):
    with pytest.raises(wabah.WabahError, match=words):
        load(text)


@pytest.mark.parametrize("encoding", ["UTF-16", "ISO-8859-7", "UTF-8"])
def test_the_declared_encoding_is_followed(tmp_path, encoding):
    (tmp_path / "m.SBML").write_bytes(document(model='name="β"').replace("UTF-8", encoding).encode(encoding))
    assert wabah.load(tmp_path / "m.SBML").name == "β"


def test_without_the_library_the_error_names_the_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(wabah.WabahError, match=r"pip install .wabah\[sbml\]"):
        load()
