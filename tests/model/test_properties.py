"""What holds for any expression and any model file, tried on seeded ones."""

import random

import pytest
from generated_models import SAMPLES, TABLES, damaged, damaged_table, expression, model_file, reworded

import wabah
from wabah.model.arithmetic import evaluate
from wabah.model.parsing import parse_expression
from wabah.model.printing import to_text
from wabah.model.writer import to_toml


def test_an_expression_has_numpys_value_and_prints_as_itself():
    rng, values = random.Random(1), {"a": 0.3, "β": -1.7, "x1": 2.0}
    for _ in range(600):
        text, expected, _ = expression(rng, values, 3)
        tree = parse_expression(text)
        assert evaluate([tree], values) == [pytest.approx(expected, nan_ok=True)], text
        assert parse_expression(to_text(tree)) is tree, text


@pytest.mark.parametrize(
    "text",
    [
        f"max({', '.join(map(str, range(200)))})",
        "0 < (" * 45 + "x + 1" + ") <= 1" * 45,
        "0 < x + 1 < y < 2 and z",
        "0 < x and x < 1",
    ],
    ids=range(4),
)
def test_printing_neither_nests_nor_doubles_what_was_written_once(text):
    printed = to_text(tree := parse_expression(text))
    assert parse_expression(printed) is tree
    assert printed.replace("(x + 1)", "x + 1") == text.replace("(x + 1)", "x + 1")


def test_a_file_whole_or_damaged_is_refused_in_both_languages_or_reads_back_as_itself():
    rng, accepted = random.Random(2), 0
    files = [model_file(rng) for _ in range(20)]
    for text in [*files, *(damaged(rng, file) for file in files * 4)]:
        try:
            model = wabah.loads(text)
        except wabah.ModelError as error:
            assert error.render("id") != error.render("en")
        else:
            accepted += 1
            assert wabah.loads(to_toml(model)) == model
    assert 10 < accepted < 90  # both branches are taken


@pytest.mark.parametrize(("kind", "count"), [("equations", 30), ("priors", 30), ("strata", 8), ("files", 20)])
def test_a_changed_sample_is_refused_at_a_line_or_reads_back_as_itself(kind, count, tmp_path):
    rng, accepted = random.Random(4), 0
    for _ in range(count):
        files = {"model.toml": SAMPLES[kind], **(TABLES if kind == "files" else {})}
        changed = rng.choice(list(files))
        files[changed] = (damaged_table if changed in TABLES else reworded)(rng, files[changed])
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        try:
            model = wabah.load(tmp_path / "model.toml")
        except wabah.ModelError as error:
            assert error.problems[-1].line, files[changed]
        else:
            accepted += 1
            assert wabah.loads(to_toml(model)) == model, files[changed]
    assert 0 < accepted < count


def test_a_term_at_the_edge_of_floating_point_keeps_its_value_or_is_refused():
    text = 'compartments.I = 1\nequations.I = "{}"'
    assert evaluate(wabah.loads(text.format("-1e-320 * I")).rates(), {"I": 1.0}) == [-1e-320]
    for side in ("-(1e308 + 1e308)", "-1e300 * I * (1e300 * I + 1)"):
        with pytest.raises(wabah.ModelError, match=r"line 2: The number \.\.\. is too large"):
            wabah.loads(text.format(side))


def test_sbml_without_our_annotation_keeps_the_rates():
    pytest.importorskip("libsbml")
    from wabah.model.sbml.exporting import Export
    from wabah.model.sbml.merging import read_back

    rng, compared = random.Random(3), 0
    while compared < 5:
        try:
            model = wabah.loads(model_file(rng))
        except wabah.ModelError:
            continue
        state = {name: rng.randint(3, 9) for name in model.compartments} | {"t": rng.uniform(0, 4)}
        expected = pytest.approx(evaluate(model.rates(), state), nan_ok=True)
        assert evaluate(read_back(Export(model)).rates(), state) == expected, model.text
        compared += 1
