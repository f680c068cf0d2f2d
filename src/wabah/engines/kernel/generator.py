"""xoshiro256++ in lanes. A lane's state is its column of the first four register rows.

xoshiro256++: Blackman and Vigna (2021), ACM Trans. Math. Softw. 47, article 36.
SplitMix64, for seeding: Steele, Lea and Flood (2014), ACM SIGPLAN Notices 49, 453.
"""

import numpy as np

from wabah.engines.kernel.compiling import inlined
from wabah.engines.kernel.simd import Array, Floats, Mask, Words, as_floats, as_words, where

STATE_ROWS = 4
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def seed_lane(words: Array, stride: int, lane: int, seed: int, run: int, cell: int) -> None:
    """Give a lane the stream of a run's cell, which depends on the seed and their numbers alone."""
    key = _mix(_mix(np.uint64(seed) + _GOLDEN) + np.uint64(run) * _GOLDEN) + np.uint64(cell * STATE_ROWS) * _GOLDEN
    for row in range(STATE_ROWS):
        key += _GOLDEN
        words[row * stride + lane] = _mix(key)


@inlined
def unit_of(seed: int, number: int) -> float:
    """One uniform number in (0, 1), apart from all the streams of that seed."""
    return (float(_mix(_mix(~np.uint64(seed)) + np.uint64(number) * _GOLDEN) >> np.uint64(12)) + 0.5) * 2.0**-52


def _rotate(x: Words, k: int) -> Words:
    return (x << k) | (x >> (64 - k))


def advance(state: list[Floats]) -> tuple[Floats, list[Floats]]:
    """A uniform number in (0, 1) for each lane, and the next state."""
    s0, s1, s2, s3 = map(as_words, state)
    bits = _rotate(s0 + s3, 23) + s0
    s2, s3 = s2 ^ s0, s3 ^ s1
    after = [as_floats(word) for word in (s0 ^ s3, s1 ^ s2, s2 ^ (s1 << 17), _rotate(s3, 45))]
    # The top 52 bits fill a float in [1, 2); the shift then leaves the midpoints of a grid, never 0 or 1.
    return as_floats((bits >> 12) | 0x3FF0000000000000) - (1 - 2.0**-53), after


def uniform(registers: Array, stride: int, i: int, mask: Mask = None) -> Floats:
    """A uniform number in (0, 1) for each of the lanes from ``i`` on. With a ``mask``, only its streams move on."""
    places = [row * stride + i for row in range(STATE_ROWS)]
    before = [registers.load(place) for place in places]
    u, after = advance(before)
    for place, old, new in zip(places, before, after, strict=True):
        registers.store(place, new if mask is None else where(mask, new, old))
    return u
