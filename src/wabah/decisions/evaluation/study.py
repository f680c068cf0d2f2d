"""The evaluation of a whole table, within a budget of simulated periods, so that a seed repeats it on any machine."""

import numbers
from collections.abc import Iterable

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.decisions.evaluation.baseline import FEWEST_COUNTS, recent
from wabah.decisions.evaluation.places import evaluate_place, fatality_rate
from wabah.decisions.evaluation.results import Evaluation, InjectedOutbreak, PlaceEvaluation
from wabah.decisions.evaluation.trials import timeline
from wabah.engines.ensembles.streams import choose_seed
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.periods import PER_YEAR

SIZES = (2.0, 4.0)
RUNS, FEWEST_RUNS = 2000, 100
_LENGTHS = {"day": 14, "week": 8, "fortnight": 4, "month": 3, "quarter": 1, "year": 1}
_MOST_RUNS, _MOST_SIZES, _LARGEST, _LONGEST_YEARS = 1_000_000, 6, 1000, 3
_BUDGET = 60_000_000  # simulated periods of all places, outbreaks and runs
_LEAST_COST = 100  # a run costs at least as much as one of so many periods


def evaluate(
    found: Assessment,
    *,
    sizes: Iterable[float] | float | None = None,
    length: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
) -> Evaluation:
    """Every series. Unless ``runs`` is given, many places get fewer runs each, and very many are sampled."""
    seed, scale = choose_seed(seed), found.own.calendar.scale
    length = _LENGTHS[scale] if length is None else _whole(length, "length", 1, _LONGEST_YEARS * PER_YEAR[scale])
    runs = None if runs is None else _whole(runs, "runs", FEWEST_RUNS, _MOST_RUNS)
    order = [found.whole, *found.others]
    rows = [row for row in order if _has_enough(found, row)]
    if not rows:
        raise WabahError(Message("evaluation.too_few", n=FEWEST_COUNTS))
    outbreaks = _outbreaks(_sizes(sizes), length, fatal=any(fatality_rate(found, row) for row in rows))
    line = timeline(found, length)
    affordable = _BUDGET // (max(len(line.periods), _LEAST_COST) * (len(outbreaks) + 1))
    chosen = rows if runs else _sample(found, rows, max(2, affordable // FEWEST_RUNS))
    shared = int(np.clip(affordable // len(chosen) // FEWEST_RUNS * FEWEST_RUNS, FEWEST_RUNS, RUNS))
    work = {row: runs or (RUNS if row == rows[0] else shared) for row in chosen}
    places: list[PlaceEvaluation] = []
    with watcher().task(Message("evaluation.working")) as advance:
        done, total = 0, sum(work.values())
        for row, count in work.items():

            def part(share: float, done: int = done, count: int = count) -> None:
                advance((done + share * count) / total)

            places.append(evaluate_place(found, row, line, outbreaks, count, seed, part))
            done += count
    too_short, skipped = sorted(set(order) - set(rows)), sorted(set(rows) - set(chosen))
    return Evaluation(found, seed, outbreaks, tuple(places), tuple(too_short), tuple(skipped))


def false_alarms(found: Assessment, row: int, seed: int) -> PlaceEvaluation | None:
    """One series with no outbreak, which takes a moment; None if it has too few counts."""
    if not _has_enough(found, row):
        return None
    return evaluate_place(found, row, timeline(found, 1), (), RUNS, choose_seed(seed), lambda share: None)


def _has_enough(found: Assessment, row: int) -> bool:
    cases = found.own["cases"][row]
    return bool(np.isfinite(cases[recent(cases, found.own.calendar)]).sum() >= FEWEST_COUNTS)


def _sample(found: Assessment, rows: list[int], most: int) -> list[int]:
    """The first, and others spread evenly from the fewest cases to the most."""
    if len(rows) <= most:
        return rows
    totals = np.nansum(found.own["cases"], axis=1)
    ranked = sorted(rows[1:], key=totals.__getitem__)
    return [rows[0], *sorted(ranked[(2 * i + 1) * len(ranked) // (2 * most - 2)] for i in range(most - 1))]


def _outbreaks(sizes: list[float], length: int, *, fatal: bool) -> tuple[InjectedOutbreak, ...]:
    shapes = ("sudden", "gradual") if length > 2 else ("sudden",)
    deadly = [InjectedOutbreak("fatal", sizes[-1], length)] if fatal else []
    return (*(InjectedOutbreak(shape, size, length) for shape in shapes for size in sizes), *deadly)


def _sizes(given: Iterable[float] | float | None) -> list[float]:
    sizes = SIZES if given is None else list(given) if isinstance(given, Iterable) else [given]
    if not 0 < len(sizes) <= _MOST_SIZES or not all(isinstance(s, numbers.Real) and 1 < s <= _LARGEST for s in sizes):
        raise WabahError(Message("evaluation.bad_sizes", most=_MOST_SIZES, largest=_LARGEST))
    return sorted(set(map(float, sizes)))


def _whole(value: object, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        key = "evaluation.bad_runs" if name == "runs" else "evaluation.bad_length"
        raise WabahError(Message(key, low=low, high=high, value=repr(value)))
    return int(value)
