from theory.examples import STUDIES, build, sir

from wabah.app.cli.layout import lay_out
from wabah.reports.equilibria import equilibria_blocks
from wabah.reports.html import blocks_html
from wabah.theory.early.invasion import study_invasion
from wabah.theory.equilibria import find_equilibria


def blocks(model, full):
    return equilibria_blocks(model, find_equilibria(study_invasion(model)), full=full)


def test_the_short_form_has_states_and_verdicts_alone():
    short = blocks(STUDIES["dengue-depok"], False)
    lines = [line.split() for line in lay_out(short, "en").splitlines()]
    assert ["I", "0", "1,908.2"] in lines
    assert ["Stability", "unstable", "stable"] in lines
    assert "1.908,2" in lay_out(short, "id")
    assert "Routh" not in lay_out(short, "en")
    assert "whole line" in lay_out(blocks(sir(), False), "en")


def test_the_full_form_has_the_working():
    model = build({"X": 1, "Y": 3}, "X -> 2 X: X", "X -> Y: 0.1 * X * Y", "Y -> : 0.7 * Y", infected="")
    english, indonesian = (blocks_html(blocks(model, True), lang) for lang in ("en", "id"))
    assert "s² − 0.3 s − 0.7" in english
    assert "The row of s¹ was all zero" in english
    assert "s² + 0,7" in indonesian


def test_a_large_model_folds_its_working_away():
    ring = [f"X{i} -> X{(i + 1) % 20}: X{i}" for i in range(20)]
    model = build({f"X{i}": 5 for i in range(20)}, *ring, infected="")
    assert blocks_html(blocks(model, True), "en").count("<details>") == 4
    assert len(lay_out(blocks(model, False), "en").splitlines()) < 20


def test_no_equilibrium_is_one_paragraph():
    (paragraph,) = blocks(STUDIES["dengue-depok-open"], True)
    assert "grows" in paragraph.text
