"""The headline figures of ``analyze``, with its warnings, in a small part of its time."""

from contextlib import suppress
from dataclasses import replace

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.theory.analysis import _horizon, _refuse_uncountable
from wabah.theory.changing.results import Risk
from wabah.theory.diagnosis import ALLOWANCE, drift_warnings
from wabah.theory.equilibria import Equilibria, analysis_warnings, find_equilibria
from wabah.theory.formulas import Formulas
from wabah.theory.invasion import Invasion, study_invasion
from wabah.theory.outbreak import PILOT_RUNS, Question, is_consistent, simulate_outbreak
from wabah.theory.plausibility import plausibility_warnings
from wabah.theory.refusal import NotApplicable, joined
from wabah.theory.results import Analysis, Outbreak

SHARE = 0.04  # of the steps that ``analyze`` gives to the outbreak chance


def glance(model: Model, *, cases: int, until: float | None, seed: int) -> Analysis:
    """R0, extinction and the outbreak chance from fewer runs. The other parts of the Analysis are empty."""
    found = study_invasion(model)
    warnings = [*found.warnings, *drift_warnings(found, until)]
    outbreak = None
    try:
        _refuse_uncountable(model)
        horizon = float(until or _horizon(found, warnings))
        outbreak = _outbreak(model, Question(cases=cases, until=horizon, runs=None, seed=seed, threads=None))
    except NotApplicable as refusal:
        warnings.append(joined(*refusal.args))
    except WabahError as error:
        warnings.append(joined(Message("theory.simulation_failed"), *error.args))
    equilibria = Equilibria(points=(), complete=False, notes=())
    if found.r0 is not None and found.r0 < 1:  # where an endemic state would make R0 a false comfort
        equilibria = find_equilibria(found)
    warnings += [*analysis_warnings(found.r0, outbreak, equilibria), *plausibility_warnings(model)]
    no_risk = Risk(
        cases=cases,
        until=until,
        period=None,
        by_date=None,
        by_state=(),
        at_disease_free=False,
        reproduction=None,
        warnings=(),
    )
    return Analysis(
        r0=found.r0,
        r_start=found.r_start,
        disease_free=None,
        extinction=found.extinction,
        outbreak=outbreak,
        agree=None,
        explanation=_disagreement(found, outbreak),
        warnings=tuple(dict.fromkeys(warnings)),
        equilibria=equilibria,
        risk=no_risk,
        formulas=Formulas(odes={}, steps=(), definitions=(), types=()),
    )


def _outbreak(model: Model, question: Question) -> Outbreak:
    """If the small budget cuts any run short, the same runs again, each as long as ``analyze`` would let it be."""
    runs = PILOT_RUNS
    with suppress(NotApplicable):
        if not (outbreak := simulate_outbreak(model, question, SHARE)).unsettled:
            return outbreak
        runs = outbreak.runs
    return simulate_outbreak(model, replace(question, runs=runs))


def _disagreement(found: Invasion, outbreak: Outbreak | None) -> str:
    """That the two chances differ, if they do. Finding out why takes longer than all the rest."""
    if outbreak is None or found.extinction is None:
        return ""
    if is_consistent(outbreak, major := 1 - found.extinction.probability, ALLOWANCE):
        return ""
    differ = Message("theory.differ", theory=major, simulated=outbreak.probability, cases=outbreak.cases)
    return joined(differ, Message("modeller.why_differ"))
