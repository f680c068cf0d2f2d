"""From an ask to its table and its assessment; and what every view of the page does around its own work."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from wabah.app.web.views.asking import Answer
from wabah.app.web.views.officer.asks import CasesAsk, Criteria, Source
from wabah.app.web.views.officer.memory import MEMORY
from wabah.app.web.views.officer.readings import reading_of
from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.library.rules import DEFAULT_RULES
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.klb.assessment import Assessment, assess
from wabah.surveillance.klb.rules import load_rules
from wabah.surveillance.reading.read import case_data
from wabah.surveillance.reading.reader import Reading
from wabah.surveillance.whole_area import alone

Asked = TypeVar("Asked", bound=CasesAsk)

MAX_PLACES = 20_000


def officer_view(view: Callable[[Asked], Answer]) -> Callable[[Asked], Answer]:
    """Forget the results of other files first."""

    @wraps(view)
    def wrapper(ask: Asked) -> Answer:
        MEMORY.turn_to(ask.uploads)
        return view(ask) if ask.uploads or ask.example else Answer()

    return wrapper


def finished(source: Source) -> Reading:
    if (reading := reading_of(source)).refusal:
        raise reading.refusal.with_traceback(None)
    return reading


def all_diseases(source: Source) -> CaseData:
    return case_data([finished(source).data], {}, every_disease=True)


def counted_diseases(data: CaseData) -> dict[str, CaseData]:
    """Those that the later steps can take: a rare disease's column may be all blank."""
    return {name: each for name, each in data.diseases().items() if (each["cases"] >= 0).any()} or data.diseases()


def data_of(source: Source) -> CaseData:
    """Of one disease."""
    if not (data := all_diseases(source)).apart:
        return data
    diseases = counted_diseases(data)
    if source.counted not in (None, *diseases):
        raise WabahError(Message("web.bad_request"))
    return diseases[source.counted or next(iter(diseases))]


@MEMORY.kept
def assessed(source: Source, criteria: Criteria) -> Assessment:
    data = data_of(source) if criteria.as_of is None else data_of(source).as_of(criteria.as_of)
    if (places := len(data.places)) > MAX_PLACES:
        raise WabahError(Message("officer.too_many_places", n=places, limit=MAX_PLACES))
    options = criteria.model_dump(exclude={"as_of"})
    return assess(data, load_rules(DEFAULT_RULES), looks_back=criteria.as_of is not None, **options)


def everything(source: Source) -> Assessment:
    """Of all periods. The page's list of places is that of its series."""
    return assessed(source, Criteria())


def row_in(found: Assessment, source: Source, place: int | None) -> int:
    """The chosen place's series in an assessment, which lacks the places whose counts begin later."""
    if place is None:
        return found.whole
    listed = everything(source)
    if place not in listed.others:
        raise WabahError(Message("web.bad_request"))
    if (name := listed.own.places[place]) not in found.own.places:
        raise WabahError(Message("officer.no_counts_yet", place=name))
    return found.own.places.index(name)


def series_of(source: Source, place: int | None) -> CaseData:
    """The counts of the chosen place or of the whole area alone."""
    found = everything(source)
    return alone(found.data, found.own.places[row_in(found, source, place)])
