"""Stochastic epidemic models and outbreak decisions.

The names in ``__all__`` are the public API. They load on first use, so that ``import wabah`` stays light.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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
    from wabah.library import load, models
    from wabah.library.conversion import convert
    from wabah.library.starter import new
    from wabah.model.definition import Model
    from wabah.model.problems import ModelError
    from wabah.model.reader import loads
    from wabah.reports.brief import brief
    from wabah.reports.klb import klb
    from wabah.reports.klb.evaluation import evaluate_klb
    from wabah.reports.latex import latex
    from wabah.reports.model_report import report
    from wabah.reports.studies import reproduce
    from wabah.reports.sweeps import sweep
    from wabah.surveillance.annual_rates import rates
    from wabah.surveillance.reading.read import read_cases
    from wabah.surveillance.trends.analysis import trend
    from wabah.theory.analysis import analyze
    from wabah.theory.checking import check
    from wabah.theory.master.solution import distribution

_HOMES = {
    "Model": "model.definition",
    "ModelError": "model.problems",
    "WabahError": "base.errors",
    "analyze": "theory.analysis",
    "brief": "reports.brief",
    "check": "theory.checking",
    "compare": "decisions.comparison.scenarios",
    "convert": "library.conversion",
    "distribution": "theory.master.solution",
    "evaluate_klb": "reports.klb.evaluation",
    "fit": "inference.fitting.calibration",
    "forecast": "inference.forecasting.analysis",
    "klb": "reports.klb",
    "latex": "reports.latex",
    "load": "library",
    "loads": "model.reader",
    "models": "library",
    "new": "library.starter",
    "rates": "surveillance.annual_rates",
    "read_cases": "surveillance.reading.read",
    "report": "reports.model_report",
    "reproduce": "reports.studies",
    "sensitivity": "decisions.sensitivity",
    "serve": "app.web.server",
    "simulate": "engines.simulation",
    "sweep": "reports.sweeps",
    "threshold": "decisions.thresholds.finding",
    "trend": "surveillance.trends.analysis",
}

__all__ = [
    "Model",
    "ModelError",
    "WabahError",
    "__version__",
    "analyze",
    "brief",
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
    "models",
    "new",
    "rates",
    "read_cases",
    "report",
    "reproduce",
    "sensitivity",
    "serve",
    "simulate",
    "sweep",
    "threshold",
    "trend",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wabah' has no attribute {name!r}")
    return getattr(import_module(f"wabah.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
