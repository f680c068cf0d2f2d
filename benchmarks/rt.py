"""The bias of `wabah.rt` and the coverage of its 90% intervals, on renewal epidemics with a known R; and its speed.

Each epidemic is drawn day by day, and summed to weeks or months. The truth of a window is its days' R, weighted by
their infectiousness. Every estimate is scored, flagged or not.
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy.stats import gamma

import wabah
from wabah.surveillance.whole_area import WHOLE_AREA

FLU, COVID, DENGUE = (2.6, 1.5), (6.5, 4), (18, 6)
LABELS = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m"}
SETTINGS = [("day", FLU, 84), ("week", FLU, 84), ("week", COVID, 182), ("week", DENGUE, 364), ("month", DENGUE, 731)]
START = "2007-01-01"  # a Monday


def weights(mean: float, sd: float) -> np.ndarray:
    """By quadrature, apart from the code under test: a day plus a gamma time, shared between the nearest days."""
    times = 1 + gamma.ppf((np.arange(20_000) + 0.5) / 20_000, ((mean - 1) / sd) ** 2, scale=sd**2 / (mean - 1))
    return np.array([np.maximum(1 - abs(times - day), 0).mean() for day in range(1, int(times[-1]) + 2)])


def epidemics(interval, numbers, level, count, random):
    """The daily cases and infectiousness of epidemics that were under way, at ``level`` cases a day, before day 0."""
    w = weights(*interval)[::-1]
    cases = np.hstack([random.poisson(level, (count, len(w))), np.zeros((count, len(numbers)))])
    pressure = np.zeros((count, len(numbers)))
    for day, number in enumerate(numbers):
        pressure[:, day] = cases[:, day : day + len(w)] @ w
        cases[:, day + len(w)] = random.poisson(number * pressure[:, day])
    return cases[:, len(w) :], pressure


def summed(daily: np.ndarray, scale: str) -> pd.DataFrame:
    labels = pd.date_range(START, periods=daily.shape[1]).strftime(LABELS[scale])
    return pd.DataFrame(daily.T, columns=[f"p{n}" for n in range(len(daily))]).groupby(labels).sum()


def tidy(counts: pd.DataFrame) -> pd.DataFrame:
    return counts.rename_axis(index="period", columns="place").unstack().rename("cases").reset_index()


def courses(days: int, mean: float) -> dict[str, tuple[np.ndarray, float, float | None]]:
    """R on each day, the first daily cases, and the size of negative binomial noise in the reports."""
    wave = np.exp(0.25 * np.sin(2 * np.pi * np.arange(days) / (20 * mean)))
    return {
        "R = 1": (np.full(days, 1.0), 20, None),
        "R = 1.3": (np.full(days, 1.3), 3, None),
        "R = 0.8": (np.full(days, 0.8), 2000, None),
        "wave": (wave, 10, None),
        "1.4, then 0.7": (np.repeat([1.4, 0.7], [days // 2, days - days // 2]), 3, None),
        "R = 1.3, noisy": (np.full(days, 1.3), 3, 10),
        "wave, noisy": (wave, 30, 10),
        "R = 1, noisy": (np.full(days, 1.0), 100, 10),
    }


def score(scale, interval, numbers, level, size, count, random) -> str:
    cases, pressure = epidemics(interval, numbers, level, count, random)
    counts = summed(cases, scale)
    if size:
        counts[:] = random.poisson(counts * random.gamma(size, 1 / size, counts.shape))
    window = 7 if scale == "day" else 1
    top, bottom = (summed(each, scale).rolling(window).sum() for each in (pressure * numbers, pressure))
    found = wabah.rt(tidy(counts), serial_interval=interval).to_frame()
    found = found.merge(tidy(top / bottom).rename(columns={"cases": "truth"}), on=["place", "period"])
    found = found[found["mean"].notna() & (found["place"] != WHOLE_AREA)]
    truth, verdict = found["truth"].round(9), found["verdict"]
    covered = [truth.between(found[f"{kind}q0.05"], found[f"{kind}q0.95"]).mean() for kind in ("", "widened_")]
    wrong = max(((verdict == "above") & (truth <= 1)).mean(), ((verdict == "below") & (truth >= 1)).mean())
    return f"{(found['q0.5'] / truth).median() - 1:+.1%} | {covered[0]:.0%} | {covered[1]:.0%} | {wrong:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epidemics", type=int, default=500)
    count, random = parser.parse_args().epidemics, np.random.default_rng(1)
    print("| Counts | Interval | Course | Median bias | `quantiles` cover | `widened` cover | Wrong side |")
    for scale, interval, days in SETTINGS:
        for name, course in courses(days, interval[0]).items():
            print(f"| {scale} | {interval} | {name} | {score(scale, interval, *course, count, random)} |")
    for scale, days in (("day", 365), ("week", 3640), ("month", 3653)):
        table = tidy(summed(random.poisson(5, (514, days)), scale))
        start = time.process_time()
        wabah.rt(table, serial_interval=DENGUE).to_frame()
        print(f"514 places, {len(table) // 514} {scale}s: {time.process_time() - start:.2f} CPU seconds")


if __name__ == "__main__":
    main()
