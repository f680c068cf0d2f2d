"""Runs whose whole paths are looked at, a chunk at a time, by one method for all that is compared."""

from collections.abc import Iterator

from wabah.base.messages import Message
from wabah.decisions.experiment import Experiment
from wabah.engines.chunks import Chunk, chunks, in_order
from wabah.engines.points import Arrays, Points
from wabah.model.definition import Model


def whole(model: Model) -> Model:
    """The model with its initial counts rounded, for a method that counts individuals."""
    return model.with_values({c: round(count) for c, count in model.initial_state.items() if not count.is_integer()})


def batches(points: Points, experiment: Experiment, first_run: int = 0) -> Iterator[tuple[Chunk, Arrays]]:
    """Each chunk with its paths, as ``(point, run, time)``."""
    model, times = points.model, experiment.times
    parts = chunks(len(points), experiment.runs, len(times) * (len(model.compartments) + len(model.transitions)))

    def run(part: Chunk) -> tuple[Chunk, Arrays]:
        first, count = first_run + part.runs.start, part.runs.stop - part.runs.start
        some = points if len(parts) == 1 else points[part.points]
        return part, some.run(experiment.method, times, count, experiment.seed, experiment.threads, first)

    return in_order(run, ((part,) for part in parts), len(parts), None, Message("engine.simulating"))
