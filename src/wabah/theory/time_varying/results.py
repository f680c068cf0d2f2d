"""What a study of risk finds, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wabah.base.messages import translate


@dataclass(frozen=True, kw_only=True)
class RiskByDate:
    """What follows from ``introduced`` on each date, if there was no infection before."""

    introduced: Mapping[str, int]
    dates: tuple[float, ...]
    outbreak: tuple[float | None, ...]  # the chance of the study's number of cases
    extinction: tuple[float, ...]
    horizon: float | None  # the time up to which both are counted; None is for ever

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        series = {"dates": list(self.dates), "outbreak": list(self.outbreak), "extinction": list(self.extinction)}
        return {"introduced": dict(self.introduced), **series, "horizon": self.horizon}


@dataclass(frozen=True, kw_only=True)
class RiskFromState:
    """What follows from some numbers of infected at time 0."""

    infected: Mapping[str, int]
    extinction: float | None  # in the end
    outbreak: float | None  # before the study's ``until``, along the disease-free path from the start

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        return {"infected": dict(self.infected), "extinction": self.extinction, "outbreak": self.outbreak}


@dataclass(frozen=True, kw_only=True)
class InstantaneousR:
    """The instantaneous reproduction number along the ODE; None where it is not finite."""

    times: tuple[float, ...]
    values: tuple[float | None, ...]

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        return {"times": list(self.times), "values": list(self.values)}


@dataclass(frozen=True, kw_only=True)
class Risk:
    """How the risk depends on when and how the infection arrives. ``warnings`` says why a part is missing."""

    cases: int
    until: float | None
    period: float | None  # set if the dates are those of one period on the periodic path, not those from the start
    by_date: RiskByDate | None  # None when nothing changes
    by_state: tuple[RiskFromState, ...]
    at_disease_free: bool  # whether the extinction of ``by_state`` is at the disease-free state, or from the start
    reproduction: InstantaneousR | None
    warnings: tuple[str, ...]  # Messages

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        """As strict JSON, with the sentences in ``lang``."""
        return {
            "cases": self.cases,
            "until": self.until,
            "period": self.period,
            "by_date": None if self.by_date is None else self.by_date.to_dict(),
            "by_state": [row.to_dict() for row in self.by_state],
            "at_disease_free": self.at_disease_free,
            "reproduction": None if self.reproduction is None else self.reproduction.to_dict(),
            "warnings": [translate(warning, lang) for warning in self.warnings],
        }
