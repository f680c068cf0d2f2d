"""``wabah.brief``: from case counts to a policy brief, as a page, a Word document or data."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wabah.base.files import File
from wabah.base.messages import Message, sentences
from wabah.base.result import Result
from wabah.decisions.policy.advice import TARGET, Advice, advise
from wabah.library.rules import DEFAULT_RULES
from wabah.model.definition import Model
from wabah.reports import priorities
from wabah.reports.blocks import Block, Page, Paragraph, Section, filled_sections
from wabah.reports.brief import evidence, phrases
from wabah.reports.brief.data import as_dict
from wabah.reports.brief.finding import finding, warnings
from wabah.reports.brief.grounds import grounds_blocks
from wabah.reports.brief.plan import plan_blocks, plan_grounds
from wabah.reports.klb import words
from wabah.reports.maps import map_blocks
from wabah.reports.maps.subjects import klb_shading
from wabah.reports.presenter import Presenter
from wabah.reports.word import save_docx
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.geography import Location, locate, locate_given
from wabah.surveillance.periods import Calendar
from wabah.surveillance.reading.read import Source, case_data

_MAP, _BARS = (600, 310), (600, 190)  # pixels


@dataclass(frozen=True, eq=False)
class Brief(Result):
    """A policy brief. It is put into words when it is saved, in Indonesian unless English is asked for."""

    _feature = "brief"

    _advice: Advice
    _area: str | None
    _location: Location | None = None

    @property
    def data(self) -> CaseData:
        return self._advice.found.data

    @property
    def seed(self) -> int:
        return self._advice.seed

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*warnings(self._advice), *self._advice.found.warnings)

    def _fields(self, lang: str) -> dict[str, Any]:
        return as_dict(self._advice, lang)

    def to_frame(self) -> pd.DataFrame:
        """A row for each outcome that was weighed, from no change on. It is empty if there are no options."""
        weighed = self.to_dict()["options"] or {}
        tried = [outcome for control in weighed.get("controls", ()) for outcome in control["outcomes"]]
        return pd.json_normalize(list(filter(None, [weighed.get("baseline"), weighed.get("plan"), *tried])))

    def to_dict(self, lang: str = "id") -> dict[str, Any]:
        """What ``wabah brief --json`` prints."""
        return super().to_dict(lang)

    def save(self, path: str | os.PathLike[str], lang: str = "id") -> None:
        """Write a page (.html) or an editable document (.docx)."""
        super().save(path, lang)

    def __repr__(self) -> str:
        return f"<Brief {_title(self._advice, self._area)}>"


def brief(
    *data: Source,
    as_of: str | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    scenario: str | None = None,
    values: Mapping[str, float | str] | None = None,
    target: float = TARGET,
    population: float | None = None,
    area: str | None = None,
    rules: str | os.PathLike[str] = DEFAULT_RULES,
    new_disease: bool = False,
    same_month: bool = False,
    seed: int | None = None,
    boundaries: File | Location | None = None,
    match: Mapping[str, str] | None = None,
    **reading: Any,
) -> Brief:
    """A policy brief on a tidy table, or on files, which take the options of ``read_cases``.

    ``as_of`` leaves out everything after a period. ``model`` gives the controls' effects; by default it is the bundled
    one of the disease that the files name. Its ``scenario`` and ``values`` are neither fitted nor varied, and controls
    among them make a plan that is weighed beside the options. ``target`` is the chance of a KLB to get under. ``area``
    names the whole area in the title. ``rules``, ``new_disease`` and ``same_month`` are those of ``klb``, and
    ``boundaries`` and ``match`` those of ``map``.
    """
    counts = case_data(data, reading)
    location = locate_given(counts, boundaries, match) or locate(counts)
    advice = advise(
        counts,
        as_of=as_of,
        model=model,
        scenario=scenario,
        values=values or {},
        target=target,
        population=population,
        criteria={"rules": rules, "new_disease": new_disease, "same_month": same_month},
        seed=seed,
        location=location,
    )
    return Brief(advice, None if area is None else str(area), location)


class BriefPresenter(Presenter[Brief]):
    lang = "id"

    def summary(self) -> list[Block]:
        advice = self.result._advice
        opening, *rest = finding(advice)
        ranked = [*priorities.table(ranking), priorities.note([ranking])] if (ranking := advice.priorities) else []
        return [*opening, *ranked, *(block for part in rest for block in part), Paragraph(self._about(), "note")]

    def sections(self) -> list[Section]:
        advice = self.result._advice
        said = finding(advice)
        sections = {
            "brief.section_finding": [*said.opening, *said.step, *self._places()],
            "brief.section_criteria": [*said.criteria, *evidence.criteria_blocks(advice)],
            "brief.section_forecast": [*said.outlook, *evidence.forecast_blocks(advice)],
            "brief.section_options": [*said.options, *evidence.option_blocks(advice)],
            "brief.section_grounds": grounds_blocks(advice),
        }
        return filled_sections(sections)

    def page(self) -> Page:
        title = _title(self.result._advice, self.result._area)
        return Page(Message("brief.kind"), title, [self._about()], self.sections(), compact=True)

    def panel(self) -> list[Block]:
        first, *rest = self.sections()
        return [Section(_title(self.result._advice, self.result._area), first.blocks), *rest]

    def controls(self) -> dict[str, list[Block]]:
        """The web app's parts for a plan."""
        return {"effect": plan_blocks(self.result._advice), "grounds": plan_grounds(self.result._advice)}

    def write_other(self, path: Path, lang: str) -> None:
        save_docx(self.page(), path, lang)

    def _places(self) -> list[Block]:
        """Where action may be needed; without a ranking, where the criteria are met now."""
        advice = self.result._advice
        location = self.result._location or locate(advice.found.data)
        if not (ranking := advice.priorities):
            return map_blocks(location, klb_shading(advice.found), _MAP)
        size = _MAP if location.shapes else _BARS
        drawn, *matching = map_blocks(location, priorities.shading(ranking), size)
        return [drawn, *priorities.table(ranking), priorities.note([ranking]), *matching]

    def _about(self) -> str:
        advice, day = self.result._advice, Calendar("day")
        made = Message("brief.made", day=words.period_name(day, day.containing(advice.today)), seed=advice.seed)
        return sentences(words.rules_name(advice.found), made)


def _title(advice: Advice, area: str | None) -> str:
    what, where = advice.subject.name or Message("brief.situation"), phrases.area_name(advice, area)
    if what == advice.subject.disease:
        what = what[:1].upper() + what[1:]
    period = words.period_name(advice.found.own.calendar, advice.found.latest)
    return Message("brief.title" if where else "brief.title_nowhere", what=what, where=where, period=period)
