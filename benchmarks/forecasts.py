"""Backtest scores of `wabah forecast` on public series, as the tables of docs/forecasts.md.

FOLDER holds the files that are named below. `--model` adds the mechanistic model and the blend, which takes minutes.
"""

import argparse
from pathlib import Path

import numpy as np

import wabah
from wabah.inference.forecasting.backtest import Backtest, origins_of, pooled
from wabah.inference.forecasting.results import METHODS
from wabah.inference.forecasting.selection import ORIGINS, compete

SEED = 1
OTHERS = {
    "Singapore, weekly": (["singapore_weekly.csv"], {"disease": "Dengue Fever"}),
    "San Juan, weekly": (["dengai_weekly.csv"], {"place": "sj"}),
    "Iquitos, weekly": (["dengai_weekly.csv"], {"place": "iq"}),
    "Jakarta, daily": (["jakarta_daily.csv"], {}),
    "Semarang, monthly": ([f"DataDBD_{year}.xlsx" for year in (2022, 2023, 2024)], {}),
    "Haiti, cholera, weekly": (["haiti_cholera_weekly.csv"], {}),
}
# Rounded: the fitted reporting fraction takes up the rest.
PEOPLE = {"Jember": 2.3e6, "INDONESIA": 270e6, "BALI": 4.3e6, "DKI JAKARTA": 10.5e6, "JAWA BARAT": 49e6}


def backtests(files: list[Path | str], **reading: str) -> list[Backtest]:
    return wabah.forecast(files, backtest=True, seed=SEED, **reading).backtests


def row(name: str, tests: list[Backtest]) -> None:
    scores = pooled(tests)
    floored = np.exp(np.mean([np.log(test.relative(np.maximum(test.persistence, 0))) for test in tests]))
    ratios = [f"{ratio:.3f}" for ratio in (scores["relative_wis"], floored, scores["relative_wis_seasonal"])]
    shares = [f"{scores[key]:.0%}" for key in ("coverage_50", "coverage_90", "fair_coverage_90")]
    print("|", " | ".join([name, f"{scores['forecasts']:,}", *ratios, *shares]), "|", flush=True)


def heading(first: str) -> None:
    columns = [first, "Forecasts", "vs persistence", "vs floored", "vs seasonal", "In 50%", "In 90%", "Fairly"]
    print("\n|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", help="a model with the population N, such as dengue")
    arguments = parser.parse_args()
    five = backtests(["jember"]) + backtests([arguments.folder / "opendengue_indonesia_monthly.csv"])
    heading("Series")
    for test in five:
        row(test.series.place, [test])
    row("All five", five)
    for name, (files, reading) in OTHERS.items():
        tests = backtests([arguments.folder / file for file in files], **reading)
        row(f"{name} ({len(tests)} series)" if len(tests) > 1 else name, tests)
    if arguments.model:
        model, contests = wabah.load(arguments.model), []
        heading("Method")
        for series in (test.series for test in five):
            contests.append(
                compete(model.with_values(N=PEOPLE[series.place]), series, origins_of(series, ORIGINS), SEED)
            )
            for method in METHODS:
                row(f"{series.place}, {method}", [contests[-1][method]])
        for method in METHODS:
            row(f"All five, {method}", [contest[method] for contest in contests])


if __name__ == "__main__":
    main()
