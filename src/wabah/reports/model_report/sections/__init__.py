"""The sections of a model's report, one a file. Each turns the findings into a Section, or into None to stay out."""

from collections.abc import Callable

from wabah.reports.blocks import Section
from wabah.reports.model_report.findings import Findings
from wabah.reports.model_report.sections import answer, course, decisions, definition, methods, structure, theory

SECTIONS: tuple[Callable[[Findings], Section | None], ...] = (
    answer.section,
    structure.section,
    definition.section,
    course.section,
    theory.threshold,
    decisions.section,
    theory.equilibria,
    theory.formulas,
    methods.section,
)
