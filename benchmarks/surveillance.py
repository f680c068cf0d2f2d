"""Time and peak memory of `wabah klb` and `forecast` on 514 districts by ten years of weeks, and of `klb` on more.

Let nothing else run meanwhile. Each figure is of a whole command in a process of its own.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DISTRICTS, WEEKS = 514, 522
OUTPUTS = {
    "summary": ["klb"],
    "page": ["klb", "-o", "klb.html"],
    "JSON": ["klb", "--json"],
    "CSV": ["klb", "-o", "klb.csv"],
    "evaluation": ["klb", "--evaluate", "--seed=1"],
    "forecast": ["forecast", "--seed=1"],
}


def write_counts(path: Path, districts: int) -> None:
    """Seasonal, overdispersed counts with deaths and populations, a row for each district and week."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(1)
    people = rng.lognormal(12.7, 0.9, (districts, 1)).astype(int)
    season = np.exp(0.8 * np.sin(2 * np.pi * (np.arange(WEEKS) / 52.18 + 0.2 * rng.random((districts, 1)))))
    cases = rng.poisson(people * 2e-5 * season * rng.gamma(5, 0.2, season.shape))
    table = {
        "kabupaten": np.repeat([f"Kabupaten {number + 1}" for number in range(districts)], WEEKS),
        "minggu": np.tile(pd.date_range("2014-12-29", periods=WEEKS, freq="7D").strftime("%G-W%V"), districts),
        "kasus": cases.ravel(),
        "meninggal": rng.binomial(cases, 0.01).ravel(),
        "penduduk": people.repeat(WEEKS),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def measure(words: list[str], folder: str) -> tuple[float, float]:
    """Seconds and peak megabytes; the memory is NaN where the system does not tell it."""
    start, peak = time.perf_counter(), float("nan")
    command = [sys.executable, "-m", "wabah", *words, "counts.csv"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--write", type=Path, help="only write the counts to this file")
    parser.add_argument("--districts", type=int, default=DISTRICTS)
    options = parser.parse_args()
    if options.write:
        write_counts(options.write, options.districts)
        return
    print(f"{platform.platform()}, Python {platform.python_version()}; medians of {options.rounds}\n")
    print("| Districts | Output | Seconds | Peak MB |\n|---|---|---|---|")
    summaries = []
    for districts, outputs in ((options.districts, OUTPUTS), (10 * options.districts, ["summary"])):
        with tempfile.TemporaryDirectory() as folder:
            # In a process of its own, since a child's peak memory starts from its parent's.
            writing = [sys.executable, __file__, f"--write={Path(folder, 'counts.csv')}", f"--districts={districts}"]
            subprocess.run(writing, check=True)
            for name in outputs:
                rounds = [measure(OUTPUTS[name], folder) for _ in range(options.rounds)]
                seconds, peak = map(statistics.median, zip(*rounds, strict=True))
                summaries += [(seconds, peak)] if name == "summary" else []
                print(f"| {districts:,} | {name} | {seconds:.1f} | {peak:,.0f} |", flush=True)
    longer, larger = (large / small for small, large in zip(*summaries, strict=True))
    print(f"\nTen times the districts take {longer:.1f} times the time and {larger:.1f} times the memory.")


if __name__ == "__main__":
    main()
