"""``analyze`` for a model that the dense theory cannot afford."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message, sentences
from wabah.model.definition import Model
from wabah.theory.budget import SIMULATED, LeftOut, excess
from wabah.theory.checks.plausibility import plausibility_warnings
from wabah.theory.diagnosis import Agreement, set_beside
from wabah.theory.early.basis import Basis, basis_at
from wabah.theory.early.branching import all_end
from wabah.theory.early.invasion import Extinction
from wabah.theory.equilibria import analysis_warnings
from wabah.theory.equilibria.finding import NOT_SOUGHT
from wabah.theory.formulas import Formulas
from wabah.theory.large.generation import SparseGeneration
from wabah.theory.large.study import SparseInvasion, study_sparse
from wabah.theory.outbreak import (
    Outbreak,
    OutbreakQuestion,
    long_beside,
    or_unsimulated,
    require_countable,
    simulate_outbreak,
)
from wabah.theory.refusal import NotApplicable
from wabah.theory.results import Analysis
from wabah.theory.strata import by_stratum
from wabah.theory.time_varying.results import Risk, RiskFromState
from wabah.theory.time_varying.risk import counts_of


class Asked(NamedTuple):
    cases: int
    until: float | None
    runs: int | None
    seed: int
    threads: int | None
    initial_states: Sequence[Mapping[str, int]] | None


def analyze_large(model: Model, reason: str, asked: Asked) -> Analysis:
    """``reason`` says which budget the model is past."""
    found = study_sparse(model)
    dynamics, resting, warnings = found.dynamics, found.resting, found.warnings
    types = dynamics.names(dynamics.infected)
    risk = _risk(found, types, asked)
    extinction = _extinction(found, types)
    state, basis = None, Basis()
    if resting is not None:
        scale = dynamics.unit / (model.fractions_of or 1)
        state = FrozenMap(zip(dynamics.compartments, (resting.state * scale).tolist(), strict=True))
        basis = basis if found.r0 is None else basis_at(model, found.r0, state)

    outbreak, verdict = _simulated(found, model, asked), Agreement(None, Message("theory.not_simulated"))
    if outbreak is not None:
        verdict = Agreement(None, Message("theory.simulation_alone"))
        verdict = verdict if extinction is None else set_beside(1 - extinction.probability, outbreak)
    warnings += [*analysis_warnings(found.r0, outbreak, None, basis.symbol), *plausibility_warnings(model)]
    growth = growth_of(found.generation, found.left_out)
    strata = by_stratum(model, types, found.survival, found.generation, found.left_out)
    return Analysis(
        model=model,
        r0=found.r0,
        r_start=found.r_start,
        growth_rate=growth,
        disease_free=None if resting is None or resting.imports else state,
        extinction=extinction,
        outbreak=outbreak,
        agree=verdict.agree,
        explanation=sentences(verdict.explanation, Message("large.cause_unsought") if verdict.agree is False else ""),
        warnings=tuple(dict.fromkeys(warnings)),
        equilibria=NOT_SOUGHT,
        risk=risk,
        formulas=Formulas.none(Message("large.no_formulas")),
        by_stratum=strata,
        left_out=(*found.left_out, *(LeftOut(what, reason) for what in ("equilibria", "formulas", "risk"))),
        _basis=basis,
    )


def growth_of(generation: SparseGeneration | None, left_out: list[LeftOut]) -> float | None:
    if generation is not None and generation.number and generation.growth_rate is None:
        left_out.append(LeftOut("growth_rate", Message("large.no_growth")))
    return None if generation is None else generation.growth_rate


def _extinction(found: SparseInvasion, types: Sequence[str]) -> Extinction | None:
    if found.survival is None:
        return None
    dynamics = found.dynamics
    seeds = dynamics.initial[dynamics.infected]
    seeds = seeds if dynamics.unit == 1 else np.round(seeds * dynamics.unit)
    if (seeds % 1).any():
        found.warnings.append(Message("large.fractional_seeds"))
        return None
    found.warnings += [Message("theory.nobody_infected")] * (not seeds.any())
    by_type = FrozenMap(zip(types, (1 - found.survival).tolist(), strict=True))
    return Extinction(by_type=by_type, probability=all_end(found.survival, seeds))


def _risk(found: SparseInvasion, types: Sequence[str], asked: Asked) -> Risk:
    """Only the extinction from the states that were asked about."""
    states = [] if asked.initial_states is None else counts_of(found.dynamics.model, types, asked.initial_states)
    rows = tuple(
        RiskFromState(
            infected=FrozenMap({types[at]: int(counts[at]) for at in np.flatnonzero(counts).tolist()}),
            extinction=all_end(found.survival, counts),
            outbreak=None,
        )
        for counts in states
        if found.survival is not None
    )
    unknown = {"period": None, "by_date": None, "reproduction": None}
    return Risk(cases=asked.cases, until=asked.until, by_state=rows, at_disease_free=True, warnings=(), **unknown)


def _simulated(found: SparseInvasion, model: Model, asked: Asked) -> Outbreak | None:
    if asked.runs == 0:
        return None
    if reason := excess(model, SIMULATED):
        found.left_out.append(LeftOut("outbreak", reason))
        return None
    with or_unsimulated(found.warnings):
        require_countable(model)
        if not (until := asked.until):
            if not (generation := found.generation) or not generation.number:
                raise NotApplicable(Message("theory.no_horizon"))
            until = long_beside(generation.residence.solve(np.ones(generation.V.shape[0]), "T").max(), found.warnings)
        question = OutbreakQuestion(
            cases=asked.cases, until=float(until), runs=asked.runs, seed=asked.seed, threads=asked.threads
        )
        return simulate_outbreak(model, question)
    return None
