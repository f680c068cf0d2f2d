"""Elasticities, by differences of the theory itself, with steps that shrink until the figure is smooth across them."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.base.progress import part_of, watcher
from wabah.decisions.figures import Figures
from wabah.decisions.rehearsal import Rehearsal
from wabah.decisions.sensitivity.results import Elasticities, Response, Slope
from wabah.decisions.sparse_figures import theory_of
from wabah.engines.planning import require_model
from wabah.model.definition import Model
from wabah.model.expression import TIME, Expr, name, names_in, number
from wabah.model.fractions import in_individuals
from wabah.model.parts import Parameter
from wabah.model.selections import base_name
from wabah.model.strata.arrays import ArrayModel
from wabah.model.strata.naming import as_given, whole_parameters, worked_out
from wabah.theory.checks.plausibility import plausibility_warnings
from wabah.theory.deterministic.dynamics import Floats

# A probe yields the changes at which it needs the two figures, and is sent them as (change, figure). It returns each
# figure's slope, and the slopes below and above where those differ, as (figure, 3).
Probe = Generator[Floats, Floats, Floats]


@dataclass(frozen=True)
class Precision:
    noise: tuple[float, float]  # the relative error of each figure
    steps: tuple[float, ...]  # relative changes, tried in turn
    bend: float  # the change of slope that is allowed in a step from zero


ALGEBRAIC = Precision((2e-13, 2e-13), (1e-3, 3e-5, 1e-6), 1e-2)
INTEGRATED = Precision((1e-8, 1e-7), (1e-2, 1e-3), 5e-2)  # figures that come from differential equations


def elasticities(model: Model) -> Elasticities:
    """The percentage by which R0 and the extinction probability change for 1% more of each parameter.

    Parameters and initial counts that are written in terms of a parameter follow it, and so does the disease-free
    state. At zero the elasticity is zero by definition, and the derivative, from above, is the figure to read.
    """
    require_model(model)
    model, names = _with_factors(model)
    changed = _Changed(model)
    (base,) = changed.figures([("", 0.0)])
    centre = _pair(base)
    if np.isnan(centre).all():
        return Elasticities(None, None, FrozenMap(), (base.reason, *plausibility_warnings(model)))
    probes = {
        each: _around(centre, changed.precision)
        if changed.scales(each)
        else _from_zero(centre, changed.precision, span)
        for each in names
        for ends in [model.parameters[each].range]
        for span in [ends[1] - ends[0] if ends else 1.0]
    }
    found = _run(probes, changed)
    extinction = math.exp(base.log_extinction)
    factors = {each: shown for each, shown in names.items() if each != shown and model.parameter_values[each]}
    responses = {}
    for each, shown in names.items():
        value = None if each in changed.timed or each in factors else model.parameter_values[each]
        r0 = _slope(found[each][0], value, 1.0, base.r0)
        responses[shown] = Response(value, r0, _slope(found[each][1], value, extinction, 1.0))
        if math.isnan(base.extinction):
            responses[shown] = Response(value, r0, Slope())
    theory, run = changed.theory, Rehearsal(model)
    flat = tuple(each for each, response in responses.items() if _is_flat(response, base))
    acting = [shown for each, shown in names.items() if shown in flat and run.differs(changed.around(each))]
    controls = [each for each in acting if as_given(model).parameters[each].control]
    first: list[str] = [Message("sensitivity.acts_on_run", names=controls, r=theory.basis.symbol)] if controls else []
    if base.r0 < 1 and (objection := run.objection({}, 1, theory.basis.symbol, [])):
        first.insert(0, objection.text)
    warnings = [*first, *_warnings(base, responses, theory.basis.symbol), *theory.warnings]
    return Elasticities(
        _known(base.r0),
        _known(base.extinction),
        FrozenMap(responses),
        tuple(each for each in dict.fromkeys(warnings) if each == base.reason or each not in base.reason),
        _basis=theory.basis,
        _flat=flat,
        _by_label=tuple(factors.values()),
        _idle=tuple(each for each in flat if each not in acting),
    )


def _with_factors(model: Model) -> tuple[Model, dict[str, str]]:
    """A plain model, and for each of its parameters that is probed, the user's name for it.

    A parameter whose values differ by label is probed through a factor of 1 on all of them; or, where all
    are zero, through an amount that is added to each.
    """
    whole = whole_parameters(worked_out(model))
    factors = {each: f"{each}#factor" for each in model.parameters if each not in whole}
    names = {factors.get(each, each): each for each in model.parameters}
    if not factors:
        return worked_out(model), names
    zero = {each for each in factors if _is_zero(model, each)}

    def moved(each: str, value: Expr) -> Expr:
        return value + name(factors[each]) if each in zero else value * name(factors[each])

    scaled = model.overriding({each: moved(each, model.parameters[each].value) for each in factors})
    entries = {k: moved(base_name(k), v) if base_name(k) in factors else v for k, v in model.entries.items()}
    parameters = {**scaled.parameters, **dict.fromkeys(factors.values(), Parameter(value=number(1)))}
    parameters |= {factors[each]: Parameter(value=number(0), range=model.parameters[each].range) for each in zero}
    return worked_out(replace(scaled, parameters=FrozenMap(parameters), entries=FrozenMap(entries))), names


def _is_zero(model: Model, parameter: str) -> bool:
    """For every label and at all times."""
    return TIME not in model.sources_of(name(parameter)) and not ArrayModel(model).start_of(parameter).any()


def _is_flat(response: Response, base: Figures) -> bool:
    figures = ((base.r0, response.r0), (base.extinction, response.extinction))
    return all(math.isnan(figure) or (slope.elasticity == 0 and not slope.derivative) for figure, slope in figures)


class _Changed:
    """The theory with one parameter changed: by a share of itself, or by an amount if it is zero."""

    def __init__(self, model: Model) -> None:
        model = in_individuals(model, "smooth")
        self._model, self.theory = model, theory_of(model)
        formulas = model.expand(map(name, model.parameters))
        self.timed = {each for each, value in zip(model.parameters, formulas, strict=True) if TIME in names_in(value)}
        self.precision = INTEGRATED if self.theory.varies_in_time else ALGEBRAIC

    def scales(self, parameter: str) -> bool:
        return parameter in self.timed or self._model.parameter_values[parameter] != 0

    def figures(self, changes: list[tuple[str, float]]) -> list[Figures]:
        models = [self._with(parameter, change) if parameter else self._model for parameter, change in changes]
        if not (self.theory.varies_in_time or self.timed or self._model.events):
            return self.theory.many({p: [each.parameter_values[p] for each in models] for p in self._model.parameters})
        found = []
        with watcher().task(Message("sensitivity.working")) as advance:
            for done, ((parameter, _), model) in enumerate(zip(changes, models, strict=True)):
                with part_of(advance, done / len(models), 1 / len(models)):
                    if parameter and not names_in(model.parameters[parameter].value):
                        found.append(self.theory({parameter: model.parameter_values[parameter]}))
                    else:
                        found.append(theory_of(model)())
        return found

    def around(self, parameter: str) -> Iterator[Model]:
        """The model with somewhat more and less of a parameter, and at the ends of its range."""
        yield from (self._with(parameter, change) for change in (0.1, -0.1) if change > 0 or self.scales(parameter))
        for end in self._model.parameters[parameter].range or ():
            yield self._model.overriding({parameter: number(end)})

    def _with(self, parameter: str, change: float) -> Model:
        value = self._model.parameters[parameter].value
        return self._model.overriding(
            {parameter: value * (1 + change) if self.scales(parameter) else value + number(change)}
        )


def _pair(figures: Figures) -> Floats:
    return np.nan_to_num([figures.r0, figures.log_extinction], nan=np.nan, neginf=np.nan)


def _run(probes: dict[str, Probe], changed: _Changed) -> dict[str, Floats]:
    """Answer all the probes' questions together, round by round."""
    asked, found = {each: next(probe) for each, probe in probes.items()}, {}
    while asked:
        changes = [(each, change) for each, steps in asked.items() for change in steps.tolist()]
        answers = np.array([_pair(figures) for figures in changed.figures(changes)]).reshape(len(asked), -1, 2)
        for each, answer in zip(list(asked), answers, strict=True):
            try:
                asked[each] = probes[each].send(answer)
            except StopIteration as stop:
                found[each] = stop.value
                del asked[each]
    return found


def _noise(centre: Floats, precision: Precision) -> Floats:
    return np.asarray(np.multiply(precision.noise, np.abs(centre) + np.array([0, 1])))


def _around(centre: Floats, precision: Precision) -> Probe:
    """Central differences of the fourth order, once the slopes on the two sides agree."""
    found, open_, noise = np.full((2, 3), np.nan), ~np.isnan(centre), _noise(centre, precision)
    for step in precision.steps:
        rises = (yield step * np.array([-2.0, -1, 1, 2])) - centre
        far_down, down, up, far_up = np.where((np.abs(rises) <= noise).all(axis=0), 0, rises)
        below, above = (far_down - 4 * down) / (2 * step), (4 * up - far_up) / (2 * step)
        allowed = max(1e-6, 100 * precision.steps[0] ** 3) * np.abs(below + above) + 10 * noise / step
        smooth = open_ & (np.abs(below - above) <= allowed)
        found[smooth, 0] = ((8 * (up - down) - (far_up - far_down)) / (12 * step))[smooth]
        if not (open_ := open_ & ~smooth).any():
            return found
    for figure in np.flatnonzero(open_):
        sides = np.array([below[figure], above[figure]])
        near, far = np.array([down[figure], up[figure]]), np.array([far_down[figure], far_up[figure]])
        straight = np.abs(far - 2 * near) <= 0.1 * np.abs(near) + 10 * noise[figure]
        slopes = np.where(straight, np.where(np.abs(near) <= noise[figure], 0, sides), np.nan)
        if np.isnan(sides).sum() == 1:  # the value is at the edge of what the model allows
            found[figure, 0] = slopes[~np.isnan(sides)][0]
        else:
            found[figure, 1:] = slopes
    return found


def _from_zero(centre: Floats, precision: Precision, span: float) -> Probe:
    """Forward differences of the fourth order. Zero gives no scale, so the figure's own bend has to."""
    found, open_, noise = np.full((2, 3), np.nan), ~np.isnan(centre), _noise(centre, precision)
    step = span / 8
    for _ in range(12):
        rises = (yield step * np.arange(1.0, 5)) - centre
        first, bends = rises[0], np.abs(np.diff(rises, 2, axis=0, prepend=0)).max(axis=0)
        slope = np.array([48, -36, 16, -3]) @ rises / (12 * step)
        flat = np.abs(slope * step) <= 20 * noise
        flat &= (np.abs(rises) <= noise).all(axis=0) | (np.abs(slope * step) <= 1e-2 * np.abs(first))
        flat |= (np.abs(rises) <= 20 * noise).all(axis=0)
        done = open_ & (flat | (bends <= precision.bend * np.abs(first)))
        found[done, 0] = np.where(flat, 0, slope)[done]
        if not (open_ := open_ & ~done).any():
            break
        with np.errstate(all="ignore"):
            step *= np.clip(np.nan_to_num(precision.bend / 2 * np.abs(first) / bends, nan=0)[open_].max(), 1e-2, 0.5)
    return found


def _slope(found: Floats, value: float | None, factor: float, size: float) -> Slope:
    """``factor`` turns a probe's slope into the figure's own, and ``size`` into a relative one."""
    slope, below, above = (found / size).tolist() if size else [math.nan] * 3
    if value == 0:
        return Slope(None if math.isnan(slope) else 0.0, _known(found[0] * factor))
    derivative = None if value is None else _known(found[0] * factor / value)
    if value is not None and value < 0:
        below, above = above, below
    return Slope(_known(slope), derivative, _known(below), _known(above))


def _known(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def _warnings(base: Figures, responses: dict[str, Response], symbol: str) -> tuple[str, ...]:
    def without_slope(figure: str) -> list[str]:
        slopes = {each: getattr(response, figure) for each, response in responses.items()}
        return [each for each, slope in slopes.items() if slope.elasticity is None and slope.derivative is None]

    warnings = [base.reason]
    if not math.isnan(base.r0) and (names := without_slope("r0")):
        warnings.append(Message("sensitivity.r0_kink", names=names, r=symbol))
    if base.log_extinction == -math.inf:
        warnings.append(Message("sensitivity.never_ends"))
    elif not math.isnan(base.extinction) and (names := without_slope("extinction")):
        at_one = abs(base.r0 - 1) < 1e-4
        warnings.append(
            Message("sensitivity.at_threshold" if at_one else "sensitivity.extinction_kink", names=names, r=symbol)
        )
    return tuple(filter(None, warnings))
