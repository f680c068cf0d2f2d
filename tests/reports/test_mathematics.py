import re
import shutil
import subprocess
from functools import cache
from xml.etree import ElementTree

import pytest

import wabah
from wabah.app.cli.layout import lay_out
from wabah.model.arithmetic import evaluate
from wabah.model.parsing import parse_expression
from wabah.reports.html import blocks_html
from wabah.reports.mathematics import formula_blocks, formulas_latex
from wabah.reports.mathematics.latex import as_latex
from wabah.reports.mathematics.mathml import as_mathml
from wabah.reports.mathematics.text import as_text
from wabah.reports.mathematics.typesetting import Typesetter
from wabah.theory.early.invasion import study_invasion
from wabah.theory.formulas import derive_formulas

NAMES = ["a", "b", "c", "mu_h", "Sh", "I_ref", "Iha", "R0", "force", "Lambda_v", "beta1", "Nv", "N_v", "β"]
AWKWARD = f"""
name = "50% & more"
infected = ["I"]
[compartments]
S = 99
I = 1
[parameters]
{"".join(f'"{name}" = {1.5 + i / 7}{chr(10)}' for i, name in enumerate(NAMES))}
[transitions]
first_one = {{ value = "S -> I: 0.25 * β * S * I / 100", label = '[<b> $x_1$ & 5% #1 \\input{{z}} ~^ é γ 中' }}
the_other = "I -> S: 1.5e-7 * I + I"
"""


@cache
def derived(source):
    model = wabah.loads(source) if "\n" in source else wabah.load(source)
    return model, derive_formulas(study_invasion(model), 120)


def box(text, lang="en"):
    return Typesetter(*derived(AWKWARD), lang).formula(parse_expression(text))


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("mu_h", r"\mu_{h}"),
        ("Sh", "S_{h}"),
        ("Iha", r"I_{\mathrm{ha}}"),
        ("I_ref", r"I_{\mathrm{ref}}"),
        ("R0", "R_{0}"),
        ("beta1", r"\beta_{1}"),
        ("β", r"\beta"),
        ("Lambda_v", r"\Lambda_{v}"),
        ("force", r"\mathrm{force}"),
        ("Nv - N_v", r"\mathrm{Nv} - \text{N\_v}"),
        ("a - (b - c)", "a - (b - c)"),
        ("sqrt(a / (b + c))", r"\sqrt{\frac{a}{b + c}}"),
        ("(a / b)^2 * 3", r"\left(\frac{a}{b}\right)^{2} \cdot 3"),
        ("if(a <= 1, b, c)", r"\begin{cases} b & \text{if } a \le 1 \\ c & \text{otherwise} \end{cases}"),
    ],
)
def test_notation(text, latex):
    assert as_latex(box(text), 100) == [latex]


def test_indonesian_numbers():
    formula = box("min(0.25, 1.5e-7)", "id")
    assert as_text(formula, 100) == "min(0,25; 1,5e-7)"
    assert as_latex(formula, 100) == [r"\text{min} (0{,}25 ;\; 1{,}5 \times 10^{-7})"]
    assert re.findall("<mn>(.*?)</mn>", as_mathml(formula, 100)) == ["0,25", "1,5", "10", "−7"]


@pytest.mark.parametrize("columns", [14, 20, 30, 45, 200])
@pytest.mark.parametrize(
    "text",
    [
        "a * (mu_h + I_ref * force + Lambda_v) / Sh * b - c / (a / b)",
        "sqrt(force * Lambda_v * (a + b + mu_h)^2 / (mu_h * (I_ref - c - (a - b)) * beta1))",
        "-(a + force * I_ref)^(b - c) / (Lambda_v / (mu_h + force + I_ref + Sh)) * 2 + (-a)^2 - -b",
    ],
)
def test_breaking_a_formula_into_lines_keeps_its_value(text, columns):
    shown = " ".join(as_text(box(text), columns).split()).translate(str.maketrans("[]", "()"))
    read = re.sub(r"(?<=[\w)]) (?=[\w(])", " * ", shown)
    values = derived(AWKWARD)[0].parameter_values
    assert evaluate([parse_expression(read)], values) == pytest.approx(evaluate([parse_expression(text)], values))


def test_the_terminal_gives_the_results():
    shown = lay_out(formula_blocks(*derived("dengue-jember"), full=False), "id")
    assert "  Sh* = Nh mu_h / (mu_h + p) = 4.121,44\n" in shown
    assert re.search(r"R_siklus = R0\^2 = .* = 0,0188098\n", shown)


@pytest.mark.parametrize("source", ["dengue-jember", AWKWARD], ids=["jember", "awkward"])
def test_the_report_is_well_formed_and_labels_stay_text(source):
    page = ElementTree.fromstring(f"<main>{blocks_html(formula_blocks(*derived(source), full=True), 'en')}</main>")
    assert [len(page.findall(f".//{tag}")) for tag in ("h2", "b")] == [6, 0]
    assert {len(part) for tag in ("mfrac", "msub", "msup") for part in page.iter(tag)} == {2}
    assert "No event" in "".join(page.itertext())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles_and_fits_the_page(tmp_path):
    body = formulas_latex(*derived(AWKWARD), "en") + formulas_latex(*derived("dengue-jember"), "id")
    document = rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document, encoding="ascii")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "Overfull" in done.stdout) == (0, False), done.stdout
