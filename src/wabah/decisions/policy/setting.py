"""A model laid on the recent counts, with each of its parameters in a role."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.decisions.comparison.options import changes
from wabah.engines.batches.points import Floats, Solver, schedule_parameters
from wabah.engines.planning import Method
from wabah.inference.fitting.observing import REPORTING, Means, choose_observation
from wabah.inference.fitting.series import TimedCounts, on_one_clock
from wabah.inference.fitting.unknowns import Unknown
from wabah.inference.forecasting.results import PlaceForecast
from wabah.model.definition import Model
from wabah.model.expression import TIME, ZERO, Expr, call, fold, name, names_in, number
from wabah.model.observations import Observation
from wabah.model.parts import Parameter

POPULATION, SHARE, START = "N", "reporting", "control_start"
_WINDOW, _LEAST_WINDOW = 540, 180  # days
_PEOPLE_A_CASE = (20, 20_000)  # in the worst year: an incidence from 5,000 down to 5 in 100,000
_WIDE = 10  # a range whose ends differ by more than this factor is covered evenly in the logarithm


@dataclass(frozen=True)
class Control:
    """It stands at ``now`` in the record, and can be taken as far as ``most``."""

    name: str
    label: str
    now: float
    most: float

    @property
    def dial(self) -> str:
        """The parameter that holds its value after the record."""
        return f"#{self.name}"

    def at(self, effort: float) -> float:
        return round(self.now + effort * (self.most - self.now), 12)

    @property
    def levels(self) -> list[float]:
        """The values to choose from: twentieths of its range, or tenths if those would be finer than a percent."""
        steps = 20 if abs(self.most - self.now) >= 0.2 else 10
        return [self.at(step / steps) for step in range(steps + 1)]


@dataclass(frozen=True, eq=False)
class PolicySetting:
    """``shaping`` unknowns bear on the record and are calibrated; ``effects`` bear only on what follows it.

    ``usual`` has the file's values of what the user changed for the future alone, such as the weather. ``plan`` has the
    controls that the user set. They begin at ``start``.
    """

    model: Model
    series: TimedCounts
    observation: Observation
    controls: tuple[Control, ...]
    shaping: tuple[Unknown, ...]
    effects: tuple[Unknown, ...]
    usual: Mapping[str, float]
    plan: Mapping[str, float]
    start: date


def timing_of(setting: PolicySetting) -> list[str]:
    """The parameters that say when the controls act; not those of something that is switched off."""
    model = setting.model

    def pruned(node: Expr, args: list[Expr]) -> Expr:
        return ZERO if node.op == "*" and ZERO in args else Expr(node.op, tuple(args), node.value)

    plain = [key for key, part in model.parameters.items() if not names_in(part.value) and key != START]
    timing = schedule_parameters(model, plain, Method("ode"))
    rates = model.rates([*timing, *(control.dial for control in setting.controls)])
    idle = set(names_in(*rates)) - set(names_in(*fold(rates, pruned)))
    return [key for key in timing if key not in idle]


def set_up(original: Model, chosen: Model, population: float | None, ahead: PlaceForecast) -> PolicySetting:
    """``chosen`` is the ``original`` with the user's scenario and values, which are then neither fitted nor varied."""
    controls = _controls(original)
    (series,) = on_one_clock(chosen, {"": (ahead.series, False)}, origin=origin_of(ahead))[0].values()
    now, changed = float(series.times[-1]), changes(original, chosen)
    lead = chosen.parameter_values.get(START, 0.0)
    if not 0 <= lead < series.edges(ahead.paths.shape[1])[-1] - now:
        raise WabahError(Message("policy.bad_start", value=lead))
    fixed = {START: now + lead} | ({POPULATION: population} if population else {})
    model = chosen.with_values({key: value for key, value in fixed.items() if key in chosen.parameters})
    model = _with_dials(model, controls, now)
    observation = choose_observation(model, None, None, SHARE if SHARE in model.parameters else "fit", "negbin")
    held = {*changed, *fixed, *(control.name for control in controls)}
    ranges = {k: p.range for k, p in model.parameters.items() if p.range and k not in held and not names_in(p.value)}
    if POPULATION in model.parameters and POPULATION not in held:
        worst = np.convolve(np.nan_to_num(ahead.series.cases), np.ones(round(ahead.series.calendar.per_year))).max()
        ranges[POPULATION] = (_PEOPLE_A_CASE[0] * max(worst, 50), _PEOPLE_A_CASE[1] * max(worst, 50))
    timing = schedule_parameters(model, ranges, Method("ode"))
    unknowns = [_unknown(key, *ends) for key, ends in ranges.items() if key not in timing]
    others = {
        key: original.parameter_values[key]
        for key in changed
        if key in model.parameters and key not in fixed and not model.parameters[key].control
    }
    in_record = _bearing_on_record(model, series, observation, unknowns, others)
    share = [] if SHARE in model.parameters else [_unknown(REPORTING, 1e-4, 1)]
    return PolicySetting(
        model=model,
        series=series,
        observation=observation,
        controls=controls,
        shaping=(*(each for each in unknowns if each.name in in_record), *share),
        effects=tuple(each for each in unknowns if each.name not in in_record),
        usual={key: value for key, value in others.items() if key not in in_record},
        plan={control.name: changed[control.name] for control in controls if control.name in changed},
        start=date.fromordinal(round(series.zero + (now + lead) * series.days_in_unit)),
    )


def _controls(model: Model) -> tuple[Control, ...]:
    found = []
    for key, part in model.parameters.items():
        if part.control and part.range and key not in model.set_by_events:
            now = model.parameter_values[key]
            found.append(Control(key, part.title or key, now, max(part.range, key=lambda end: (abs(end - now), end))))
    if not found:
        raise WabahError(Message("policy.no_controls", model=model.title))
    return tuple(found)


def origin_of(ahead: PlaceForecast) -> date:
    """The last 1 January with a year and a half after it; failing that, the first of the record if it leaves enough."""
    calendar = ahead.series.calendar
    first, end = calendar.first_day(ahead.series.first), calendar.first_day(ahead.series.periods.stop)
    wanted = date(date.fromordinal(max(1, end.toordinal() - _WINDOW)).year, 1, 1)
    if (first - wanted).days <= 7:
        return wanted
    own, following = date(first.year, 1, 1), date(first.year + 1, 1, 1)
    return following if (first - own).days > 7 and (end - following).days >= _LEAST_WINDOW else own


def _with_dials(model: Model, controls: tuple[Control, ...], now: float) -> Model:
    """Whatever the model says, no control reaches back into the record."""
    dials = {each.dial: Parameter(value=number(each.now)) for each in controls}
    gated = {each.name: call("if", name(TIME) >= now, name(each.dial), each.now) for each in controls}
    return replace(model, parameters=FrozenMap({**model.parameters, **dials})).overriding(gated)


def _unknown(key: str, low: float, high: float) -> Unknown:
    return Unknown(key, low, high, (low + high) / 2, 0.0 if 0 < _WIDE * low < high else None)


def expected_counts(
    model: Model, observation: Observation, times: Floats, values: Mapping[str, Floats], count: int
) -> Floats:
    """The mean reported cases of each point up to each time, from the one before; NaN where the model fails."""
    own = {key: column for key, column in values.items() if key != REPORTING}
    solver = Solver(model, {key: (column.min(), column.max()) for key, column in own.items()}, times)
    return Means(model, observation, list(own))(solver(own, count, stiff=False), times, values)


def _bearing_on_record(
    model: Model, series: TimedCounts, observation: Observation, unknowns: list[Unknown], others: Mapping[str, float]
) -> set[str]:
    """Those of the parameters that move the recorded cases, when moved one at a time."""
    pairs = {each.name: (float(each.value(0.4)), float(each.value(0.7))) for each in unknowns}
    pairs |= {key: (model.parameter_values[key], value) for key, value in others.items()}
    rows = np.arange(len(pairs) + 1)
    values = {key: np.where(rows == row, b, a) for row, (key, (a, b)) in enumerate(pairs.items(), 1)}
    first, *moved = expected_counts(
        model, observation, series.times, values | {REPORTING: np.ones(len(rows))}, len(rows)
    )
    return {key for key, means in zip(pairs, moved, strict=True) if not np.allclose(means, first, rtol=1e-5, atol=0)}
