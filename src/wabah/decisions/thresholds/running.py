"""Runs whose whole paths are looked at, a chunk at a time, by one method for all that is compared."""

from collections.abc import Iterator, Sequence

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.decisions.experiment import Experiment
from wabah.engines.chunks import Chunk, chunks, in_order
from wabah.engines.pilot import expected_events
from wabah.engines.planning import Method
from wabah.engines.points import Arrays, Points
from wabah.model.definition import Model


def require_model(model: Model) -> None:
    if not isinstance(model, Model):
        raise WabahError(Message("engine.not_a_model", kind=type(model).__name__))


def common_method(models: Sequence[Model], until: float, method: str, exact_events: float) -> Method:
    """What the most demanding of the models needs. ``auto`` is exact if no run has more than ``exact_events``."""
    if method == "auto":
        method = "ssa" if all(expected_events(model, until) <= exact_events for model in models) else "tau"
    return min((Points(model, {}).choose_method(until, method) for model in models), key=lambda each: each.dt or 0)


def batches(points: Points, experiment: Experiment, first_run: int = 0) -> Iterator[tuple[Chunk, Arrays]]:
    """Each chunk with its paths, as ``(point, run, time)``."""
    model, times = points.model, experiment.times
    parts = chunks(len(points), experiment.runs, len(times) * (len(model.compartments) + len(model.transitions)))

    def run(part: Chunk) -> tuple[Chunk, Arrays]:
        first, count = first_run + part.runs.start, part.runs.stop - part.runs.start
        some = points if len(parts) == 1 else points[part.points]
        return part, some.run(experiment.method, times, count, experiment.seed, experiment.threads, first)

    return in_order(run, ((part,) for part in parts), len(parts), None, Message("engine.simulating"))
