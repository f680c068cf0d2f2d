"""Dengue in Depok (JMA 14(2), 2015): three SIRS models, in days."""

import math
from functools import partial

import numpy as np

from wabah.base.intervals import z_value
from wabah.base.messages import Message
from wabah.engines.simulation import simulate
from wabah.library import load
from wabah.studies.claims import LEVEL, number, single_run, statement
from wabah.studies.measures import critical, equilibria_of, extinction_of, ode_state, r0_of, rates_at_start
from wabah.studies.study import Figure, Part, Study, StudyPlot

RUNS = 3000
_YEAR, _LONG = 365, 3650  # the paper does not say how long its long run is
_CLOSED, _DEATHS, _OPEN = "dengue-depok", "dengue-depok-deaths", "dengue-depok-open"
_LABELS = {
    _CLOSED: Message("studies_depok.closed"),
    _DEATHS: Message("studies_depok.deaths"),
    _OPEN: Message("studies_depok.open"),
}
# The percentages of S, I and R in one run, by model and day; and in the closed model's steady state.
_ONE_RUN = {
    _CLOSED: {_YEAR: ("99.912", "0.063", "0.025")},
    _DEATHS: {_YEAR: ("99.912", "0.065", "0.023"), _LONG: ("99.780", "0.107", "0.113")},
    _OPEN: {_YEAR: ("99.912", "0.063", "0.025"), _LONG: ("99.783", "0.109", "0.109")},
}
_STEADY = ("99.78", "0.11", "0.11")
_OUTBREAK = {1.57e-6: True, 0.75e-6: True, 0.375e-6: True, 0.1675e-6: False}  # by gamma
_CENSUS = {2000: 1_129_161, 2010: 1_736_565}
_ALIKE = 0.01  # percentage points: the last digit of the paper's conclusion


def _percentages(name: str, day: int) -> dict[str, float]:
    state = ode_state(load(name), day)
    return {compartment: 100 * count / sum(state.values()) for compartment, count in state.items()}


def _runs(seed: int, *, name: str) -> Part:
    """Counts in the hundreds and above are close to normal, so their mean and spread give the range of the runs."""
    model, printed = load(name), _ONE_RUN[name]
    # An exact run of ten years has up to half a million events.
    runs = simulate(
        model, until=max(printed), every=_YEAR, runs=RUNS, seed=seed, method="ssa" if max(printed) == _YEAR else "tau"
    )
    reach = z_value(LEVEL)
    claims, findings = [], [("R0", r0_of(model))]
    for day, figures in printed.items():
        counts = np.array([runs[compartment].sel(time=day) for compartment in model.compartments])
        shares, expected = 100 * counts / counts.sum(axis=0), _percentages(name, day)
        for compartment, figure, share in zip(model.compartments, figures, shares, strict=True):
            label = Message("studies_depok.share", model=_LABELS[name], name=compartment, day=day)
            interval = share.mean() - reach * share.std(), share.mean() + reach * share.std()
            claims.append(single_run(label, figure, expected[compartment], interval, Message("studies_depok.unusual")))
        infected = runs["I"].sel(time=day)
        findings += [
            (Message("studies_depok.ode_infected", day=day), ode_state(model, day)["I"]),
            (Message("studies_depok.mean_infected", day=day, runs=RUNS), round(float(infected.mean()))),
            (Message("studies_depok.sd_infected", day=day, runs=RUNS), round(float(infected.std()))),
        ]
    note = Message("studies_depok.long_run", day=_LONG) if _LONG in printed else ""
    return Part(Message("studies_depok.one_run", model=_LABELS[name]), claims, findings, note)


def _long_run(seed: int) -> Part:
    model = load(_CLOSED)
    (endemic,) = equilibria_of(model, "endemic")
    total = sum(endemic.state.values())
    claims = [
        number(Message("studies_depok.steady", name=name), figure, 100 * count / total)
        for (name, count), figure in zip(endemic.state.items(), _STEADY, strict=True)
    ]
    before, after = (ode_state(load(_OPEN), day)["I"] for day in (_LONG - _YEAR, _LONG))
    pairs = [(_percentages(_CLOSED, day), _percentages(_OPEN, day)) for day in (_YEAR, _LONG)]
    gap = max(abs(closed[name] - growing[name]) for closed, growing in pairs for name in closed)
    r0, stable = r0_of(model), endemic.stability == "stable"
    claims += [
        statement(Message("studies_depok.stable"), printed=True, computed=stable),
        statement(
            Message("studies.endemic"),
            printed=False,
            computed=r0 > 1 and stable,
            evidence=Message("studies_depok.endemic_evidence", r0=r0, infected=endemic.state["I"]),
        ),
        statement(
            Message("studies_depok.shrinks"),
            printed=True,
            computed=after < before,
            evidence=Message("studies_depok.shrinks_evidence", before=before, after=after, day=_LONG),
        ),
        statement(
            Message("studies_depok.alike"),
            printed=True,
            computed=gap < _ALIKE,
            evidence=Message("studies_depok.alike_evidence", gap=gap),
        ),
    ]
    findings = [(Message("studies.endemic_state", name=name), count) for name, count in endemic.state.items()]
    return Part(Message("studies_depok.long_title"), claims, findings)


def _outbreaks(seed: int) -> Part:
    model = load(_CLOSED)
    start, claims = model.initial_state["I"], []
    for gamma, printed in _OUTBREAK.items():
        end = ode_state(model.with_values(gamma=gamma), _YEAR)["I"]
        label = Message("studies_depok.outbreak", gamma=gamma)
        evidence = Message("studies_depok.outbreak_evidence", start=start, end=end)
        claims.append(statement(label, printed=printed, computed=end > start, evidence=evidence))
    return Part(Message("studies_depok.outbreak_title"), claims)


def _threshold(seed: int) -> Part:
    model, printed = load(_CLOSED), min(_OUTBREAK)
    level, ending = critical(model, "gamma", "I <= I_start"), critical(model, "gamma")
    eighth = model.parameter_values["gamma"] / 8
    end = ode_state(model.with_values(gamma=eighth), _YEAR)["I"]
    too_small = Message("studies_depok.not_eighth", end=end, start=model.initial_state["I"])
    claims = [
        number(Message("studies_depok.threshold"), printed, level, Message("studies_depok.grid_point", value=ending)),
        number(Message("studies_depok.eighth"), printed, eighth, too_small),
        number(
            Message("studies_depok.ten_days"), "3", 10 * rates_at_start(model.with_values(gamma=level))["infection"]
        ),
    ]
    return Part(
        Message("studies_depok.threshold_title"), claims, [(Message("studies.threshold", name="gamma"), ending)]
    )


def _method(seed: int) -> Part:
    model = load(_CLOSED)
    total = sum(rates_at_start(model).values())
    (first, before), (last, after) = _CENSUS.items()
    evidence = Message("studies_depok.step_evidence", total=total)
    claims = [
        statement(Message("studies_depok.step"), printed=True, computed=total <= 1, evidence=evidence),
        number(Message("studies_depok.extinction"), 1 / r0_of(model), extinction_of(model).by_type["I"]),
        number(Message("studies_depok.growth"), "4.3", 100 * math.log(after / before) / (last - first)),
    ]
    note = Message("studies_depok.recipe", days=1 / model.parameter_values["beta"])
    return Part(Message("studies_depok.method_title"), claims, note=note)


def _figures() -> list[Figure]:
    figures = []
    for index, (name, label) in enumerate(_LABELS.items()):
        model = load(name)
        figures.append(Figure(Message("studies_depok.diagram", n=2 + index, model=label), model))
        for n, day in enumerate((_YEAR, _LONG), 5 + 2 * index):
            title = Message("studies_depok.figure", n=n, model=label, day=day)
            figures.append(Figure(title, [StudyPlot(model, list(model.compartments), day, method="tau")]))
    plots = [
        StudyPlot(load(_CLOSED).with_values(gamma=gamma), ["I"], _YEAR, Message("studies_depok.plot", gamma=gamma))
        for gamma in _OUTBREAK
    ]
    return [*figures, Figure(Message("studies_depok.appendix"), plots)]


STUDY = Study(
    name=_CLOSED,
    aliases=(_DEATHS, _OPEN, "depok", "dbd-depok", "dengue", "dbd"),
    title=Message("studies_depok.title"),
    parts=(*(partial(_runs, name=name) for name in _ONE_RUN), _long_run, _outbreaks, _threshold, _method),
    figures=_figures,
)
