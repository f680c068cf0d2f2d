"""What a model says of its data. ``series_of`` in strata/naming.py lists the series that this comes to."""

from dataclasses import dataclass
from typing import NamedTuple

from wabah.model.expression import Expr, name, total
from wabah.model.parts import Labelled
from wabah.model.selections import Selection, selection_text

NOISES = ("poisson", "negbin", "binomial")


@dataclass(frozen=True)
class Observation(Labelled):
    """The events of the ``incidence`` transitions in a period, or ``prevalence`` at its end, times ``reporting``.

    A negative binomial count of mean m has the variance ``m + dispersion * m^2``. What is counted is summed over its
    strata, except those in ``by``.
    """

    incidence: tuple[str, ...]
    prevalence: Expr | None
    reporting: Expr
    noise: str
    dispersion: Expr | None = None
    by: tuple[str, ...] = ()

    @property
    def counted(self) -> Expr:
        return total(map(name, self.incidence)) if self.prevalence is None else self.prevalence

    @property
    def mean(self) -> Expr:
        return self.counted * self.reporting

    @property
    def formulas(self) -> dict[str, Expr]:
        """Its expressions, by their keys in the file."""
        found = {"prevalence": self.prevalence, "reporting": self.reporting, "dispersion": self.dispersion}
        return {key: formula for key, formula in found.items() if formula is not None}


class SeriesKey(NamedTuple):
    """An observation's name, and a label for each stratum in its ``by``, in the order of the model's strata."""

    column: str
    labels: Selection = ()

    @property
    def name(self) -> str:
        return self.column + selection_text(self.labels)
