"""Lymphatic filariasis (Biri Ira et al., 2022)."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from wabah.base.messages import Message
from wabah.library import load
from wabah.model.definition import Model
from wabah.studies.claims import number, statement
from wabah.studies.measures import extinction_of, invasion_of, known, r0_of
from wabah.studies.study import Figure, Part, Study, in_scenario

_R0 = "2.06726797"
_DENSE = "dense-vectors"
_ALPHA_H, _MU_H = 0.038, 0.000042  # the first as in its results, the second as rounded in its arithmetic
# The terms of its closed form for the fixed point, and the factors that it prints from them.
_Y = (0.0000096535, 0.0000095841, 0.1312322962, 0.0001005894)
_T = (0.0000948083, 0.0000088564, 3.31560073e-7, 0.3188195917, 0.0000998157)
_FIXED_POINT = (0.101821254, 1.0821665685, 126.6738772865 * _T[3], 0.0093737354 / _T[3], 1.0077512856)
# The extinction probability by the initial Eh, Iha, Ihc, Ev and Iv.
_TABLE_3 = {
    (1, 1, 1, 1, 1): "0.1318516805",
    (2, 1, 1, 1, 1): "0.0134253034",
    (3, 2, 2, 2, 2): "0.0017701488",
    (3, 3, 1, 1, 1): "0.0016008505",
    (2, 2, 1, 2, 2): "0.0004304664",
    (4, 4, 2, 4, 4): "0.000000185302",
    (2, 2, 2, 3, 2): "0.00051139",
    (3, 3, 3, 4, 3): "0.0000673945",
    (3, 3, 3, 3, 2): "0.0022745927",
    (4, 4, 4, 4, 4): "0.0002999089",
}


def _mosquitoes_a_person(model: Model) -> float:
    free = dict(zip(model.compartments, known(known(invasion_of(model).disease_free).state), strict=True))
    return float(free["Sv"] / free["Sh"])


def _paper_r0(model: Model, mosquitoes: float) -> float:
    """Its formula, with vv where a mosquito is infected: the print has vh in both places."""
    p = model.parameter_values
    bites = p["alpha_h"] * p["alpha_v"] * p["beta"] ** 2 * p["vh"] * p["vv"] * mosquitoes
    stays = (p["alpha_h"] + _MU_H) * (p["k"] + p["phi"] * p["n"] + _MU_H) * (p["alpha_v"] + p["mu_v"]) * p["mu_v"]
    return math.sqrt(bites * (_MU_H + p["k"] * p["theta"]) / (stays * _MU_H))


def _paper_extinction(counts: Sequence[int]) -> float:
    return math.prod(factor**count for factor, count in zip(_FIXED_POINT, counts, strict=True))


def _reproduction(seed: int) -> Part:
    model = load("filariasis")
    dense = model.scenario(_DENSE)
    r0, given, many = r0_of(model), _mosquitoes_a_person(model), _mosquitoes_a_person(dense)
    why = Message(
        "studies_filariasis.mosquitoes", given=given, needed=given * (float(_R0) / r0) ** 2, many=many, mu=_MU_H
    )
    findings = [
        (Message("studies_filariasis.other_onset", value=_ALPHA_H), r0_of(model.with_values(alpha_h=_ALPHA_H))),
        (in_scenario("R0", _DENSE), r0_of(dense)),
    ]
    claims = [number("R0", _R0, r0, why, _paper_r0(model, many))]
    return Part(Message("studies.reproduction"), claims, findings, Message("studies_filariasis.treatment"))


def _fixed_point(seed: int) -> Part:
    model = load("filariasis")
    mu_v = model.parameter_values["mu_v"]
    formulas = (_Y[0] / _T[0], _Y[1] / _T[1], _MU_H * _T[3] / _T[2], mu_v * _Y[2] / _T[3], _Y[3] / _T[4])
    why = Message("studies_filariasis.fixed_point", count=sum(value > 1 for value in _FIXED_POINT))
    chances = extinction_of(model).by_type.items()
    claims = [
        number(Message("studies.extinction_from", name=name), f"{printed:.4f}", chance, why, formula)
        for (name, chance), printed, formula in zip(chances, _FIXED_POINT, formulas, strict=True)
    ]
    findings = [
        (in_scenario(Message("studies.extinction_from", name=name), _DENSE), chance)
        for name, chance in extinction_of(model.scenario(_DENSE)).by_type.items()
    ]
    return Part(Message("studies_filariasis.fixed_point_title"), claims, findings)


def _table_3(seed: int, *, scenario: str = "") -> Part:
    model = load("filariasis").scenario(scenario) if scenario else load("filariasis")
    process = known(invasion_of(model).process)
    chances = {counts: process.extinction(np.array(counts, dtype=float)) for counts in _TABLE_3}
    why = Message("studies_filariasis.table_dense" if scenario else "studies_filariasis.table_certain")
    claims = []
    for counts, printed in _TABLE_3.items():
        label = Message("studies_filariasis.row", counts=",".join(map(str, counts)))
        claims.append(number(label, printed, chances[counts], why, _paper_extinction(counts)))
    falls = chances[max(chances, key=sum)] < chances[min(chances, key=sum)]
    label = Message("studies_filariasis.falls")
    claims.append(statement(label, printed=True, computed=falls, evidence="" if falls else why))
    return Part(Message("studies_filariasis.table_title", names=model.infected), claims, scenario=scenario)


STUDY = Study(
    name="filariasis",
    aliases=("lymphatic-filariasis", "filariasis-limfatik", "kaki-gajah"),
    title=Message("studies_filariasis.title"),
    parts=(_reproduction, _fixed_point, _table_3, partial(_table_3, scenario=_DENSE)),
    figures=lambda: [Figure(Message("studies.diagram", n=1), load("filariasis"))],
)
