"""Dengue in Jember: people and mosquitoes, in months."""

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np

from wabah.base.messages import Message
from wabah.library import load
from wabah.model.definition import Model
from wabah.studies import jember_counts
from wabah.studies.claims import number, statement
from wabah.studies.measures import critical, equilibria_of, extinction_of, ode_peak, r0_of, rates_at_start
from wabah.studies.study import Figure, Part, Study, StudyPlot, in_scenario
from wabah.theory.equilibria.routh import routh_of_matrix
from wabah.theory.master.solution import distribution

_NAME, _UNPROTECTED = "dengue-jember", "no-immunisation"
_MONTHS = 4  # the length of its plots
_ENDEMIC = {"Sv": "499071.22", "Iv": "946.2", "Sh": "4018.83", "Ih": "5981.76"}
_STEP = 0.01


def _paper_r0(model: Model) -> float:
    mu_v, mu_h, gamma, p = (model.parameter_values[name] for name in ("mu_v", "mu_h", "gamma_h", "p"))
    return mu_v**2 * mu_h**2 + mu_v * mu_h * gamma + mu_v**2 * p * mu_h + mu_v**2 * p * gamma


def _paper_endemic(model: Model) -> Mapping[str, float]:
    """Its equilibrium relations, with the initial state on their right sides."""
    p, x = model.parameter_values, model.initial_state
    to_vector, to_host = p["c_hv"] * x["Ih"] / p["Nh"], p["c_vh"] * x["Iv"] / p["Nh"]
    return {
        "Sv": p["mu_v"] * p["Nv"] / (p["mu_v"] + to_vector),
        "Iv": to_vector * x["Sv"] / p["mu_v"],
        "Sh": p["mu_h"] * p["Nh"] / (p["mu_h"] + p["p"] + to_host),
        "Ih": to_host * x["Sh"] / (p["mu_h"] + p["gamma_h"]),
    }


def _unprotected(quantity: str) -> str:
    return in_scenario(quantity, _UNPROTECTED)


def _listed(numbers: list[float]) -> str:
    """With semicolons, because Indonesian has a decimal comma."""
    figures: list[str] = [Message("studies_jember.term", value=value) for value in numbers]
    return reduce(lambda first, second: Message("studies_jember.terms", first=first, second=second), figures)


def _reproduction(seed: int) -> Part:
    model = load(_NAME)
    r0, other = r0_of(model), model.scenario(_UNPROTECTED)
    claims = [number("R0", "2.54", r0, Message("studies_jember.constant_term", cycle=r0**2), _paper_r0(model))]
    least, label = critical(model, "p"), Message("studies_jember.persists", p=model.parameter_values["p"])
    evidence = Message("studies_jember.persists_evidence", value=least)
    claims.append(statement(label, printed=True, computed=r0 > 1, evidence=evidence))
    findings = [
        (Message("studies_jember.full_cycle"), r0**2),
        (Message("studies.threshold", name="p"), least),
        (_unprotected("R0"), r0_of(other)),
    ]
    findings += [
        (_unprotected(Message("studies.extinction_from", name=name)), chance)
        for name, chance in extinction_of(other).by_type.items()
    ]
    return Part(Message("studies.reproduction"), claims, findings, Message("studies_jember.equation"))


def _disease_free(seed: int) -> Part:
    model = load(_NAME)
    (free,), p = equilibria_of(model, "disease-free"), model.parameter_values
    # The thesis leaves out Rh, on which nothing depends.
    kept = [free.variables.index(name) for name in _ENDEMIC]
    polynomial, routh = routh_of_matrix(np.array(free.jacobian)[np.ix_(kept, kept)])
    terms, column = [float(term) for term in polynomial], [float(row[0]) for row in routh.rows]
    rest = free.variables.index("Rh")
    evidence = Message(
        "studies_jember.routh", terms=_listed(terms), column=_listed(column), root=free.jacobian[rest][rest]
    )
    formula = p["mu_h"] * p["Nh"] / (p["mu_h"] + p["p"])
    claims = [
        number(Message("studies_jember.free_formula"), formula, free.state["Sh"]),
        statement(
            Message("studies_jember.positive"), printed=True, computed=min(terms + column) > 0, evidence=evidence
        ),
        statement(Message("studies_jember.stable"), printed=True, computed=free.stability == "stable"),
    ]
    return Part(Message("studies_jember.free_title"), claims)


def _endemic(seed: int) -> Part:
    model = load(_NAME)
    found, formulas = equilibria_of(model, "endemic"), _paper_endemic(model)
    evidence = Message("studies_jember.not_endemic", r0=r0_of(model), other=r0_of(model.scenario(_UNPROTECTED)))
    claims = [statement(Message("studies.endemic"), printed=True, computed=bool(found), evidence=evidence)]
    for name, printed in _ENDEMIC.items():
        label, count = Message("studies.endemic_state", name=name), found[0].state[name] if found else None
        claims.append(number(label, printed, count, Message("studies_jember.relations"), formulas[name]))
    findings = [
        (_unprotected(Message("studies.endemic_state", name=name)), point.state[name])
        for point in equilibria_of(model.scenario(_UNPROTECTED), "endemic")
        for name in _ENDEMIC
    ]
    return Part(Message("studies_jember.endemic_title"), claims, findings)


def _course(seed: int) -> Part:
    height, month = ode_peak(load(_NAME), "Ih", _MONTHS)
    claims = [number(Message("studies_jember.peak_month"), "1.5", month)]
    return Part(Message("studies_jember.course_title"), claims, [(Message("studies.peak", name="Ih"), height)])


def _chain(seed: int) -> Part:
    """Its stochastic section has a model of its own: an SIR chain without mosquitoes, at other rates."""
    jember = load(_NAME)
    people, start = jember.parameter_values["Nh"], jember.initial_state
    counts = {"S": start["Sh"], "I": start["Ih"], "R": start["Rh"]}
    model = load("sir-vital").with_values(counts, N=people, beta=0.033, gamma=0.05, mu=start["Ih"] / people)
    chances = {name: rate * _STEP for name, rate in rates_at_start(model).items()}
    mean = float(distribution(model, at=_STEP, ending=False).course["mean"].sel(time=_STEP, compartment="I"))
    slip, not_mean = Message("studies_jember.tenth"), Message("studies_jember.not_mean")
    claims = [
        number(
            Message("studies_jember.infection"),
            "0.0087",
            chances["infection"],
            slip,
            0.0000037 * counts["S"] * _STEP / 10,
        ),
        number(Message("studies_jember.recovery"), "0.013", chances["recovery"], slip, 0.05 * counts["I"] * _STEP / 10),
        number(Message("studies_jember.death"), "0.00029", chances["death_I"]),
        number(Message("studies_jember.mean"), "0.0013", mean, not_mean, -counts["I"] * math.expm1(-0.0005 * _STEP)),
    ]
    return Part(Message("studies_jember.chain_title", step=_STEP), claims, note=Message("studies_jember.chain"))


def _figures() -> list[Figure]:
    model = load(_NAME)
    return [
        Figure(Message("studies_jember.diagram"), model),
        Figure(Message("studies_jember.figure"), [StudyPlot(model, ["Sh", "Ih"], _MONTHS, method="ode")]),
        *jember_counts.figures(),
    ]


STUDY = Study(
    name=_NAME,
    aliases=("jember", "dbd-jember", "dengue", "dbd"),
    title=Message("studies_jember.title"),
    parts=(_reproduction, _disease_free, _endemic, _course, _chain, jember_counts.curve, jember_counts.cycle),
    figures=_figures,
)
