"""``wabah.evaluate_klb``: how often the outbreak criteria are met by chance, and how well they detect outbreaks."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from wabah.base.result import Result
from wabah.decisions.evaluation.results import Evaluation
from wabah.decisions.evaluation.study import evaluate
from wabah.library.rules import DEFAULT_RULES
from wabah.reports.klb.evaluation import presenter, words
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.klb.assessment import assess
from wabah.surveillance.klb.rules import load_rules
from wabah.surveillance.reading.read import Source, case_data


@dataclass(frozen=True, eq=False)
class KlbEvaluation(Result):
    """The criteria on simulated counts like each place's own."""

    _feature = "evaluate_klb"

    _result: Evaluation

    @property
    def data(self) -> CaseData:
        return self._result.found.data

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._result.found.warnings, *words.warnings(self._result))

    @property
    def seed(self) -> int:
        return self._result.seed

    def results(self, lang: str = "en") -> pd.DataFrame:
        """A row for each place, alarm and outbreak. An alarm that cannot be evaluated has one, with the ``reason``."""
        return presenter.table(self._result, lang)

    def to_frame(self) -> pd.DataFrame:
        """The ``results``."""
        return self.results()

    def _fields(self, lang: str) -> dict[str, Any]:
        return presenter.as_dict(self._result, lang)

    def __repr__(self) -> str:
        return f"<KlbEvaluation {words.lead(self._result.found, self._result.places[0])}>"


def evaluate_klb(
    *data: Source,
    rules: str | os.PathLike[str] = DEFAULT_RULES,
    new_disease: bool = False,
    same_month: bool = False,
    outbreak_size: float | Iterable[float] | None = None,
    outbreak_length: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    **reading: Any,
) -> KlbEvaluation:
    """Simulate each place at its own level, season and spread, and apply the criteria and EARS, as ``klb`` would.

    An outbreak peaks at ``outbreak_size`` times the usual count (by default 2 and 4), and lasts ``outbreak_length`` of
    the table's periods. ``runs`` is the number of simulated years for each place; without it they share a budget.
    """
    chosen = load_rules(rules)
    found = assess(case_data(data, reading), chosen, new_disease=new_disease, same_month=same_month)
    return KlbEvaluation(evaluate(found, sizes=outbreak_size, length=outbreak_length, runs=runs, seed=seed))
