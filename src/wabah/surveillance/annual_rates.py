"""``wabah.rates``: the Depok study's recipe from annual reports to the daily rates of its models."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.messages import Message, translate
from wabah.base.result import Result
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.klb.indicators import divided
from wabah.surveillance.reading.choices import some
from wabah.surveillance.reading.read import Source, case_data
from wabah.surveillance.whole_area import every_scale, whole_first

DAYS = 365
# Each parameter's yearly ratio, as a count and what it is out of. All who recover lose immunity within the year.
RECIPE = {
    "gamma": ("cases", "population"),
    "beta": ("recovered", "cases"),
    "delta": None,
    "mu_I": ("deaths", "cases"),
    "lambda": ("births", "population"),
    "mu": ("all_deaths", "uninfected"),
}
# The bundled models, the smallest first, with the parameters that each has.
_MODELS = {
    "dengue-depok": ("gamma", "beta", "delta"),
    "dengue-depok-deaths": ("gamma", "beta", "delta", "mu_I"),
    "dengue-depok-open": tuple(RECIPE),
}
_COLUMNS = {
    "cases": "rates.cases", "population": "rates.population", "recovered": "rates.recovered", "deaths": "rates.deaths",
    "births": "rates.births", "all_deaths": "rates.all_deaths",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class PlaceRates:
    """One place's rates.

    Attributes:
        parameters: The rates per day that the reports give. ``missing`` says why each other one is not among them.
        yearly: For each of them but ``delta``, its ratio in each year that went into the mean.
        population: That of the latest year that has one.
    """

    place: str
    parameters: Mapping[str, float]
    yearly: Mapping[str, Mapping[str, float]]
    missing: Mapping[str, str]
    population: int | None
    cautions: tuple[str, ...]

    @property
    def model(self) -> str | None:
        """The smallest bundled model that has all these parameters; None if no rate comes from the reports."""
        fitting = (name for name, known in _MODELS.items() if set(self.parameters) <= set(known))
        return next(fitting) if self.yearly else None

    @property
    def settings(self) -> str | None:
        """The ``--set`` options that give the model these rates, and this population as its susceptible."""
        values = [f"{name}={value:.6g}" for name, value in self.parameters.items()]
        values += [f"S={self.population}"] if self.population else []
        return " ".join(f"--set {value}" for value in values) if self.model else None

    @property
    def illness_days(self) -> float | None:
        return 1 / recovery if (recovery := self.parameters.get("beta")) else None

    @property
    def warnings(self) -> list[str]:
        days = self.illness_days
        said = [Message("rates.long_illness", days=round(days)) if days else Message("rates.long_illness_anyway")]
        if kept := [name for name in _MODELS.get(self.model or "", ()) if name in self.missing]:
            said.append(Message("rates.kept", names=kept))
        return [*said, *self.cautions]

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        return {
            "place": self.place,
            "parameters": {name: self.parameters.get(name) for name in RECIPE},
            "yearly": {name: dict(ratios) for name, ratios in self.yearly.items()},
            "missing": {name: translate(reason, lang) for name, reason in self.missing.items()},
            **{name: getattr(self, name) for name in ("population", "illness_days", "model", "settings")},
            "warnings": [translate(warning, lang) for warning in self.warnings],
        }


@dataclass(frozen=True, eq=False, repr=False)
class Rates(Result):
    """``places`` has the whole area first, then each place."""

    _feature = "rates"
    seed = None

    places: tuple[PlaceRates, ...]
    data: CaseData

    def __repr__(self) -> str:
        return f"<Rates of {len(self.places)} places; the first: {dict(self.places[0].parameters)}>"

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.data.warnings

    def _fields(self, lang: str) -> dict[str, Any]:
        return {"places": [each.to_dict(lang) for each in self.places]}

    def to_frame(self) -> pd.DataFrame:
        """A row for each place, with its rates per day."""
        rows = [{"place": each.place, **each.parameters} for each in self.places]
        return pd.DataFrame(rows).reindex(columns=["place", *RECIPE])


def rates(*source: Source, **reading: Any) -> Rates:
    """Each rate as the mean of its yearly ratios, divided by 365, for each place and for the whole area.

    ``source`` is a tidy table; or files, which ``read_cases`` reads with the options in ``reading``. Only complete
    years count. Nearly all cases recover within the year, so the recipe gives an illness of about 366 days.
    """
    years = every_scale(case_data(source, reading))["year"]
    return Rates(tuple(_place(years, row) for row in whole_first(years)), years)


def _place(years: CaseData, row: int) -> PlaceRates:
    counts = {measure: years[measure][row] for measure in _COLUMNS}
    counts["uninfected"] = counts["population"] - counts["cases"]
    labels, reported = np.array(years.labels), ~np.isnan(list(counts.values())).all(axis=0)
    parameters, yearly, missing = {}, {}, {}
    cautions: list[str] = []
    left_out: dict[tuple[str, ...], list[str]] = {}
    for name, ratio in RECIPE.items():
        if ratio is None:
            parameters[name] = 1 / DAYS
            continue
        ratios = divided(counts[ratio[0]], counts[ratio[1]])
        if not (known := ~np.isnan(ratios)).any():
            missing[name] = _why_missing(ratio, counts)
            continue
        parameters[name] = float(ratios[known].mean() / DAYS)
        yearly[name] = dict(zip(labels[known].tolist(), ratios[known].tolist(), strict=True))
        if (reported & ~known).any():
            left_out.setdefault(tuple(labels[reported & ~known].tolist()), []).append(name)
        if (ratios > 1).any():
            cautions.append(Message("rates.above_one", name=name, years=some(labels[ratios > 1].tolist())))
    cautions += [Message("rates.left_out", names=names, years=some(lost)) for lost, names in left_out.items()]
    people = counts["population"][counts["population"] > 0]
    population = int(people[-1]) if len(people) else None
    return PlaceRates(years.places[row], parameters, yearly, missing, population, tuple(cautions))


def _why_missing(ratio: tuple[str, str], counts: Mapping[str, Any]) -> str:
    needed = [ratio[0], "population", "cases"] if ratio[1] == "uninfected" else ratio
    if absent := [Message(_COLUMNS[measure]) for measure in needed if np.isnan(counts[measure]).all()]:
        return Message("rates.no_column", names=absent)
    return Message("rates.no_year")
