"""How a model's runs become reported counts: what is counted, the share that is reported, and the noise."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, gammaln, xlogy

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.engines.batches.points import Arrays, Floats
from wabah.engines.expressions.function import Function
from wabah.model.definition import Model, read_value
from wabah.model.expression import TIME, Expr, call, name, names_in, number
from wabah.model.fractions import individuals, is_share, prevalence_in_individuals, require_size
from wabah.model.observations import NOISES, Observation
from wabah.model.printing import to_text
from wabah.model.problems import Mistake
from wabah.model.selections import base_name
from wabah.model.strata.naming import as_given, in_cells, members, spelt, with_entries, worked_out

REPORTING, DISPERSION = "#reporting", "#dispersion"  # no name in a model can start with #
OWN_REPORTING = "reporting"


class Means:
    """The expected reported counts of runs, in which ``varied`` names have values of their own."""

    def __init__(self, model: Model, observation: Observation, varied: Sequence[str] = ()) -> None:
        share = observation.reporting
        if observation.noise == "binomial":  # a probability above 1 makes the mean negative, and so fails
            observation = replace(observation, reporting=call("if", share > 1, -1, share))
        model = worked_out(model)
        (formula,) = model.expand([observation.mean], [*varied, *model.set_by_events])
        self.inputs = names_in(formula)
        self._function = Function([formula], self.inputs)

    def __call__(self, paths: Arrays, times: Floats, values: Mapping[str, Floats] | None = None) -> Floats:
        """As ``(run, time)``, like the ``paths``. NaN where a path is, or where the mean would be negative."""
        any_path = next(iter(paths.values()))
        given = {**{key: column[:, None] for key, column in (values or {}).items()}, **paths, TIME: times}
        table = np.array([np.broadcast_to(given[key], any_path.shape) for key in self.inputs], dtype=np.float64)
        means = self._function(table.reshape(len(self.inputs), any_path.size))[0].reshape(any_path.shape)
        return np.where((means > -1e-6) & (means < np.inf) & ~np.isnan(any_path), np.maximum(means, 0), np.nan)


def log_pmf(counts: ArrayLike, means: Floats, dispersion: Any) -> Floats:
    """Of counts whose variance is ``mean + dispersion * mean^2``: Poisson if the dispersion is 0."""
    counts = np.asarray(counts)
    if not np.any(dispersion):
        return np.asarray(xlogy(counts, means) - means - gammaln(counts + 1))
    if not np.all(dispersion):
        spread = log_pmf(counts, means, np.where(dispersion == 0, 1, dispersion))
        return np.where(dispersion == 0, log_pmf(counts, means, 0), spread)
    size, odds = 1 / dispersion, means * dispersion
    ways = -np.log(counts + size) - betaln(size, counts + 1)
    return np.asarray(ways + xlogy(counts, odds) - (counts + size) * np.log1p(odds))


def count_quantile(share: float, means: Floats, dispersion: float) -> Floats:
    from scipy.stats import nbinom, poisson

    if dispersion:
        return np.asarray(nbinom.ppf(share, 1 / dispersion, 1 / (1 + dispersion * means)))
    return np.asarray(poisson.ppf(share, means))


def choose_observation(
    model: Model, incidence: str | Iterable[str] | None, prevalence: str | None, reporting: object, noise: str
) -> Observation:
    """The one that options describe, in the user's names."""
    if noise not in NOISES:
        raise WabahError(Message("fit.bad_noise", value=str(noise)), suggestion(str(noise), NOISES))
    dispersion = name(DISPERSION) if noise == "negbin" else None
    given, named = as_given(model), [incidence] if isinstance(incidence, str) else incidence or ()
    counted = tuple(dict.fromkeys(spelt(model, each) for each in named))
    if prevalence is not None:
        if isinstance(prevalence, list | tuple):
            raise WabahError(Message("fit.one_series"))
        if counted:
            raise WabahError(Message("fit.both_kinds"))
        formula = _prevalence(model, prevalence)
        return Observation((), formula, _reporting(model, reporting, [in_cells(model, formula)]), noise, dispersion)
    for each in counted:
        if (label := base_name(each) if given.is_compact else each) not in given.transitions:
            mend = Message("fit.use_prevalence") if label in given.compartments else ""
            raise WabahError(Message("model.not_a_transition", name=each), mend or suggestion(each, given.transitions))
    if len(cells := [cell for each in counted for cell in members(model, each)]) > len(set(cells)):
        raise WabahError(Message("entries.overlap", names=counted))
    require_size(model)
    if not (counted or model.cases):
        raise WabahError(Message("fit.no_cases"), suggestion("", given.transitions))
    return Observation(counted or given.cases, None, _reporting(model, reporting), noise, dispersion)


def in_cell_names(model: Model, observation: Observation) -> Observation:
    """One that was chosen by options, in the names of the model worked out."""
    cells = tuple(cell for each in observation.incidence for cell in members(model, each))
    counted = observation.prevalence and in_cells(model, observation.prevalence)
    return replace(observation, incidence=cells, prevalence=counted, reporting=in_cells(model, observation.reporting))


def _prevalence(model: Model, text: str) -> Expr:
    try:
        formula = read_value(text)
    except Mistake as mistake:
        raise WabahError(Message("fit.bad_prevalence", text=str(text)), *mistake.args) from None
    given, formula = as_given(model), with_entries(model, formula)
    known = [*given.compartments, *given.derived, *given.parameters]
    for used in map(base_name, names_in(formula)):
        if used not in (*known, TIME):
            mend = Message("fit.use_incidence") if used in given.transitions else suggestion(used, known)
            raise WabahError(Message("fit.unknown_prevalence", name=used), mend)
    if set(names_in(*model.expand([in_cells(model, formula)]))).isdisjoint(model.compartments):
        raise WabahError(Message("fit.no_compartment", text=str(text)))
    cells = in_cells(model, formula)
    if is_share(model, cells):
        require_size(model)
    try:
        is_counted = prevalence_in_individuals(model, cells) is cells
    except Mistake:
        raise WabahError(Message("fractions.prevalence", text=to_text(formula), size=model.fractions_of)) from None
    return formula if is_counted else individuals(model) * formula


def asks_to_fit(reporting: object) -> bool:
    return isinstance(reporting, tuple | list) or reporting == "fit"


def has_own_reporting(model: Model) -> bool:
    """Whether a parameter named ``reporting`` holds a fraction that the model's rates leave to the observer."""
    if not 0 < model.parameter_values.get(OWN_REPORTING, 0) <= 1:
        return False
    return OWN_REPORTING not in names_in(*model.rates([OWN_REPORTING]))


def _reporting(model: Model, reporting: object, counted: Sequence[Expr] = ()) -> Expr:
    if reporting is None or asks_to_fit(reporting):
        if has_own_reporting(model) and OWN_REPORTING not in names_in(*model.expand(counted, [OWN_REPORTING])):
            return name(OWN_REPORTING)
        return number(1.0) if reporting is None else name(REPORTING)
    if isinstance(reporting, str) and reporting in model.parameters:
        return name(reporting)
    if isinstance(reporting, bool) or not isinstance(reporting, numbers.Real) or not 0 < float(reporting) <= 1:
        raise WabahError(Message("fit.bad_reporting", value=str(reporting)))
    return number(float(reporting))
