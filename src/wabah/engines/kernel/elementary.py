"""Elementary functions as polynomials, accurate to the last digits. A call to the C library would take one lane."""

import math

from wabah.engines.kernel.simd import FLOATS, Floats, absolute, as_floats, as_words, floor, multiply_add, traced, where

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_PI_HIGH, _PI_LOW = 3.1415926534682512, 1.2154201013012384e-10
_LN2 = math.log(2)
# 2 atanh(s) / s in powers of s², fitted at Chebyshev nodes: as exact as two more terms of its series.
_ATANH = (
    2.0, 0.666666666666667, 0.39999999999899505, 0.28571428625975487,
    0.2222221113479508, 0.18182889125261723, 0.15331721600556042, 0.14616449685043406,
)  # fmt: skip
_EXP = tuple(1 / math.factorial(k) for k in range(14))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(12))
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS = 0x3FF0000000000000
_WHOLE_BITS = 0x4330000000000000  # 2^52, whose lowest bits count in ones


def _polynomial(coefficients: tuple[float, ...], x: Floats) -> Floats:
    """Estrin's scheme: terms are joined in pairs, which keeps the chain of dependent steps short."""
    terms = list(coefficients)
    while len(terms) > 1:
        pairs = [multiply_add(high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


@traced(FLOATS)
def log(x: Floats) -> Floats:
    """The logarithm of a positive, normal number: x = 2^e m, and log m = 2 atanh((m - 1) / (m + 1))."""
    shifted = as_words(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    exponent = as_floats((shifted >> 52) | _WHOLE_BITS) - (2.0**52 + 1023)
    mantissa = as_floats((shifted & 0x000FFFFFFFFFFFFF) + _SQRT_HALF_BITS)
    s = (mantissa - 1) / (mantissa + 1)
    return multiply_add(s, _polynomial(_ATANH, s * s), exponent * _LN2)


@traced(FLOATS)
def log1p(x: Floats) -> Floats:
    """log(1 + x), with the rounding of 1 + x made good."""
    rounded = 1 + x
    return log(rounded) + (x - (rounded - 1)) / rounded


def _two_to(exponent: Floats) -> Floats:
    return as_floats(as_words(exponent + (2.0**52 + 1023)) << 52)


@traced(FLOATS)
def exp(x: Floats) -> Floats:
    x = where(x < -750, -750, where(x > 750, 750, x))
    n = floor(multiply_add(x, 1 / _LN2, 0.5))
    half = floor(n * 0.5)  # two factors, so that the result may overflow or underflow while they do not
    return _polynomial(_EXP, x - n * _LN2_HIGH - n * _LN2_LOW) * _two_to(half) * _two_to(n - half)


def sine(x: Floats, phase: Floats) -> Floats:
    """sin(x + phase * pi). Past a million, its error is that of the last digit of x."""
    n = floor(multiply_add(x, 1 / math.pi, phase + 0.5))
    r = x - (n - phase) * _PI_HIGH - (n - phase) * _PI_LOW
    value = r * _polynomial(_SIN, r * r)
    # Where the true value rounds to 1, the polynomial may miss it; near there, it may pass it.
    crest = (absolute(r) > math.pi / 2 - 1e-8) | (absolute(value) > 1)
    value = where(crest, where(r > 0, 1, -1), value)
    return where(floor(n * 0.5) * 2 == n, value, 0 - value)
