"""A target's figure at any values of some parameters: from the theory, the ODE, or runs on the same streams."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.intervals import share_interval
from wabah.base.messages import Message, sentences
from wabah.base.progress import Advance, part_of, watcher
from wabah.decisions.outcomes import Floats, outcomes
from wabah.decisions.rehearsal import Rehearsal
from wabah.decisions.sparse_figures import theory_of
from wabah.decisions.thresholds.axes import Axis
from wabah.decisions.thresholds.readings import Readings
from wabah.decisions.thresholds.targets import OF_THE_PATH, Target, formulas
from wabah.engines.batches.chunks import Experiment
from wabah.engines.batches.points import Arrays, Points
from wabah.engines.ensembles.outbreaks import count_outbreaks, count_outbreaks_at
from wabah.engines.ensembles.streams import choose_seed
from wabah.engines.expressions.function import Function
from wabah.engines.pilot import common_method
from wabah.engines.planning import Method, horizon, positive_count, require_method, whole
from wabah.model.definition import OUTBREAK_CASES, Model
from wabah.model.expression import TIME, names_in
from wabah.model.fractions import as_shares
from wabah.model.strata.naming import START, as_given
from wabah.theory.budget import require_searchable

RUNS, _FIRST_RUNS, _MOST_RUNS = 1000, 128, 100_000
_RARE_RUNS = 20  # by default, at least this many runs are expected on the rarer side of the level
_EVENTS = 10_000  # the most in an exact run: a search makes some tens of thousands of runs
_ODE = Method("ode", tolerance=1e-9)
_ODE_STEPS, _RUN_STEPS = 2000, 200  # output times for a peak or a duration


@dataclass(frozen=True, kw_only=True)
class Setting:
    """How a figure was obtained. What played no part is None."""

    until: float | None = None
    method: str | None = None
    runs: int | None = None
    seed: int | None = None
    cases: int | None = None


class Objective:
    """Reads ``target`` at points along ``axes``. Where the model is invalid it reads NaN, and keeps the ``fault``."""

    def __init__(
        self,
        model: Model,
        target: Target,
        axes: Sequence[Axis],
        *,
        until: float | None = None,
        method: str = "auto",
        runs: int | None = None,
        seed: int | None = None,
        cases: int | None = None,
        threads: int | None = None,
    ) -> None:
        require_method(method)
        self.model, self.target, self.axes, self.names = model, target, axes, [axis.name for axis in axes]
        self.fault, self.setting = "", Setting()
        self.resolution = 0.0  # of a figure that is one of the output times
        self.interpolated = False  # whether an extinction probability was read between whole initial counts
        self.together = False  # whether the points of a reading are alike enough to share a method and a tape
        self._threads = None if threads is None else positive_count("threads", threads)
        self._advance: Advance = lambda share: None
        self._expected, self._done, self._early = 1, 0.0, target.kind == "outbreak" and method == "auto"
        seed, runs = choose_seed(seed), None if runs is None else positive_count("runs", runs)
        cases = OUTBREAK_CASES if cases is None else positive_count("cases", cases)
        self.theory, self._until, self._cases = theory_of(model), until, cases
        if target.theoretical:
            return
        require_searchable(as_given(model), Message("entries.threshold_mend"))
        until = horizon(model, until)
        if target.simulated:
            if method == "ode":
                raise WabahError(Message("threshold.chance_by_ode"))
            rare = min(target.level or 0.5, 1 - (target.level or 0.5))
            runs = runs or max(RUNS, min(_MOST_RUNS, round(_RARE_RUNS / rare)))
            self._method = Method("auto") if self._early else common_method(self._ends(), until, method, budget=_EVENTS)
            counted = cases if target.kind == "outbreak" else None
            self.setting = Setting(until=until, method=self._method.name, runs=runs, seed=seed, cases=counted)
        else:
            self._method, self.setting = _ODE, Setting(until=until, method="ode")
        expanded = model.expand(formulas(model, target), [*self.names, *model.set_by_events])
        self._inputs = names_in(*expanded)
        self._condition = Function(expanded, self._inputs)
        steps = (_RUN_STEPS if target.simulated else _ODE_STEPS) if set(OF_THE_PATH) & set(self._inputs) else 1
        self._times = np.linspace(0, until, steps + 1)
        self.resolution = until / steps if {"peak_time", "duration"} & set(self._inputs) else 0.0

    @cached_property
    def rehearsal(self) -> Rehearsal:
        return Rehearsal(self.model, None if self._until is None else horizon(self.model, self._until), self._cases)

    def _ends(self) -> list[Model]:
        models = [self.model]
        for axis in self.axes:
            for end in (axis.low, axis.high):
                try:
                    models.append(self.model.with_values({axis.name: end}))
                except WabahError:
                    continue  # the search itself will tell
        return models

    def deciding(self, values: Mapping[str, float]) -> "Objective":
        """That of the one model on which an answer at ``values`` rests."""
        return self

    def reseed(self) -> None:
        """Use other streams from here on, so that a choice is not judged by the runs that made it."""
        if self.setting.seed is not None:
            self.setting = replace(self.setting, seed=self.setting.seed ^ 2**62)

    @contextmanager
    def working(self, expected: int) -> Iterator[None]:
        """Show the block's readings as one task of about ``expected`` points."""
        with watcher().task(Message("threshold.searching")) as self._advance:
            self._expected, self._done = expected, 0.0
            yield
        self._advance = lambda share: None

    def refusal(self) -> WabahError:
        """Why there is no figure anywhere."""
        mend = Message("threshold.other_target") if self.target.theoretical and self.model.cases else ""
        return WabahError(Message("threshold.nowhere", target=self.target.text), self.fault, mend)

    def __call__(self, points: Floats, *, all_runs: bool = False) -> Readings:
        """``points`` has a row for each point and a column for each axis.

        Unless ``all_runs`` are asked for, a point stops after its first runs if they leave no doubt of its side.
        """
        share = (1 - self._done) * -math.expm1(-2 * len(points) / self._expected)
        with part_of(self._advance, self._done, 0), np.errstate(invalid="ignore"):
            figure, low, high, level, met = self._guarded(points, all_runs)
            readings = Readings.of(figure, low, high, level, met > 0)
        self._done += share
        self._advance(self._done)
        return readings

    def _guarded(self, points: Floats, all_runs: bool) -> Floats:
        try:
            return self._read(dict(zip(self.names, points.T, strict=True)), all_runs)
        except WabahError as error:
            if len(points) > 1:
                return np.hstack([self._guarded(half, all_runs) for half in np.array_split(points, 2)])
            self.fault = self.fault or sentences(*error.args)
            return np.full((5, 1), np.nan)

    def _read(self, values: dict[str, Floats], all_runs: bool) -> Floats:
        """Rows of the figure, its interval, the level, and whether the target is met."""
        target = self.target
        if target.kind == "ode":
            met, figure, level = self._run(Points(self.model, values), range(1))
            return np.array([figure, figure, figure, level, met])
        if target.theoretical:
            found = self.theory.many(values, extinction=target.kind == "extinction")
            figure = low = high = np.array([getattr(each, target.kind) for each in found])
            if target.kind == "extinction":
                figure = low = high = np.exp([each.log_extinction for each in found])
                self.interpolated |= any(math.isnan(each.extinction) for each in compress(found, ~np.isnan(figure)))
            if not self.fault and np.isnan(figure).any():
                self.fault = found[np.isnan(figure).argmax()].reason
        else:
            figure, low, high = self._chances(Points(self.model, values), all_runs)
        level = np.full(len(figure), target.level)
        return np.array([figure, low, high, level, figure < level if target.below else figure >= level])

    def _chances(self, points: Points, all_runs: bool) -> Floats:
        most, level = self.setting.runs or 1, self.target.level or 0
        first = most if all_runs else min(most, max(_FIRST_RUNS, most // 8))
        counts, runs = self._count(points, range(first)), np.full(len(points), first)
        bounds = np.array([share_interval(int(count), first, 0.9999) for count in counts])
        if first < most and (doubtful := (bounds[:, 0] <= level) & (level <= bounds[:, 1])).any():
            counts[doubtful] += self._count(points[doubtful], range(first, most))
            runs[doubtful] = most
        return np.array([(k / n, *share_interval(int(k), int(n))) for k, n in zip(counts, runs, strict=True)]).T

    def _count(self, points: Points, runs: range) -> Floats:
        """How many of these runs meet the condition, or become an outbreak, at each point."""
        if not self._early:
            return np.array(self._run(points, runs)[0])
        asked: dict[str, Any] = {key: vars(self.setting)[key] for key in ("cases", "until", "seed")}
        asked |= {"runs": len(runs), "first_run": runs.start, "threads": self._threads}
        if self.together:
            counts, method = count_outbreaks_at(points, **asked)
        else:
            found = [count_outbreaks(whole(points.model_at(point)), **asked) for point in range(len(points))]
            counts, method = np.array([each.reached.sum() for each in found]), max(each.method for each in found)
        self.setting = replace(self.setting, method="tau" if "tau" in (method, self.setting.method) else "ssa")
        return counts.astype(np.float64)

    def _run(self, points: Points, runs: range) -> Floats:
        """The condition and its two sides, each summed over the runs of each point."""
        each = self.setting
        experiment = Experiment(
            method=self._method, times=self._times, runs=len(runs), seed=each.seed or 0, threads=self._threads
        )
        sums = np.zeros((3, len(points)))
        for part, paths in replace(experiment, first_run=runs.start).map(Experiment.paths, points):
            found = outcomes(self.model, paths, self._times, each.cases or OUTBREAK_CASES)
            if self.target.kind == "outbreak":
                sums[0, part.points] += found["outbreak"].sum(axis=1)
                continue
            shape = next(iter(paths.values())).shape[:2]
            found |= {name: column[part.points, None] for name, column in points.values.items()}
            known = found | self._of_the_run(points, part.points, paths)
            inputs = np.array([np.broadcast_to(known[name], shape).ravel() for name in self._inputs], dtype=np.float64)
            results = self._condition(inputs.reshape(len(self._inputs), math.prod(shape)))
            sums[:, part.points] += results.reshape(3, *shape).sum(axis=2)
        return sums

    def _of_the_run(self, points: Points, rows: slice, paths: Arrays) -> Arrays:
        """The model's own names come last, and so win."""
        model = self.model
        initial = as_shares(model, points.starts_under(self._method))
        starts = {name + START: initial[name][rows, None] for name in model.compartments}
        ends = {name: path.sum(axis=2) if name in model.transitions else path[..., -1] for name, path in paths.items()}
        return starts | ends | {TIME: self._times[-1:]}
