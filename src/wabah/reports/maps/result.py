"""``wabah.map``: a value for each place on its boundaries, as data, a page or a picture."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wabah.base.errors import WabahError, suggestion
from wabah.base.files import File
from wabah.base.messages import Message, code_of, translate
from wabah.base.result import Result
from wabah.reports.areas import reading_sections
from wabah.reports.blocks import Block, Cell, Page, Paragraph, Section, Table, warned
from wabah.reports.maps.drawing import map_block, map_figure
from wabah.reports.maps.subjects import SUBJECTS, Subject
from wabah.reports.presenter import Presenter
from wabah.surveillance import geography
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.geography.boundaries import Properties
from wabah.surveillance.reading.read import Source, case_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_TERMINAL, _IN_PAGE = 40, 1000  # places listed


@dataclass(frozen=True, eq=False, repr=False)
class Map(Result):
    """``show`` is what it shows. Places that contain the others are neither ``matched`` nor ``unmatched``."""

    _feature = "map"

    show: str
    data: CaseData
    _subject: Subject
    _location: geography.Location
    _notes: tuple[str, ...]

    @property
    def seed(self) -> int | None:
        return self._subject.seed

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.data.warnings, *self._subject.warnings, *self._location.warnings)

    @property
    def period(self) -> str:
        return self._subject.period

    @property
    def matched(self) -> dict[str, Properties]:
        """The properties of each place's shape."""
        return self._location.matched

    @property
    def unmatched(self) -> list[str]:
        return self._location.unmatched

    @property
    def values(self) -> dict[str, float | None]:
        """None is unknown. A status is a position in the ``classes`` of ``to_dict``."""
        return {place: self._subject.shading.value(place) for place in self._location.places}

    def _fields(self, lang: str) -> dict[str, Any]:
        shading, boundaries = self._subject.shading, self._location.boundaries
        return {
            **{name: getattr(self, name) for name in ("show", "period", "values", "matched", "unmatched", "seed")},
            "title": translate(shading.title, lang),
            "unit": translate(shading.unit, lang),
            "classes": [translate(each, lang) for each in shading.classes],
            "boundaries": boundaries and boundaries.name,
            "notes": [translate(note, lang) for note in self._notes],
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each place, with its ``value``, its ``status`` if that is one, and whether it was ``matched``."""
        shading, values = self._subject.shading, self.values
        table = pd.DataFrame({"place": list(values), "period": self.period})
        table["value"] = pd.Series(list(values.values()), dtype=float)
        if shading.classes:
            table["status"] = [str(shading.words(place)) for place in values]
        return table.assign(matched=[place in self.matched for place in values])

    def __repr__(self) -> str:
        return f"<Map of {self.show} in {self.period}: {len(self.matched)} of {len(self.values)} places matched>"


def map(
    *data: Source,
    boundaries: File | None = None,
    match: Mapping[str, str] | None = None,
    show: str = "cases",
    period: str | None = None,
    as_of: str | None = None,
    remember: bool = False,
    seed: int | None = None,
    **reading: Any,
) -> Map:
    """Map a tidy table, or files, which take the options of ``read_cases``. Without boundaries it is ranked bars.

    ``boundaries`` is GeoJSON or a zipped shapefile: by default a remembered one that fits, and with "none" none.
    ``match`` gives a place its shape by a name, a code or ``property:value``; an empty one leaves it off. ``remember``
    keeps both for later. ``show`` is "cases", "incidence", "klb", "alerts" or "forecast". ``period`` is by default
    the latest, and a coarser one is summed; a status or a forecast is that at its end. ``as_of`` leaves out all after
    a period.
    """
    if show not in SUBJECTS:
        raise WabahError(Message("map.bad_show", name=str(show)), suggestion(str(show), SUBJECTS))
    counts = case_data(data, reading, every_disease=show == "alerts")
    if as_of is not None:
        counts = counts.as_of(str(as_of).strip())
    location = geography.locate(counts, boundaries, match)
    subject = SUBJECTS[show](counts, None if period is None else str(period).strip(), seed)
    if as_of is not None:  # the counts end early on purpose
        subject = replace(subject, warnings=tuple(w for w in subject.warnings if code_of(w) != "klb.old_counts"))
    location = geography.remember(location) if remember else location
    latest = [Message("map.latest", period=subject.period)] if period is None and show != "forecast" else []
    drawn = [] if subject.seed is None else [Message("map.seed", seed=subject.seed)]
    return Map(show, counts, subject, location, (*latest, *drawn, *location.notes))


class MapPresenter(Presenter[Map]):
    hint = "map.hint"

    def summary(self) -> list[Block]:
        lead, *rest = self.receipt()
        return [lead, *self._table(_IN_TERMINAL), *rest]

    def receipt(self) -> list[Block]:
        location = self.result._location
        how = [] if location.boundaries or location.declined else [Paragraph(Message("map.how_to_get"), "note")]
        return [Paragraph(self.result._subject.shading.title, "lead"), *self._told(), *how]

    def pictured(self) -> list[Block]:
        return [map_block(self.result._location, self.result._subject.shading), *self._told(saved=True)]

    def page(self) -> Page:
        result = self.result
        sections = [
            Section(Message("map.section_where"), self.pictured()),
            Section(Message("map.section_places"), self._table(_IN_PAGE)),
            *reading_sections(result.data),
        ]
        return Page(Message("map.kind"), result._subject.shading.title, [], sections)

    def plot(self, lang: str) -> "Figure":
        return map_figure(self.result._location, self.result._subject.shading, lang)

    def write_workbook(self, path: Path, lang: str) -> None:
        from wabah.reports.workbook import write_xlsx

        table, shading = self.result.to_frame(), self.result._subject.shading
        if shading.classes:
            table["status"] = [translate(shading.words(place), lang) for place in self.result.values]
        write_xlsx(path, [table], lang)

    def _told(self, *, saved: bool = False) -> list[Block]:
        notes = geography.shareable(self.result._notes) if saved else self.result._notes
        return [*warned(self.result._own_warnings), *(Paragraph(note, "note") for note in notes)]

    def _table(self, most: int) -> list[Block]:
        shading, location = self.result._subject.shading, self.result._location
        places = shading.ranked(location.places)

        def row(place: str) -> list[Cell]:
            value = shading.value(place)
            shown = shading.words(place) if shading.classes or value is None else round(value, 1)
            off = Message("map.off_the_map") if location.boundaries and place not in location.matched else ""
            return [place or Message("trend.unnamed"), shown, off]

        columns = [Message("map.place"), shading.unit or Message("map.status"), ""]
        more = [Paragraph(Message("map.more_places", count=len(places) - most), "note")] if len(places) > most else []
        return [Table(columns, [row(place) for place in places[:most]]), *more]
