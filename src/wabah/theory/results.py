"""What an analysis finds, as plain data."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from wabah.base.messages import translate

if TYPE_CHECKING:
    from wabah.theory.basis import Basis
    from wabah.theory.changing.results import Risk
    from wabah.theory.equilibria import Equilibria
    from wabah.theory.formulas import Formulas


@dataclass(frozen=True, kw_only=True)
class Extinction:
    """The chance that the infection dies out, by the branching process at the disease-free state."""

    by_type: Mapping[str, float]  # from one individual in each infected compartment
    probability: float  # from the initial state

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        return {"by_type": dict(self.by_type), "probability": self.probability}


@dataclass(frozen=True, kw_only=True)
class Outbreak:
    """The simulated chance of ``cases`` cases before ``until``, from the actual start."""

    cases: int
    until: float
    probability: float  # an unsettled run counts as half
    interval: tuple[float, float]  # 95%
    runs: int
    unsettled: int  # runs that the budget cut short; the interval allows for both of their outcomes
    method: str
    seed: int
    branching: float | None = None  # the chance of the same event in the branching process

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        return {**asdict(self), "interval": list(self.interval)}


@dataclass(frozen=True, kw_only=True)
class Glance:
    """The headline figures of an analysis. What could not be found is None, and ``warnings`` says why."""

    r0: float | None
    extinction: Extinction | None
    outbreak: Outbreak | None
    explanation: str  # a Message: that theory and simulation agree, or why they differ
    warnings: tuple[str, ...]  # Messages
    _basis: "Basis"

    @property
    def r0_susceptible(self) -> float | None:
        """The reproduction number if nobody were immune."""
        return self._basis.susceptible


@dataclass(frozen=True, kw_only=True)
class Analysis(Glance):
    """A model's analysis. What could not be found is None, and ``warnings`` says why."""

    disease_free: Mapping[str, float] | None
    agree: bool | None  # whether theory and simulation tell the same story
    r_start: float | None = None  # the reproduction number among the uninfected of the actual start, at time 0
    equilibria: "Equilibria"
    risk: "Risk"
    formulas: "Formulas"

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        """As strict JSON, with the sentences in ``lang``."""
        return {
            "r0": self.r0,
            "r0_susceptible": self.r0_susceptible,
            "r_start": self.r_start,
            "disease_free": None if self.disease_free is None else dict(self.disease_free),
            **self.equilibria.to_dict(lang),
            "extinction": None if self.extinction is None else self.extinction.to_dict(),
            "outbreak": None if self.outbreak is None else self.outbreak.to_dict(),
            "agree": self.agree,
            "explanation": translate(self.explanation, lang),
            "warnings": [translate(warning, lang) for warning in self.warnings],
            "risk": self.risk.to_dict(lang),
            "formulas": self.formulas.to_dict(lang),
        }
