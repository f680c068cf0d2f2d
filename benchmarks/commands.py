"""Time whole commands, and show where their time goes. Let nothing else run meanwhile."""

import argparse
import compileall
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from workloads import towns

import wabah

LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "pandas", "xarray", "dask", "sympy", "matplotlib", "wabah")


def run(words: str, folder: str, *flags: str, **environment: str) -> tuple[float, str]:
    start = time.perf_counter()
    command = [sys.executable, *flags, "-m", "wabah", *words.split()]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, check=True, capture_output=True, text=True)
    return time.perf_counter() - start, done.stderr


def imports(words: str, folder: str) -> str:
    """The share of a command's time that each library takes to load, by Python's own account."""
    total, log = run(words, folder, "-X", "importtime")
    shares: Counter[str] = Counter()
    for microseconds, package in re.findall(r"import time: +(\d+) \|[ \d]+\| +(\w+)", log):
        shares[package if package in LIBRARIES else "others"] += int(microseconds) / 1e6 / total
    return ", ".join(f"{name} {share:.0%}" for name, share in [*shares.most_common(), ("work", 1 - shares.total())])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--every-model", action="store_true", help="time analyze on each bundled model")
    options = parser.parse_args()
    compileall.compile_dir(Path(wabah.__file__).parent, quiet=1)  # as an installation does
    analyses = [f"analyze {name}" for name in (wabah.models() if options.every_model else ["cholera"])]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "towns.toml").write_text(towns(20), encoding="utf-8")
        caches = {name: str(Path(folder, name)) for name in ("NUMBA_CACHE_DIR", "MPLCONFIGDIR")}
        print("| Command | Seconds |\n|---|--:|")
        print(f"| `wabah report cholera`, with empty caches | {run('report cholera', folder, **caches)[0]:.1f} |")
        run("report sir", folder)
        for words in (
            "check cholera",
            "simulate sir",
            "report cholera",
            *analyses,
            "analyze towns.toml",
            "brief jember",
        ):
            middle = statistics.median(run(words, folder)[0] for _ in range(options.rounds))
            print(f"| `wabah {words}` | {middle:.2f} |", flush=True)
        for words in ("simulate sir", "report cholera"):
            print(f"\nwabah {words}: {imports(words, folder)}")


if __name__ == "__main__":
    main()
