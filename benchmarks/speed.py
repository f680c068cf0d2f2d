"""Time exact simulation beside its peers, in the same run. Let nothing else run meanwhile."""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import peers
from workloads import WORKLOADS, Workload, ring

# Runs in one timing: ours, rebop's, and the slower peers'.
RUNS = {"W1": (8192, 800, 80), "W2": (2048, 150, 30), "W3": (256, 10, 3), "W4": (128, 2, 1)}
# Numba's settings for a processor that has AVX2 and no AVX-512.
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+lzcnt"}

Contestant = tuple[int, Callable[[int], object]]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(rounds: int, *contestants: Contestant) -> list[list[float]]:
    """Each one's runs a second, round by round. They take turns, so a change in the machine's speed meets them all."""
    timings = [[runs / seconds(partial(work, runs)) for runs, work in contestants] for _ in range(rounds)]
    return [list(column) for column in zip(*timings, strict=True)]


def ratio(ours: list[float], theirs: list[float], digits: int = 1) -> str:
    return f"{statistics.median(a / b for a, b in zip(ours, theirs, strict=True)):,.{digits}f}"


def rate(timings: list[float]) -> str:
    middle = statistics.median(timings)
    return f"{middle:,.{int(middle < 100)}f}"


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---|" + "--:|" * (len(cells) - 1))


def peer(make: Callable[[Workload], peers.Runs], workload: Workload) -> Callable[[int], object]:
    return partial(make(workload), name=next(iter(workload.model.compartments)))


def check_twins(workload: Workload, makers: list[Callable[[Workload], peers.Runs]]) -> None:
    """A peer that simulated another model would make its ratio meaningless."""
    name = list(workload.model.compartments)[2]
    ours = workload.ours(RUNS[workload.name][0])[name][:, -1]
    for make in makers:
        theirs = statistics.median_high(make(workload)(3, name))
        if not ours.min() - 2 * ours.std() <= theirs <= ours.max() + 2 * ours.std():
            sys.exit(f"{make.__name__} ends {workload.name} with {name} = {theirs}, far from all our runs.")


def beside_peers(rounds: int) -> None:
    makers = [cache(make) for make in (peers.rebop_core, peers.roadrunner, peers.gillespy2)]
    heading("Runs a second", "`ssa`", "rebop", "× rebop", "× libroadrunner", "× GillesPy2", "`tau` × rebop")
    for workload in WORKLOADS:
        check_twins(workload, makers)
        many, some, few = RUNS[workload.name]
        theirs = [(runs, peer(make, workload)) for runs, make in zip((some, few, few), makers, strict=True)]
        ours, *others, tau = race(rounds, (many, workload.ours), *theirs, (2048, partial(workload.ours, method="tau")))
        row(
            workload.name,
            rate(ours),
            rate(others[0]),
            *(ratio(ours, each) for each in others),
            ratio(tau, others[0], 0),
        )


def beside_rebop(rounds: int) -> None:
    heading("Runs a second", "`ssa`", "rebop", "× rebop")
    for workload in WORKLOADS:
        many, some, _ = RUNS[workload.name]
        ours, theirs = race(rounds, (many, workload.ours), (some, peer(peers.rebop_core, workload)))
        row(workload.name, rate(ours), rate(theirs), ratio(ours, theirs))


def without_avx512(rounds: int) -> None:
    print("\nCompiled for AVX2:", flush=True)
    subprocess.run([sys.executable, __file__, "rebop", "--rounds", str(rounds)], env=os.environ | AVX2, check=True)


def few_runs_and_large_models(rounds: int) -> None:
    heading("Runs a second", "`ssa`", "rebop", "× rebop", "First call × rebop")
    for label, workload, runs, sparse in (
        ("One run of W3", WORKLOADS[2], 1, None),
        ("One run of the ring", ring(), 1, True),
        ("64 runs of the ring", ring(), 64, True),
    ):
        first = runs / seconds(partial(workload.ours, runs))
        ours, theirs = race(
            rounds, (runs, workload.ours), (1, peer(partial(peers.rebop_core, sparse=sparse), workload))
        )
        row(label, rate(ours), rate(theirs), ratio(ours, theirs), ratio([first] * rounds, theirs))


def scaling(rounds: int) -> None:
    rounds *= 3  # these ratios are near their limits, so noise matters more
    heading("Speed against one thread", "Two threads")
    for workload in WORKLOADS:
        runs = RUNS[workload.name][0] // 2
        one, two = race(rounds, (runs, workload.ours), (2 * runs, partial(workload.ours, threads=2)))
        row(workload.name, ratio(two, one, 2))
    heading("Ten times as many", "Time grows by")
    small = WORKLOADS[0]
    large = replace(small, model=small.model.with_values(N=100_000, I=100))
    base, more, larger = race(rounds, (2048, small.ours), (20480, small.ours), (2048, large.ours))
    row("Runs of W1", ratio([10 * each for each in base], more))
    row("Events in a run of W1", ratio(base, larger))


PARTS = {
    "peers": beside_peers,
    "avx2": without_avx512,
    "single": few_runs_and_large_models,
    "scaling": scaling,
    "rebop": beside_rebop,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, help="by default all but the last, which 'peers' includes")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    WORKLOADS[0].ours(8)  # compiles the kernel, if need be
    python = statistics.median(seconds(lambda: sum(range(10**7))) for _ in range(3))
    print(f"Python {platform.python_version()} on {platform.machine()}; sum(range(10**7)) takes {python:.2f} s")
    for part in [options.part] if options.part else list(PARTS)[:-1]:
        PARTS[part](options.rounds)


if __name__ == "__main__":
    main()
