"""`wabah.forecast` on three panels of places, beside the first release, as the table of docs/forecasts.md.

FOLDER has the panels in `panels/` and the boundaries in `geo/`. Each forecast is made from a table that ends at its
origin. The release runs in a process of its own, from this repository's history or from `--release FOLDER`.
"""

import argparse
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import wabah

RELEASE, SEED = "bf7f9d7", 1
PANELS = {
    "Indonesia's provinces": ("indonesia_provinces.csv", "provinces.geojson"),
    "Yogyakarta's villages": ("yogyakarta_villages.csv", "yogyakarta_villages.geojson"),
    "Thailand's provinces": ("thailand_provinces.csv", None),
}
HISTORIES = {"All": None, "30 months": 30}
YEARS, APART, HORIZON, LEAST = 5, 5, 3, 24
WHOLE = "(whole area)"


def table_of(path: Path, earlier: bool) -> pd.DataFrame:
    table = pd.read_csv(path)
    table = table.rename(columns={table.columns[0]: "place", "month": "period"})
    return table[table["period"].isin(sorted(set(table["period"]))[: -12 * YEARS])] if earlier else table


def forecasts(table: pd.DataFrame, months: int | None, **options: object) -> dict:
    """By place and first period: the paths, and the chance of a KLB. It uses only what both versions have."""
    periods, found = sorted(set(table["period"])), {}
    for origin in range(len(periods) - HORIZON, max(len(periods) - 12 * YEARS, LEAST) - 1, -APART):
        known = table[table["period"].isin(periods[max(origin - (months or origin), 0) : origin])]
        for each in wabah.forecast(known, seed=SEED, **options).places:
            if each.periods[0] == periods[origin]:
                found[each.place, periods[origin]] = each.paths.astype(np.int32), each.klb.probability
    return found


def released(arguments: argparse.Namespace) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        cache = arguments.cache or Path(folder, "release.pickle")
        if not cache.exists():
            if not arguments.release:
                archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=Path(__file__).parents[1])
                tarfile.open(fileobj=io.BytesIO(archive)).extractall(folder, filter="data")  # noqa: SIM115
            source = os.environ | {"PYTHONPATH": str(arguments.release or Path(folder, "src"))}
            subprocess.run([sys.executable, __file__, *sys.argv[1:], "--write", cache], env=source, check=True)
        return pickle.loads(cache.read_bytes())[arguments.earlier]


def scores_of(table: pd.DataFrame, made: dict, keys: list) -> pd.DataFrame:
    """A row for each count that was forecast. The chance of a KLB and its outcome are in a forecast's first."""
    from wabah.inference.forecasting import scores

    record, rows = wabah.forecast(table[["place", "period", "cases"]], seed=SEED).outlook, []
    own = record.found.own
    for place, period in keys:
        (paths, chance), row, start = made[place, period], own.places.index(place), own.calendar.parse(period)
        observed = own["cases"][row, start - own.first :][:HORIZON]
        met = None
        if not np.isnan(observed).any():
            met = record.happened(row, record.chances(row, start, observed[None])).probability
        loss = scores.quantile_loss(scores.quantiles(paths), observed)
        covered = scores.fairly_covered(scores.ranks(paths, observed), 90)
        klb = [(chance, met), *[(None, None)] * (HORIZON - 1)]
        rows += [(place, *each, *pair) for *each, pair in zip(loss, covered, klb, strict=True)]
    return pd.DataFrame(rows, columns=["place", "loss", "covered", "chance", "met"]).dropna(subset="loss")


def compare(table: pd.DataFrame, release: dict, ours: dict) -> tuple[list[float], pd.DataFrame]:
    """The loss over the release's for the places and the whole area, then each version's coverage and Brier skill."""
    old, new = (scores_of(table, each, sorted(release.keys() & ours.keys())) for each in (release, ours))
    ratios = new.groupby("place")["loss"].sum() / old.groupby("place")["loss"].sum()
    places = new["place"] != WHOLE
    tested = places & old["chance"].notna() & new["chance"].notna() & new["met"].notna()
    skills = [1 - ((e["chance"] - e["met"]) ** 2).mean() / e["met"].var(ddof=0) for e in (new[tested], old[tested])]
    coverages = [each["covered"][places].mean() for each in (new, old)]
    return [np.exp(np.log(ratios.drop(WHOLE)).mean()), ratios[WHOLE], *coverages, *skills], new[tested]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--earlier", action="store_true", help="leave out the last five years, to work on the design")
    parser.add_argument("--release", type=Path, help="a folder that holds the release's package")
    parser.add_argument("--cache", type=Path, help="a file that keeps the release's forecasts")
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    tables = {name: table_of(arguments.folder / "panels" / f, arguments.earlier) for name, (f, _) in PANELS.items()}
    bare = {name: table[["place", "period", "cases"]] for name, table in tables.items()}
    if arguments.write:
        made = {(name, key): forecasts(bare[name], months) for name in PANELS for key, months in HISTORIES.items()}
        arguments.write.write_bytes(pickle.dumps({arguments.earlier: made}))
        return
    release = released(arguments)
    print("| Panel | History | Loss | With extras | Whole area | In 90% | Brier skill |\n" + "|---" * 7 + "|")
    ratios, chances = [], []
    for name, (_, shapes) in PANELS.items():
        for key, months in HISTORIES.items():
            plain, tested = compare(tables[name], release[name, key], forecasts(bare[name], months))
            boundaries = shapes and arguments.folder / "geo" / shapes
            rich, _ = compare(tables[name], release[name, key], forecasts(tables[name], months, boundaries=boundaries))
            ratios.append([plain[0], rich[0], plain[1]])
            chances.append(tested)
            losses = " | ".join(f"{ratio:.3f}" for ratio in ratios[-1])
            rest = "{:.1%} ({:.1%}) | {:.2f} ({:.2f})".format(*plain[2:])
            print(f"| {name} | {key} | {losses} | {rest} |", flush=True)
    print("| Geometric mean | |", " | ".join(f"{each:.3f}" for each in np.exp(np.log(ratios).mean(axis=0))), "| | |")
    every = pd.concat(chances)[["chance", "met"]].astype(float)
    bins = every.groupby(np.minimum(every["chance"] // 0.2, 4))
    print(bins.mean().assign(forecasts=bins.size()).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
