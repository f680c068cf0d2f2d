"""A forecast as a page, a plot or a table."""

from functools import partial
from typing import TYPE_CHECKING

from wabah.base.messages import Message
from wabah.inference.forecasting.results import Forecast
from wabah.reports.areas import reading_sections
from wabah.reports.blocks import Block, Page, Section
from wabah.reports.forecasting.words import name_of, sections, summary
from wabah.reports.klb.words import period_name
from wabah.reports.presenter import Presenter
from wabah.surveillance.geography import locate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLACES = 1000


class ForecastPresenter(Presenter[Forecast]):
    def summary(self) -> list[Block]:
        return summary(self.result)

    def sections(self) -> list[Section]:
        from wabah.reports.figures import wide_plot
        from wabah.reports.forecasting import plots
        from wabah.reports.maps import map_blocks
        from wabah.reports.maps.subjects import forecast_shading

        result = self.result
        cut = Message("forecast.panels_cut", n=plots.PANELS) if len(result.places) > plots.PANELS + 1 else ""
        mapped = map_blocks(result._location or locate(result.outlook.found.data), forecast_shading(result))
        pictures: dict[str, list[Block]] = {
            "forecast.kind": [wide_plot(partial(plots.draw_forecast, result)), *mapped],
            "forecast.section_places": [wide_plot(partial(plots.draw_places, result), cut)],
            "forecast.section_backtest": [wide_plot(partial(plots.draw_backtest, result))],
            "forecast.section_chance_test": [
                wide_plot(partial(plots.draw_reliability, result), Message("forecast.reliability_caption"))
            ],
        }
        return sections(result, _PLACES, pictures)

    def page(self) -> Page:
        result = self.result
        about = [Message("forecast.about", period=period_name(result.data.calendar, result.outlook.found.latest))]
        blocks = [*self.sections(), *reading_sections(result.data)]
        return Page(Message("forecast.kind"), name_of(result, result.places[0].place), about, blocks)

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.forecasting.plots import draw_all

        return draw_all(self.result, lang)
