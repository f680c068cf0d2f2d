import itertools
import re
from xml.etree import ElementTree

import pytest

import wabah
from wabah.model.structure import infected_groups
from wabah.reports.blocks import Paragraph
from wabah.reports.diagram import diagram
from wabah.reports.diagram.graph import graph_of


def model_of(arrows, top=""):
    names = dict.fromkeys(name for arrow in arrows for name in re.findall(r"[A-Z]\w*", arrow.split(":")[0]))
    compartments = "".join(f"{name} = 1\n" for name in names)
    transitions = "".join(f't{i} = "{arrow}"\n' for i, arrow in enumerate(arrows))
    return wabah.loads(f"{top}\n[compartments]\n{compartments}[transitions]\n{transitions}")


HOST_VECTOR = [
    "S -> E: S * Iv / (S + E + I + R)",
    "Sv -> Iv: Sv * I / (S + E + I + R)",
    "E -> I: E",
    "I -> R: I",
    "-> S: 0.1 * (S + E + I + R)",
    "Iv -> : Iv",
]
SHAPES = {
    "single": ["X -> 2 X: X", "X -> : X"],
    "idle": ["X -> X: X"],
    "host-vector": HOST_VECTOR,
    "side room": ["S -> I: S * I", "S -> V: S", "V -> S: V", "V -> I: V * I", "I -> R: I", "R -> S: R"],
    "reaction": ["A + B -> C: A * B", "C -> A + B: C", "2 A -> D: A"],
    "ring": [f"X{i} -> X{(i + 1) % 64}: X{i}" for i in range(64)],
    "star": [f"S -> I{i}: S" for i in range(30)],
    "groups": [f"S{i} -> I{i}: S{i} * I0" for i in range(30)],
    "ages": [f"{c}{i} -> {c}{i + 1}: 1" for c in "SIR" for i in range(19)]
    + [f"{a}{i} -> {b}{i}: 1" for a, b in ("SI", "IR") for i in range(20)],
    "complete": [f"X{i} -> X{j}: X{i}" for i, j in itertools.permutations(range(6), 2)],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_compartment_has_a_box_of_its_own_inside_the_picture(shape):
    model = model_of(SHAPES[shape])
    svg = ElementTree.fromstring(diagram(model).pictures[0].svg("en"))
    left, top, width, height = map(float, svg.get("viewBox").split())
    boxes = [[float(box.get(key)) for key in ("x", "y", "width", "height")] for box in svg.iter("rect")]
    assert len(boxes) == len(model.compartments)
    assert set(model.compartments) <= {text.text for text in svg.iter("text")}
    assert width < 1400
    for x, y, w, h in boxes:
        assert left <= x <= left + width - w
        assert top <= y <= top + height - h
    for (x, y, w, h), (u, v, _, _) in itertools.combinations(boxes, 2):
        assert abs(x - u) > w or abs(y - v) > h


def influences(model):
    return {(arrow.source, arrow.target): arrow.influences for arrow in graph_of(model).arrows if arrow.influences}


def test_influences_are_the_drivers_of_a_rate_but_not_the_size_of_a_population():
    assert influences(model_of(HOST_VECTOR)) == {("S", "E"): ["Iv"], ("Sv", "Iv"): ["I"]}
    assert influences(wabah.load("cholera")) == {("S", "I"): ["I", "B"], (None, "B"): ["I"]}


def test_a_model_too_large_to_draw_gets_a_sentence():
    block = diagram(model_of([f"X{i} -> X{i + 1}: X{i}" for i in range(200)]))
    assert isinstance(block, Paragraph)
    assert "201 compartments" in block.text


def test_people_are_not_added_to_mosquitoes_or_bacteria():
    infected = 'infected = ["E", "I", "Iv"]'
    assert infected_groups(model_of(HOST_VECTOR, infected)) == [("E", "I"), ("Iv",)]
    assert infected_groups(model_of(HOST_VECTOR, f'{infected}\ncases = ["t0"]')) == [("E", "I")]
    assert infected_groups(wabah.load("cholera")) == [("I",)]
