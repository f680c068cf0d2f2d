"""``wabah.latex``."""

from wabah.base.errors import check_language
from wabah.model.definition import Model
from wabah.reports.mathematics import formulas_latex
from wabah.theory.analysis import analyze


def latex(model: Model, *, lang: str = "en", formula_seconds: float | None = None) -> str:
    """A model's formulas as LaTeX, to paste into a paper that uses amsmath."""
    check_language(lang)
    return formulas_latex(model, analyze(model, runs=0, formula_seconds=formula_seconds).formulas, lang)
