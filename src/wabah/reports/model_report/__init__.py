"""The report on a model: analysis, simulation and plots in one page."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wabah import FEATURES
from wabah.base.errors import check_language
from wabah.base.files import File, check_output, write_text
from wabah.base.messages import Message, bilingual, translate
from wabah.base.result import Result
from wabah.engines.output.runs import summarize
from wabah.engines.planning import require_model
from wabah.model.definition import Model
from wabah.reports.blocks import Block, Page, Paragraph
from wabah.reports.model_report.findings import Findings, investigate
from wabah.reports.model_report.places import locate_stratum
from wabah.reports.model_report.sections import SECTIONS, answer, methods
from wabah.reports.presenter import Presenter
from wabah.reports.wording import model_title, scenario_line

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Report(Findings, Result):
    """A model's ``analysis``, its stochastic ``runs`` and its ``ode``, ready to be shown in either language."""

    _feature = "report"

    def __repr__(self) -> str:
        return f"<Report on {self.model.name!r}, seed {self.seed}>"

    def html(self, lang: str = "en") -> str:
        """The self-contained page."""
        return ReportPresenter(self).html(lang)

    def save(self, path: str | os.PathLike[str], lang: str = "en") -> None:
        """Write the page, under any name."""
        check_language(lang)
        write_text(Path(path), self.html(lang))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.analysis.warnings

    def to_frame(self) -> "pd.DataFrame":
        """That of the analysis."""
        return self.analysis.to_frame()

    def _fields(self, lang: str) -> dict[str, Any]:
        return {
            "name": translate(self.model.title, lang),
            "scenario": self.model.scenario_name,
            "seed": self.seed,
            "analysis": self.analysis.to_dict(lang),
            "simulation": None if self.shown is None else summarize(self.shown),
            "peaks": [asdict(peak) for peak in self.peaks],
            "by_stratum": {each.stratum: each.to_dict() for each in self._by_stratum},
            "decisions": self.advice.to_dict(lang),
            "notes": [translate(note, lang) for note in self.notes],
        }


def report(
    model: Model,
    path: str | os.PathLike[str] | None = None,
    *,
    lang: str = "en",
    cases: int | None = None,
    method: str = "auto",
    runs: int | None = None,
    until: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    boundaries: File | None = None,
    match: Mapping[str, str] | None = None,
) -> Report:
    """Analyse and simulate a model and, given a ``path``, write the HTML page there in ``lang``.

    ``method`` and ``runs`` are those of the plotted runs; by default there are as many as a few seconds allow.
    ``cases`` is how many make an outbreak. ``boundaries`` and ``match``, as in ``map``, map a stratum of places.
    """
    check_language(lang)
    if path is not None:
        check_output(Path(path), FEATURES["report"].suffixes)
    require_model(model)
    location = locate_stratum(model, boundaries, match)
    found = investigate(
        model, cases=cases, method=method, runs=runs, until=until, seed=seed, threads=threads, location=location
    )
    result = Report(**vars(found))
    if path is not None:
        result.save(path, lang)
    return result


class ReportPresenter(Presenter[Report]):
    def summary(self) -> list[Block]:
        """The page's opening."""
        found = self.result
        return [Paragraph(model_title(found.model), "lead"), *answer.section(found).blocks, *methods.notes(found)]

    def page(self) -> Page:
        model = self.result.model
        about = [
            scenario_line(model),
            bilingual(model.description, model.description_id),
            Message("report.source_line", source=bilingual(model.source, model.source_id)) if model.source else "",
        ]
        sections = [section for build in SECTIONS if (section := build(self.result))]
        return Page(Message("report.kind"), model.title, list(filter(None, about)), sections)
