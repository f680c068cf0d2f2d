"""Unknowns whose position is their value's rank under a prior."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.unknowns import Unknown
from wabah.model.priors import Prior

Source = Literal["file", "option", "range", "default"]
EDGE = 2.0**-53  # the positions nearest to 0 and 1
_WIDE = 10  # a range of this factor or more is even in the logarithm


class _Law(NamedTuple):
    """Functions of the two arguments and one more: the probabilities below and above a value, and their inverses."""

    below: Callable[..., Any]
    above: Callable[..., Any]
    from_below: Callable[..., Any]
    from_above: Callable[..., Any]


def _in_logs(law: _Law, *, arguments: bool) -> _Law:
    own: Callable[[float], Any] = math.log if arguments else float
    return _Law(
        lambda a, b, x: law.below(own(a), own(b), math.log(x) if x else -math.inf),
        lambda a, b, x: law.above(own(a), own(b), math.log(x) if x else -math.inf),
        lambda a, b, p: np.exp(law.from_below(own(a), own(b), p)),
        lambda a, b, p: np.exp(law.from_above(own(a), own(b), p)),
    )


_NORMAL = _Law(
    lambda a, b, x: special.ndtr((x - a) / b),
    lambda a, b, x: special.ndtr((a - x) / b),
    lambda a, b, p: a + b * special.ndtri(p),
    lambda a, b, p: a - b * special.ndtri(p),
)
_UNIFORM = _Law(
    lambda a, b, x: (x - a) / (b - a),
    lambda a, b, x: (b - x) / (b - a),
    lambda a, b, p: a + p * (b - a),
    lambda a, b, p: b - p * (b - a),
)
_LAWS = {
    "normal": _NORMAL,
    "lognormal": _in_logs(_NORMAL, arguments=False),
    "uniform": _UNIFORM,
    "loguniform": _in_logs(_UNIFORM, arguments=True),
    "gamma": _Law(
        lambda a, b, x: special.gammainc(a, b * x),
        lambda a, b, x: special.gammaincc(a, b * x),
        lambda a, b, p: special.gammaincinv(a, p) / b,
        lambda a, b, p: special.gammainccinv(a, p) / b,
    ),
    "beta": _Law(
        special.betainc,
        lambda a, b, x: special.betainc(b, a, 1 - x),
        special.betaincinv,
        lambda a, b, p: 1 - special.betaincinv(b, a, p),
    ),
}


@dataclass(frozen=True)
class Uncertain(Unknown):
    """The ``prior`` between ``low`` and ``high``, which may be infinite."""

    prior: Prior
    source: Source

    @cached_property
    def _tail(self) -> tuple[bool, float, float]:
        """Whether the probabilities are those above a value, which keep their digits there; and those of the ends."""
        law, arguments = _LAWS[self.prior.family], self.prior.arguments
        upper = law.below(*arguments, self.low) > 0.5
        start, end = (float((law.above if upper else law.below)(*arguments, x)) for x in (self.low, self.high))
        if not abs(end - start) > 0:
            raise WabahError(Message("posterior.no_mass", name=self.name, low=self.low, high=self.high))
        return upper, start, end

    def value(self, position: Any) -> Floats:
        law, (upper, start, end) = _LAWS[self.prior.family], self._tail
        share = np.clip(start + position * (end - start), 1e-300, 1 - EDGE)
        found = (law.from_above if upper else law.from_below)(*self.prior.arguments, share)
        return np.asarray(np.clip(found, self.low, self.high))

    @property
    def text(self) -> str:
        """As a model file would have it."""
        cut = (self.low, self.high) != self.prior.support
        return self.prior.text + (f", range = [{self.low:g}, {self.high:g}]" if cut else "")


def uncertain(name: str, prior: Prior, bounds: tuple[float, float], source: Source) -> Uncertain:
    low, high = max(bounds[0], prior.support[0]), min(bounds[1], prior.support[1])
    if not (low < high and prior.has_mass(low, high)):
        raise WabahError(Message("posterior.no_mass", name=name, low=bounds[0], high=bounds[1]))
    return Uncertain(name, low, high, math.nan, None, prior, source)


def prior_over(low: float, high: float) -> Prior:
    family = "loguniform" if 0 < _WIDE * low <= high else "uniform"
    return Prior(family, (low, high), f"{family}({low:g}, {high:g})")
