"""Measles in Indonesia: one run of an SVIR chain, judged against the exact distribution."""

import numpy as np

from wabah.base.messages import Message
from wabah.library import load
from wabah.studies.claims import LEVEL, single_run, statement
from wabah.studies.measures import invasion_of, known, outbreak_of
from wabah.studies.study import Figure, Part, Study, StudyPlot
from wabah.theory.master.results import moments
from wabah.theory.master.solution import distribution

RUNS = 20_000
_YEAR = 52
_STATE = {"S": 56, "V": 39, "I": 0, "R": 5}
_EARLY = (1, 1.5, 2)  # years, around the earliest ends, for a finer curve there
_LONG = 130  # years, by which more than 99.5% of runs are over
_TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)


def _run(seed: int) -> Part:
    model = load("measles")
    exact = distribution(model, at=[*_EARLY, _YEAR, _LONG])
    ending, size, over = known(exact.extinction_time), known(exact.final_size), exact.course["extinct"]
    marginals = {name: marginal.sel(time=_YEAR) for name, marginal in exact.marginals.items()}
    new_cases = _STATE["R"] + _STATE["I"] - size.initial_cases
    so_many = float(size.probability.sel(size=slice(size.initial_cases + new_cases, None)).sum())
    values = model.parameter_values
    undivided = model.with_values(beta=values["beta"] * values["N"])
    likelier = outbreak_of(undivided, cases=new_cases, runs=RUNS, seed=seed, until=10 * _LONG).probability
    high_s = float(marginals["S"].sel(count=slice(_STATE["S"], None)).sum())
    swapped = Message("studies_measles.swapped", count=_STATE["S"], chance=high_s)
    recovered = Message("studies_measles.recovered", count=_STATE["R"], new=new_cases, chance=so_many, other=likelier)
    reasons = {"S": swapped, "V": swapped, "R": recovered}

    early, late = np.interp(_TAILS, over, over["time"])
    claims = [single_run(Message("studies_measles.end"), str(_YEAR), known(ending.mean), (early, late))]
    for name, marginal in marginals.items():
        counts, chances = marginal["count"].to_numpy(), marginal.to_numpy()
        low, high = counts[np.searchsorted(chances.cumsum(), _TAILS)]
        label = Message("studies_measles.count", name=name, year=_YEAR)
        claims.append(
            single_run(label, str(_STATE[name]), moments(counts, chances)[0], (low, high), reasons.get(name, ""))
        )
    theory = invasion_of(model)
    settled = dict(zip(model.compartments, known(known(theory.disease_free).state).tolist(), strict=True))
    certain = known(theory.extinction).probability == 1
    evidence = Message("studies_measles.vanishes_evidence", r0=known(theory.r0))
    claims.append(statement(Message("studies_measles.vanishes"), printed=True, computed=certain, evidence=evidence))
    findings = [
        ("R0", known(theory.r0)),
        (Message("studies.disease_free", name="S"), settled["S"]),
        (Message("studies_measles.median"), known(ending.median)),
        (Message("studies_measles.over", year=_YEAR), float(over.sel(time=_YEAR))),
    ]
    return Part(Message("studies_measles.run"), claims, findings)


def _figures() -> list[Figure]:
    model = load("measles")
    return [
        Figure(Message("studies.diagram", n=1), model),
        Figure(Message("studies_measles.figure", year=_YEAR), [StudyPlot(model, list(_STATE), _YEAR)]),
    ]


STUDY = Study(
    name="measles", aliases=("campak",), title=Message("studies_measles.title"), parts=(_run,), figures=_figures
)
