"""Stochastic epidemic models and outbreak decisions.

The names in ``dir(wabah)`` are the public API. They load on first use, so that ``import wabah`` stays light.
``FEATURES`` is the one table by which the functions, the commands and the presenters are found; it is not public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from wabah.base.version import __version__

if TYPE_CHECKING:
    from wabah.app.web.server import serve
    from wabah.base.errors import WabahError
    from wabah.decisions.comparison.scenarios import compare
    from wabah.decisions.sensitivity import sensitivity
    from wabah.decisions.thresholds.finding import threshold
    from wabah.engines.simulation import simulate
    from wabah.inference.fitting.calibration import fit
    from wabah.inference.forecasting.analysis import forecast
    from wabah.inference.rt.analysis import rt
    from wabah.inference.sampling.evaluation import log_likelihood
    from wabah.inference.sampling.posterior import posterior
    from wabah.library import load, models
    from wabah.library.conversion import convert, new
    from wabah.model.definition import Model
    from wabah.model.problems import ModelError
    from wabah.model.reader import loads
    from wabah.reports.alerts import alerts
    from wabah.reports.analysis import latex
    from wabah.reports.brief import brief
    from wabah.reports.bulletin import bulletin
    from wabah.reports.klb import klb
    from wabah.reports.klb.evaluation import evaluate_klb
    from wabah.reports.maps.result import map as map
    from wabah.reports.model_report import report
    from wabah.reports.studies import reproduce
    from wabah.reports.sweeps import sweep
    from wabah.surveillance.annual_rates import rates
    from wabah.surveillance.reading.read import read_cases
    from wabah.surveillance.trends.analysis import trend
    from wabah.theory.analysis import analyze
    from wabah.theory.checks.checking import check
    from wabah.theory.master.solution import distribution


class Feature(NamedTuple):
    """A public name: its module; the key of its command's summary; its result's presenter, and the files it writes."""

    home: str
    summary: str = ""
    presenter: str = ""
    suffixes: tuple[str, ...] = ()
    command: str = ""  # if that is named otherwise


PLOT = (".png", ".svg", ".pdf")
TABLE = (".csv", ".xlsx")
_USUAL, _ARRAYS, _PAGE = (".html", *TABLE, *PLOT), (*TABLE, ".nc", *PLOT), (".html", ".htm")

# In the order of `wabah --help`.
FEATURES = {
    "report": Feature("reports.model_report", "cli.report", "model_report:ReportPresenter", _PAGE),
    "models": Feature("library", "cli.models"),
    "new": Feature("library.conversion", "cli.new"),
    "check": Feature("theory.checks.checking", "cli.check", "checking:CheckPresenter", (".html", *TABLE)),
    "simulate": Feature("engines.simulation", "cli.simulate", "runs:RunsPresenter", _ARRAYS),
    "analyze": Feature("theory.analysis", "cli.analyze", "analysis:AnalysisPresenter", (".html", *TABLE, ".tex")),
    "distribution": Feature(
        "theory.master.solution", "distribution.command", "distribution.presenter:DistributionPresenter", _ARRAYS
    ),
    "reproduce": Feature("reports.studies", "studies.command", "studies:ReproductionPresenter", _PAGE),
    "convert": Feature("library.conversion", "sbml.convert"),
    "sensitivity": Feature("decisions.sensitivity", "sensitivity.command", "sensitivity:SensitivityPresenter", _USUAL),
    "threshold": Feature(
        "decisions.thresholds.finding", "threshold.command", "decisions.threshold:ThresholdPresenter", _USUAL
    ),
    "compare": Feature(
        "decisions.comparison.scenarios", "compare.command", "decisions.comparison:ComparisonPresenter", _USUAL
    ),
    "sweep": Feature("reports.sweeps", "sweep.command", "sweeps.presenter:SweepPresenter", _ARRAYS),
    "read_cases": Feature("surveillance.reading.read", "reading.command", suffixes=TABLE, command="cases"),
    "alerts": Feature("reports.alerts", "alerts.command", "alerts.presenter:AlertsPresenter", _USUAL),
    "bulletin": Feature("reports.bulletin", "bulletin.command", "bulletin:BulletinPresenter", (".html", ".docx")),
    "klb": Feature("reports.klb", "klb.command", "klb.presenter:KlbPresenter", _USUAL),
    "evaluate_klb": Feature("reports.klb.evaluation", "", "klb.evaluation.presenter:EvaluationPresenter", _USUAL),
    "map": Feature("reports.maps.result", "map.command", "maps.result:MapPresenter", _USUAL),
    "trend": Feature("surveillance.trends.analysis", "trend.command", "trends.presenter:TrendPresenter", _USUAL),
    "rates": Feature("surveillance.annual_rates", "rates.command", "trends.rates:RatesPresenter", _USUAL),
    "rt": Feature("inference.rt.analysis", "rt.command", "rt.presenter:RtPresenter", _USUAL),
    "fit": Feature(
        "inference.fitting.calibration", "fit.command", "fitting.presenter:FitPresenter", (".toml", *_USUAL)
    ),
    "posterior": Feature(
        "inference.sampling.posterior", "posterior.command", "posterior.presenter:PosteriorPresenter", (".nc", *_USUAL)
    ),
    "log_likelihood": Feature("inference.sampling.evaluation", "", "posterior.likelihood:LikelihoodPresenter", TABLE),
    "forecast": Feature(
        "inference.forecasting.analysis", "forecast.command", "forecasting.presenter:ForecastPresenter", _USUAL
    ),
    "brief": Feature("reports.brief", "brief.command", "brief:BriefPresenter", (".html", ".docx")),
    "serve": Feature("app.web.server", "web.command"),
    "latex": Feature("reports.analysis"),
    "load": Feature("library"),
    "loads": Feature("model.reader"),
    "Model": Feature("model.definition"),
    "ModelError": Feature("model.problems"),
    "WabahError": Feature("base.errors"),
}

# Without `map`, which would hide the built-in one from a program that imports *.
__all__ = [
    "Model",
    "ModelError",
    "WabahError",
    "__version__",
    "alerts",
    "analyze",
    "brief",
    "bulletin",
    "check",
    "compare",
    "convert",
    "distribution",
    "evaluate_klb",
    "fit",
    "forecast",
    "klb",
    "latex",
    "load",
    "loads",
    "log_likelihood",
    "models",
    "new",
    "posterior",
    "rates",
    "read_cases",
    "report",
    "reproduce",
    "rt",
    "sensitivity",
    "serve",
    "simulate",
    "sweep",
    "threshold",
    "trend",
]


def __getattr__(name: str) -> Any:
    if name not in FEATURES:
        raise AttributeError(f"module 'wabah' has no attribute {name!r}")
    return getattr(import_module(f"wabah.{FEATURES[name].home}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *FEATURES})
