"""The headline figures of ``analyze``, with its warnings, in a small part of its time."""

from contextlib import suppress
from dataclasses import replace

from wabah.base.messages import Message, sentences
from wabah.model.definition import Model
from wabah.model.strata.writing_out import written_out
from wabah.theory.analysis import analyze, outbreak_horizon, study_named
from wabah.theory.budget import excess, excess_in_time
from wabah.theory.checks.plausibility import plausibility_warnings
from wabah.theory.diagnosis import set_beside
from wabah.theory.early.invasion import Invasion, as_written
from wabah.theory.equilibria import Equilibria, analysis_warnings, find_equilibria
from wabah.theory.outbreak import PILOT_RUNS, Outbreak, OutbreakQuestion, or_unsimulated, simulate_outbreak
from wabah.theory.refusal import NotApplicable
from wabah.theory.results import Glance

SHARE = 0.04  # of the steps that ``analyze`` gives to the outbreak chance
_NOT_SOUGHT = Equilibria(points=(), complete=False, notes=())


def glance(model: Model, *, cases: int, until: float | None, seed: int) -> Glance:
    """R0, extinction and the outbreak chance from fewer runs."""
    if excess(model) or excess_in_time(model):
        return analyze(model, cases=cases, runs=0, until=until, seed=seed)
    given, model = model, written_out(model)
    found, basis, warnings = study_named(model, until)
    outbreak = None
    with or_unsimulated(warnings):
        horizon = outbreak_horizon(found, until, warnings)
        outbreak = _outbreak(model, OutbreakQuestion(cases=cases, until=horizon, runs=None, seed=seed, threads=None))
    equilibria = _NOT_SOUGHT
    if found.r0 is not None and found.r0 < 1:  # where an endemic state would make R0 a false comfort
        equilibria = find_equilibria(as_written(found, model))
    warnings += [*analysis_warnings(found.r0, outbreak, equilibria, found.symbol), *plausibility_warnings(given)]
    return Glance(
        r0=found.r0,
        extinction=found.extinction,
        outbreak=outbreak,
        explanation=_disagreement(found, outbreak),
        warnings=tuple(dict.fromkeys(warnings)),
        _basis=basis,
    )


def _outbreak(model: Model, question: OutbreakQuestion) -> Outbreak:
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
    verdict = set_beside(1 - found.extinction.probability, outbreak)
    return "" if verdict.agree else sentences(verdict.explanation, Message("modeller.why_differ"))
