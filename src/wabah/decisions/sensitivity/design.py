"""Where to look: the ranges, and the points in them.

Latin hypercube: McKay, Beckman and Conover (1979), Technometrics 21, 239.
Design for Sobol indices: Saltelli et al. (2010), Comput. Phys. Commun. 181, 259.
"""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message
from wabah.decisions.sensitivity.results import Range
from wabah.engines.planning import positive_count
from wabah.model.definition import Model
from wabah.model.expression import TIME, name, names_in
from wabah.model.strata.naming import as_given, by_varied_name, ranged_parameters, worked_out
from wabah.theory.deterministic.dynamics import Floats

Ranges = Mapping[str, Sequence[Any] | None] | Iterable[str]

MAX_POINTS = 2_000_000


def choose_ranges(model: Model, given: Ranges | None, warnings: list[str]) -> tuple[Model, dict[str, Range]]:
    """The model to work on, and the given ranges, or else all that the model states. None is ever made up."""
    if given is None:
        plain = worked_out(model)
        stated = ranged_parameters(plain)
        others = {*stated, *as_given(model).only_observed}
        held = [each for each, part in model.parameters.items() if part.range and each not in others]
        warnings += [Message("entries.held", names=held)] if held else []
        timed = [each for each in stated if TIME in names_in(*plain.expand([name(each)]))]
        warnings += [Message("sensitivity.timed_held", names=timed)] if timed else []
        given = [each for each in stated if each not in timed]
    if not isinstance(given, Mapping):
        given = dict.fromkeys([given] if isinstance(given, str) else given)
    plain = worked_out(model, given)
    return plain, {each: _range(plain, each, bounds) for each, bounds in by_varied_name(model, given).items()}


def _range(model: Model, each: str, bounds: Any) -> Range:
    if each not in model.parameters and each not in model.compartments:
        known = [*as_given(model).parameters, *as_given(model).compartments]
        raise WabahError(Message("sensitivity.unknown_name", name=str(each)), suggestion(str(each), known))
    if bounds is None and (each not in model.parameters or (bounds := model.parameters[each].range) is None):
        raise WabahError(Message("sensitivity.no_range", name=each))
    parts = list(bounds) if isinstance(bounds, Iterable) else []
    if not (
        len(parts) >= 2
        and parts[2:] in ([], ["log"])
        and all(isinstance(end, numbers.Real) and math.isfinite(end) for end in parts[:2])
        and parts[0] < parts[1]
    ):
        raise WabahError(Message("sensitivity.bad_range", name=each))
    if parts[2:] and parts[0] <= 0:
        raise WabahError(Message("sensitivity.bad_log", name=each))
    return Range(float(parts[0]), float(parts[1]), bool(parts[2:]))


def count_points(index: str, samples: int, dimensions: int) -> int:
    """How many points a design has. Refuses a number of samples that cannot work."""
    samples, least = positive_count("samples", samples), 16 if index == "sobol" else 2 * dimensions + 10
    if samples < least:
        raise WabahError(Message("sensitivity.too_few", least=least))
    if index == "sobol" and samples.bit_count() != 1:
        higher = 2 ** samples.bit_length()
        raise WabahError(Message("sensitivity.power_of_two", lower=higher // 2, higher=higher))
    if (points := samples * (dimensions + 2 if index == "sobol" else 1)) > MAX_POINTS:
        raise WabahError(Message("sensitivity.too_many", count=points, limit=MAX_POINTS))
    return points


def unit_problem(dimensions: int) -> dict[str, Any]:
    """The unit cube, as SALib describes it."""
    return {"num_vars": dimensions, "names": [f"x{i}" for i in range(dimensions)], "bounds": [[0, 1]] * dimensions}


def unit_points(index: str, samples: int, dimensions: int, seed: int) -> Floats:
    """A Latin hypercube, or Saltelli's design on a scrambled Sobol sequence, as (point, parameter)."""
    generator = np.random.default_rng(seed)
    if index == "sobol":
        from SALib.sample import sobol

        return np.asarray(sobol.sample(unit_problem(dimensions), samples, calc_second_order=False, seed=generator))
    strata = generator.permuted(np.tile(np.arange(samples), (dimensions, 1)), axis=1).T
    return np.asarray((strata + generator.random(strata.shape)) / samples)


def spread(unit: Floats, ranges: Mapping[str, Range]) -> dict[str, Floats]:
    """Each parameter's values at points of the unit cube."""
    return {
        each: span.low * (span.high / span.low) ** share if span.log else span.low + (span.high - span.low) * share
        for (each, span), share in zip(ranges.items(), unit.T, strict=True)
    }
