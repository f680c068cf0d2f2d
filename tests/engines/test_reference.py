"""The lane kernel against a plain Gillespie on the same streams."""

import itertools
import math

import numpy as np
import pytest
from small_models import build

import wabah

WORD = 2**64 - 1
GOLDEN = 0x9E3779B97F4A7C15


def mix(z):
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB & WORD
    return z ^ z >> 31


def xoshiro256pp(a, b, c, d):
    def rotate(x, k):
        return (x << k | x >> 64 - k) & WORD

    while True:
        yield rotate(a + d & WORD, 23) + a & WORD
        shifted, c, d = b << 17 & WORD, c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ shifted, rotate(d, 45)


def stream(seed, run):
    key = mix(mix(seed + GOLDEN & WORD) + run * GOLDEN & WORD)
    words = xoshiro256pp(*(mix(key + i * GOLDEN & WORD) for i in (1, 2, 3, 4)))
    return (((word >> 12) + 0.5) / 2**52 for word in words)


def gillespie(state, rates, changes, times, uniforms):
    state, counts, now, rows = np.array(state), np.zeros(len(changes), dtype=int), 0.0, []
    while len(rows) < len(times):
        totals = list(itertools.accumulate(rates(*state.tolist())))
        now += -math.log(next(uniforms)) / totals[-1] if totals[-1] else math.inf
        while len(rows) < len(times) and times[len(rows)] < now:
            rows.append([*state, *counts])
            counts[:] = 0
        target = next(uniforms) * totals[-1]
        for j in [j for j, total in enumerate(totals) if target < total][:1]:
            state += changes[j]
            counts[j] += 1
    return rows


def test_the_reference_generator_gives_the_published_sequence():
    assert list(itertools.islice(xoshiro256pp(1, 2, 3, 4), 4)) == [
        41943041,
        58720359,
        3588806011781223,
        3591011842654386,
    ]
    assert mix(GOLDEN) == 0xE220A8397B1DCDAF


PAIRS = list(itertools.permutations(range(8), 2))
CASES = {
    "sir": (
        build(["S -> I: 0.6 * S * I / 100", "I -> R: 0.2 * I"], S=97, I=3, R=0),
        lambda s, i, r: [0.6 * s * i / 100, 0.2 * i],
        [(-1, 1, 0), (0, -1, 1)],
    ),
    "guards and functions": (
        build(["-> A: 3 + sqrt(B)", "2 A -> B: 1.5", "B -> : B^1.5 / (1 + exp(-A))", "A + B -> A: 0.3"], A=1, B=0),
        lambda a, b: [3 + math.sqrt(b), 1.5 * (a >= 2), b**1.5 / (1 + math.exp(-a)), 0.3 * (a >= 1 and b >= 1)],
        [(1, 0), (-2, 1), (0, -1), (0, -1)],
    ),
    "many transitions": (
        build([f"X{i} -> X{j}: {(i + j) / 400} * X{i}" for i, j in PAIRS], **{f"X{i}": i for i in range(8)}),
        lambda *x: [(i + j) / 400 * x[i] for i, j in PAIRS],
        [np.eye(8, dtype=int)[j] - np.eye(8, dtype=int)[i] for i, j in PAIRS],
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", [0, 2**63 - 1])
def test_the_kernel_matches_it_event_for_event(case, seed):
    model, rates, changes = CASES[case]
    runs = wabah.simulate(model, until=30, every=0.5, runs=300, method="ssa", seed=seed, threads=2)
    ours = runs.to_dataarray().transpose("run", "time", "variable").values
    start = [int(count) for count in model.initial_state.values()]
    for run in (*range(20), 128, 299):
        np.testing.assert_array_equal(
            ours[run], gillespie(start, rates, changes, runs["time"].values, stream(seed, run))
        )
