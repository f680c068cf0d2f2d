"""``simulate`` with a posterior: run k has the k-th draw and the k-th stream."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wabah.base.messages import sentences
from wabah.engines.batches.chunks import Experiment
from wabah.engines.batches.draws import Draws
from wabah.engines.batches.points import Arrays, Points
from wabah.engines.output.dataset import DRAWN, derive
from wabah.engines.output.labelled import PlainDataset, Variable
from wabah.engines.strata.recording import Recording
from wabah.engines.strata.running import folded, in_parts
from wabah.model.definition import Model
from wabah.model.selections import base_name
from wabah.model.strata.naming import START, as_given
from wabah.model.strata.writing_out import given_name


def drawn_runs(points: Points, recording: Recording, how: Experiment, cluster: Any) -> Arrays:
    """Each recorded variable as ``(run, time, cell)``."""
    held = len(points.model.compartments) + len(points.model.transitions)
    return in_parts(_chunk, (points, recording), how, held, cluster)


def _chunk(points: Points, recording: Recording, how: Experiment, part: slice) -> Arrays:
    runs = range(part.start, part.stop)
    plain, model = points.model, as_given(points.model)
    paths, rows = points.run_each(how.method, how.times, runs, how.seed, how.threads), np.array(runs) % len(points)
    times = np.tile(how.times, (len(runs), 1))
    if not model.is_compact:
        drawn = {key: np.broadcast_to(own[rows, None], times.shape) for key, own in points.values.items()}
        paths |= derive(plain, how.times, drawn | paths)
        return {key: paths[key] for key in recording.names()}
    found = dict(folded(model, plain, recording, paths, times))
    counted = {*model.compartments, *model.transitions}
    if (formulas := Recording(tuple(each for each in recording.kept if each[0] not in counted))).kept:
        for row in np.unique(rows):  # these have the draw's values in them
            own = model.with_values({given_name(key): float(column[row]) for key, column in points.values.items()})
            alike = rows == row
            for key, values in folded(own, plain, formulas, {k: v[alike] for k, v in paths.items()}, times[alike]):
                found[key][alike] = values
    return found


def with_draws(data: PlainDataset, model: Model, draws: Draws, warnings: Iterable[str]) -> PlainDataset:
    """With each run's drawn values. One whose name is that of a path ends in ``_start``."""
    used, variables = np.arange(data.sizes["run"]) % len(draws), dict(data.data_vars)
    paths = {*model.compartments, *model.set_by_events, *variables}
    for key, column in {**draws.values, "posterior_row": draws.rows}.items():
        named = base_name(key)
        label = (named + START * (named in paths) + key.removeprefix(named)).replace("/", "_")
        while label in variables:
            label += "_"
        variables[label] = Variable(("run",), column[used], {"kind": DRAWN if key in draws.values else "index"})
    about = draws.first(len(used)).to_dict()
    attrs = {"posterior_draws": about["draws"], "posterior_total": about["total"]}
    attrs |= {} if about["converged"] is None else {"posterior_converged": int(about["converged"])}
    attrs |= {"warning": sentences(*said)} if (said := list(warnings)) else {}
    return PlainDataset(variables, data.coords, {**data.attrs, **attrs})
