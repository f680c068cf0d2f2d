"""The brief's ranking of places on real panels, and its test of a trend on made-up counts: the tables of docs/brief.md.

FOLDER has the panels of `panels.py`. Each ranking is made from a table that ends at its origin.
"""

import argparse
import itertools
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from panels import APART, HORIZON, PANELS, SEED, YEARS, table_of

from wabah.decisions.policy.priorities import MOST_NAMED, STANDS_OUT, meets_any, rank_places, well_above
from wabah.inference.forecasting.analysis import outlook_of
from wabah.library.rules import DEFAULT_RULES
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.klb.rules import load_rules
from wabah.surveillance.periods import Calendar
from wabah.surveillance.reading.read import case_data
from wabah.surveillance.trends.direction import direction_of


def outcomes(path: Path, earlier: bool) -> pd.DataFrame:
    """A row for each place and origin, with what was forecast and what followed."""
    counts = case_data([table_of(path, earlier)[["place", "period", "cases"]]], {})
    rules, rows = load_rules(DEFAULT_RULES), []
    record = outlook_of(counts, rules, {}, SEED)
    own, last = record.found.own, len(counts.periods) - HORIZON
    for origin in range(last, max(last - 12 * YEARS, 24), -APART):
        ranking = rank_places(outlook_of(counts.as_of(counts.labels[origin - 1]), rules, {"looks_back": True}, SEED))
        for rank, each in enumerate(ranking.places):
            row = own.places.index(each.place)
            if np.isnan(seen := own["cases"][row, origin : origin + HORIZON]).any():
                continue
            met = bool(meets_any(record.chances(row, own.first + origin, seen[None]))[0])
            needed = met and seen.sum() >= well_above(each.usual, each.years)
            raw = max(share or 0 for share in each.ahead.klb.probabilities.values())
            rows.append((origin, rank, each.chance, raw, met, needed, max(seen.sum() - each.usual, 0)))
    return pd.DataFrame(rows, columns=["origin", "rank", "chance", "raw", "met", "needed", "excess"])


def ranking_table(folder: Path, earlier: bool) -> None:
    print("| Panel | Places | Number | Met a criterion | Needed action | Its forecast chance | Excess cases |")
    for name, (file, _) in PANELS.items():
        table = outcomes(folder / "panels" / file, earlier)
        first = table["rank"] < MOST_NAMED
        groups = {
            "Named": first & (table["chance"] >= STANDS_OUT),
            "First five": first,
            "The others": ~first,
            "First five by KLB chance": table.groupby("origin")["raw"].rank("first", ascending=False) <= MOST_NAMED,
        }
        for label, chosen in groups.items():
            mean = table[chosen].mean()
            shares = " | ".join(f"{mean[key]:.0%}" for key in ("met", "needed", "chance"))
            print(f"| {name} | {label} | {chosen.sum()} | {shares} | {mean['excess']:.1f} |", flush=True)


def quiet_table(runs: int) -> None:
    """Thirty places with 0.3 to 30 cases a week, a season that doubles them or none, and no outbreak."""
    print("| Weeks on record | Season | Places with a KLB chance over a half | Places that stand out |")
    random, rules, calendar = np.random.default_rng(SEED), load_rules(DEFAULT_RULES), Calendar("week")
    names, levels = tuple(f"Place {n}" for n in range(30)), np.geomspace(0.3, 30, 30)[:, None]
    for weeks, swing in itertools.product((40, 65, 160), (0, 0.35)):
        calls = []
        for _ in range(runs):
            mean = levels * np.exp(swing * np.sin(2 * np.pi * (np.arange(weeks) / 52.18 + random.random())))
            cases = random.negative_binomial(20, 20 / (20 + mean)).astype(float)
            counts = CaseData(names, calendar, calendar.containing(date(2015, 1, 5)), {"cases": cases})
            for each in rank_places(outlook_of(counts, rules, {}, SEED)).places:
                calls.append(((each.ahead.klb.probability or 0) > 0.5, each.chance >= STANDS_OUT))
        print(f"| {weeks} | {bool(swing)} | " + " | ".join(f"{share:.1%}" for share in np.mean(calls, axis=0)) + " |")


def trend_table(runs: int) -> None:
    """Four years of counts, with a dispersion of 0.05. A change is over the last four months or eight weeks."""
    print("| Counts | Scale | Mean | Rising | Falling | Beyond the season |")
    random = np.random.default_rng(SEED)
    for scale, year, width in (("month", 12, 4), ("week", 52, 8)):
        calendar, time = Calendar(scale), np.arange(4 * year)
        ramp = np.maximum(time - time[-width], 0) / (width - 1)
        shapes = {
            "Level": np.ones(len(time)),
            "Level, 40% of the last period reported": np.where(time == time[-1], 0.4, 1),
            "Tripling": 3**ramp,
            "Falling to a third": 3**-ramp,
            "The season's rise": np.exp(np.sin(2 * np.pi * (time - time[-width // 2]) / calendar.per_year)),
        }
        for name, shape in shapes.items():
            for level in (3, 30, 300):
                draws = random.negative_binomial(20, 20 / (20 + level * shape), (runs, 1, len(time))).astype(float)
                first = calendar.containing(date(2015, 1, 5))
                found = [
                    direction_of(CaseData(("",), calendar, first, {"cases": each}), date.today()) for each in draws
                ]
                calls = np.mean([(f.way == "rising", f.way == "falling", f.season == "beyond") for f in found], axis=0)
                print(f"| {name} | {scale} | {level} | " + " | ".join(f"{share:.1%}" for share in calls) + " |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="without it, made-up counts are used")
    parser.add_argument("--earlier", action="store_true", help="leave out the last five years")
    parser.add_argument("--runs", type=int, default=500)
    options = parser.parse_args()
    if options.folder:
        ranking_table(options.folder, options.earlier)
    else:
        quiet_table(max(1, options.runs // 50))
        trend_table(options.runs)
