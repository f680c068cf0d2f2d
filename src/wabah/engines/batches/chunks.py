"""Large work as chunks that fit in memory. They are the same whatever runs them, so that the result is too."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wabah.base.messages import Message
from wabah.base.progress import Advance, part_of, watcher
from wabah.engines.batches.cluster import connected, on_workers
from wabah.engines.batches.points import Arrays, Floats, Points
from wabah.engines.planning import Method
from wabah.model.definition import OUTBREAK_CASES

Result = TypeVar("Result")
Work = Callable[["Experiment", Points, slice], Result]

CHUNK_VALUES = 5_000_000  # 40 MB


class Chunk(NamedTuple):
    points: slice
    runs: slice


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """How each point is run. Run k has the same stream at every point."""

    method: Method
    times: Floats
    runs: int
    seed: int
    first_run: int = 0
    cases: int = OUTBREAK_CASES
    threads: int | None = None

    def chunks(self, points: Points, most_runs: int = CHUNK_VALUES, variables: int | None = None) -> list[Chunk]:
        """Whole points where their runs fit in one chunk, and otherwise each point's runs in parts."""
        variables = variables or len(points.model.compartments) + len(points.model.transitions)
        most = max(1, min(most_runs, CHUNK_VALUES // (len(self.times) * variables)))
        together = max(1, most // self.runs)
        return [
            Chunk(slice(point, min(point + together, len(points))), slice(run, min(run + most, self.runs)))
            for point in range(0, len(points), together)
            for run in range(0, self.runs, most)
        ]

    def paths(self, points: Points, runs: slice) -> Arrays:
        """These runs of each point, as ``(point, run, time)``."""
        first = self.first_run + runs.start
        return points.run(self.method, self.times, runs.stop - runs.start, self.seed, self.threads, first)

    def map(
        self, work: Work[Result], points: Points, client: Any = None, chunks: Sequence[Chunk] | None = None
    ) -> Generator[tuple[Chunk, Result], None, None]:
        """Each chunk, with what ``work`` makes of its points and runs."""
        chunks = self.chunks(points) if chunks is None else chunks
        settings = self if client is None else replace(self, threads=self.threads or 1)  # a worker has its own threads
        everyone = slice(0, len(points))
        tasks = ((settings, points if rows == everyone else points[rows], runs) for rows, runs in chunks)
        with closing(in_order(work, tasks, len(chunks), client, Message("engine.simulating"))) as results:
            yield from zip(chunks, results, strict=True)

    def gather(self, work: Work[Arrays], points: Points, client: Any = None, most_runs: int = CHUNK_VALUES) -> Arrays:
        """The arrays that ``work`` makes of each chunk, put together as ``(point, run, ...)``."""
        whole = Arrays()
        for chunk, arrays in self.map(work, points, client, self.chunks(points, most_runs)):
            for key, values in arrays.items():
                if key not in whole:
                    whole[key] = np.empty((len(points), self.runs, *values.shape[2:]), values.dtype)
                whole[key][chunk] = values
        return whole


def in_order(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], count: int, client: Any, label: str
) -> Generator[Result, None, None]:
    """``function(*task)`` for each of ``count`` tasks, as one piece of work called ``label``.

    With a ``client``, which is anything that ``connected`` takes, its workers do the tasks.
    """
    with connected(client) as cluster, watcher().task(label) as advance:
        if cluster is None:
            yield from _here(function, tasks, count, advance)
        else:
            with closing(on_workers(cluster, function, tasks, lambda done: advance(done / count))) as results:
                yield from results


def _here(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], count: int, advance: Advance
) -> Iterator[Result]:
    for done, task in enumerate(tasks):
        with part_of(advance, done / count, 1 / count):
            result = function(*task)
        advance((done + 1) / count)
        yield result
