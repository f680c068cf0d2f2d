"""What the officer's page asks. Each part is hashable and has no language, so that it can be the key of a result."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from wabah.app.web.views.asking import Ask, Part
from wabah.base.files import Loaded
from wabah.surveillance.case_data import MEASURES
from wabah.surveillance.reading.layout import ROW_ROLES
from wabah.surveillance.reading.stated import COLUMN_ROLES

Name = Annotated[str, Field(max_length=2000)]
Names = Annotated[tuple[Name, ...], Field(max_length=1000)]


class Pinned(Part):
    """The role that a click has given to a column, by its letter, or to a row, by its number."""

    file: Name
    sheet: Name
    at: Annotated[str, Field(pattern=r"^([A-Z]{1,3}|[1-9][0-9]{0,7})$")]
    role: Name

    @model_validator(mode="after")
    def _has_such_a_role(self) -> Self:
        if self.role not in (("heading", *ROW_ROLES, *MEASURES) if self.at.isdecimal() else COLUMN_ROLES):
            raise ValueError(self.role)
        return self


class ReadingOptions(Part):
    """The options of ``read_cases``, in the order in which the page offers them; and the pins."""

    year: int | None = None
    period_column: Name | None = None
    place_column: Name | None = None
    cases_column: Name | None = None
    deaths_column: Name | None = None
    population_column: Name | None = None
    patients_column: Name | None = None
    cumulative: bool | None = None
    scale: Name | None = None
    by: Name | None = None
    dates: Name | None = None
    weeks: Name | None = None
    decimal: Name | None = None
    dash: Name | None = None
    blank: Name | None = None
    negative: Name | None = None
    repeats: Name | None = None
    sheet: Names = ()
    disease: Names = ()
    status: Names = ()
    place: Names = ()
    total: Names = ()
    not_total: Names = ()
    pins: Annotated[tuple[Pinned, ...], Field(max_length=1000)] = ()


class Source(NamedTuple):
    """No files stand for the example. A .toml among them is the layout. Of several diseases, one is ``counted``."""

    files: tuple[Loaded, ...]
    reading: ReadingOptions
    counted: str | None = None


class Criteria(Part):
    as_of: Name | None = None
    new_disease: bool = False
    same_month: bool = False


class SheetWindow(Part):
    """``sheet`` is a position in the list of sheets, and ``at`` a cell, a row or a column to be shown."""

    sheet: Annotated[int, Field(ge=0)] | None = None
    at: Annotated[str, Field(max_length=20)] = ""


class CasesAsk(Ask):
    """``place`` is a position in the list of places; None is the whole area. ``only_sheet`` asks for another
    ``window`` alone. ``counted`` is one of several diseases; by default the first that has counts."""

    example: bool = False
    reading: ReadingOptions = ReadingOptions()
    window: SheetWindow = SheetWindow()
    only_sheet: bool = False
    counted: Name | None = None
    place: Annotated[int, Field(ge=0)] | None = None
    download: Literal["csv", "xlsx", "toml", "html", "docx"] | None = None

    @property
    def source(self) -> Source:
        return Source(self.uploads, self.reading, self.counted)


class FindingAsk(CasesAsk):
    """``population`` is that of the chosen place. ``every_place`` asks for all of them even if they are many."""

    criteria: Criteria = Criteria()
    population: float | None = None
    every_place: bool = False
    seed: int = 1


class AlertsAsk(CasesAsk):
    """``one_case`` has the user's changes to the bundled list. ``match`` has corrections of the map."""

    as_of: Name | None = None
    one_case: dict[Name, bool] = Field(default_factory=dict, max_length=1000)
    area: Annotated[str, Field(max_length=120)] = ""
    match: dict[Name, Name] = Field(default_factory=dict, max_length=1000)


class KeepAsk(CasesAsk):
    """``replaces`` names the files that the page takes to be kept now; None replaces any."""

    replaces: Names | None = None


class PolicyAsk(FindingAsk):
    """``disease`` chooses the model, where the files do not. ``plan`` has the controls' values."""

    disease: Name | None = None
    extreme_weather: bool = False
    plan: dict[Name, float] = Field(default_factory=dict, max_length=50)
    target: float | None = None
    area: Annotated[str, Field(max_length=120)] = ""
    show: Literal["controls", "brief"] = "controls"
