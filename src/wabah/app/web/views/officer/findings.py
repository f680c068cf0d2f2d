"""The KLB status, the trend and the forecast, of the whole area or of one place."""

from wabah.app.web.views.asking import Answer
from wabah.app.web.views.officer.asks import Criteria, FindingAsk, Source
from wabah.app.web.views.officer.cases import MANY_PLACES
from wabah.app.web.views.officer.counts import assessed, data_of, everything, officer_view, row_in, series_of
from wabah.app.web.views.officer.memory import MEMORY
from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.decisions.policy.focus import seen_from
from wabah.decisions.policy.subject import subject_of
from wabah.inference.forecasting import analysis as forecasting
from wabah.inference.forecasting.results import Forecast
from wabah.reports.blocks import Paragraph
from wabah.reports.klb.page import MOST_LISTED
from wabah.reports.klb.place import browsed
from wabah.reports.presenter import presenter_of
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.trends import analysis as trends
from wabah.surveillance.trends.results import Trend


@officer_view
def klb(ask: FindingAsk) -> Answer:
    found = assessed(ask.source, ask.criteria)
    row = row_in(found, ask.source, ask.place)
    given = None
    if ask.population is not None:
        given = subject_of(seen_from(found, row), ask.population).population
    return Answer(parts=browsed(found, row, given))


@officer_view
def trend(ask: FindingAsk) -> Answer:
    result = _trend(ask.source, ask.place, _of_all(ask), ask.criteria.as_of)
    return Answer(parts={"result": presenter_of(result).panel()})


@officer_view
def forecast(ask: FindingAsk) -> Answer:
    of_all = _of_all(ask)
    try:
        result = _forecast(ask.source, ask.place, of_all, ask.criteria, ask.seed)
    except WabahError as error:
        return Answer(
            parts={"result": [Paragraph(Message("officer.no_forecast"), "lead"), *map(Paragraph, error.args)]}
        )
    return Answer(parts={"result": presenter_of(result).panel()})


def _of_all(ask: FindingAsk) -> bool:
    """Whether every place is taken along with the whole area."""
    places = len(everything(ask.source).others)
    if ask.place is not None:
        return False
    if ask.every_place and places > MOST_LISTED:
        raise WabahError(Message("officer.too_many_compared", n=places, limit=MOST_LISTED))
    return ask.every_place or places <= MANY_PLACES


def _chosen(source: Source, place: int | None, of_all: bool) -> CaseData:
    return data_of(source) if of_all else series_of(source, place)


@MEMORY.kept
def _trend(source: Source, place: int | None, of_all: bool, as_of: str | None) -> Trend:
    data = _chosen(source, place, of_all)
    return trends.trend(data if as_of is None else data.as_of(as_of))


@MEMORY.kept
def _forecast(source: Source, place: int | None, of_all: bool, criteria: Criteria, seed: int) -> Forecast:
    tested = not of_all or len(everything(source).others) <= MANY_PLACES
    return forecasting.forecast(_chosen(source, place, of_all), backtest=tested, seed=seed, **criteria.model_dump())
