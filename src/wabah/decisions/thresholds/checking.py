"""What the model's own run says to an answer for a target."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wabah.decisions.rehearsal import Objection
from wabah.decisions.sparse_figures import theory_of
from wabah.decisions.thresholds.axes import Axis
from wabah.decisions.thresholds.objective import Objective
from wabah.decisions.thresholds.readings import Readings
from wabah.decisions.thresholds.targets import Target
from wabah.model.fractions import in_individuals
from wabah.theory.checks.plausibility import plausibility_warnings
from wabah.theory.early.basis import common_symbol

THIS_OUTBREAK = Target("outbreak", "outbreak < 0.1", True, 0.1)  # asked instead, where the run disagrees
_PROBES = 9


def is_flat(readings: Readings) -> bool:
    known = readings[~np.isnan(readings.margin)]
    return len(known.margin) > 1 and bool(np.ptp(known.margin) <= 1e-8 * np.abs(known.figure).min())


def effect_on_run(objective: Objective, axis: Axis) -> str:
    return objective.rehearsal.effect(axis.name, axis.scan(_PROBES).tolist())


def judge(
    objective: Objective, values: Mapping[str, float], *, met: bool, abrupt: bool = False
) -> tuple[Target, Objection | None, list[str]]:
    """For an answer at ``values``: the target with its figure's name, any objection, and the warnings to carry."""
    if not objective.target.theoretical:
        return objective.target, None, plausibility_warnings(objective.model)
    objective = objective.deciding(values)
    target, model = objective.target, objective.model
    there = theory_of(model.with_values(values))
    symbol = common_symbol(each.basis.symbol for each in (objective.theory, there))
    target, objection = replace(target, _symbol=symbol), None
    if met:
        now = {axis.name: axis.current for axis in objective.axes if axis.name in values}
        others = [now, dict.fromkeys(now, 0.0)]
        others += [
            now | {axis.name: end} for axis in objective.axes if axis.name in now for end in (axis.low, axis.high)
        ]
        promised = target.level if target.kind == "r0" else there.r0()
        objection = objective.rehearsal.objection(values, promised or 1, symbol, others, abrupt=abrupt)
    carried = objective.theory.warnings
    kinds = {getattr(each, "key", each) for each in carried}
    more = [each for each in there.warnings if getattr(each, "key", each) not in kinds] if met and not abrupt else []
    return target, objection, [*carried, *more]


def can_count_outbreaks(objective: Objective) -> bool:
    """Whether there are whole individuals to start an outbreak."""
    model = in_individuals(objective.model)
    return bool(model.cases) and all(not 0 < model.initial_state[name] < 1 for name in model.infected)
