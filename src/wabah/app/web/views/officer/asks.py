"""What the officer's page asks. Each part is hashable and has no language, so that it can be the key of a result."""

from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from wabah.app.web.views.asking import Ask
from wabah.base.files import Loaded

Name = Annotated[str, Field(max_length=2000)]
Names = Annotated[tuple[Name, ...], Field(max_length=1000)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Reading(_Part):
    """The options of ``read_cases``, in the order in which the page offers them."""

    year: int | None = None
    period_column: Name | None = None
    place_column: Name | None = None
    cases_column: Name | None = None
    deaths_column: Name | None = None
    population_column: Name | None = None
    patients_column: Name | None = None
    cumulative: bool | None = None
    by: Name | None = None
    dates: Name | None = None
    weeks: Name | None = None
    decimal: Name | None = None
    dash: Name | None = None
    sheet: Names = ()
    disease: Names = ()
    status: Names = ()
    place: Names = ()
    total: Names = ()
    not_total: Names = ()


class Source(NamedTuple):
    """No files stand for the example."""

    files: tuple[Loaded, ...]
    reading: Reading


class Criteria(_Part):
    as_of: Name | None = None
    new_disease: bool = False
    same_month: bool = False


class CasesAsk(Ask):
    """``place`` is a position in the list of places; None is the whole area."""

    example: bool = False
    reading: Reading = Reading()
    place: Annotated[int, Field(ge=0)] | None = None
    download: Literal["csv", "html", "docx"] | None = None

    @property
    def source(self) -> Source:
        return Source(self.uploads, self.reading)


class FindingAsk(CasesAsk):
    """``population`` is that of the chosen place. ``every_place`` asks for all of them even if they are many."""

    criteria: Criteria = Criteria()
    population: float | None = None
    every_place: bool = False
    seed: int = 1


class PolicyAsk(FindingAsk):
    """``disease`` chooses the model, where the files do not. ``plan`` has the controls' values."""

    disease: Name | None = None
    extreme_weather: bool = False
    plan: dict[Name, float] = Field(default_factory=dict, max_length=50)
    target: float | None = None
    area: Annotated[str, Field(max_length=120)] = ""
    show: Literal["controls", "brief"] = "controls"
