"""Prior distributions, as a model file or the command line writes them: ``lognormal(log(0.5), 0.5)``."""

import math
import re
from dataclasses import dataclass

from wabah.base.errors import suggestion
from wabah.base.messages import Message
from wabah.model.arithmetic import evaluate
from wabah.model.expression import Expr, names_in, walk
from wabah.model.limits import MAX_PRIOR
from wabah.model.operators import DRAWS, OF_STRATA
from wabah.model.parsing import parse_arguments
from wabah.model.problems import Mistake, quoted
from wabah.model.selections import NAME

FAMILIES = {
    "normal": ("mean", "sd"),
    "lognormal": ("meanlog", "sdlog"),
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "gamma": ("shape", "rate"),
    "beta": ("a", "b"),
}
_POSITIVE = {"normal": (1,), "lognormal": (1,), "uniform": ()}  # which arguments must be; of the others, both
_LEAST_LOG_MASS = math.log(1e-15)  # less is lost in a difference of two cumulative probabilities


@dataclass(frozen=True)
class Prior:
    """One of the FAMILIES with its arguments, and the ``text`` that it was read from."""

    family: str
    arguments: tuple[float, float]
    text: str

    @property
    def support(self) -> tuple[float, float]:
        """Before any ``range`` truncates it."""
        if self.family in ("uniform", "loguniform"):
            return self.arguments
        return {"normal": (-math.inf, math.inf), "beta": (0.0, 1.0)}.get(self.family, (0.0, math.inf))

    def supports(self, value: float) -> bool:
        low, high = self.support
        return low <= value <= high if self.family in ("uniform", "loguniform") else low < value < high

    def scaled(self, factor: float) -> "Prior | None":
        """That of the value times a positive factor. No family has that of a beta."""
        a, b = self.arguments
        if self.family == "beta":
            return None
        others = {"lognormal": (a + math.log(factor), b), "gamma": (a, b / factor)}
        a, b = others.get(self.family, (a * factor, b * factor))
        return Prior(self.family, (a, b), f"{self.family}({a!r}, {b!r})")

    def has_mass(self, low: float, high: float) -> bool:
        """Whether a range leaves it more probability than floating point loses."""
        low, high = max(low, self.support[0]), min(high, self.support[1])
        return low < high and self._log_tail(low, high) > _LEAST_LOG_MASS

    def _log_tail(self, low: float, high: float) -> float:
        """A Chernoff bound on the log probability beyond the range's point that is nearest to the centre."""
        a, b = self.arguments
        if self.family in ("normal", "lognormal"):
            if self.family == "lognormal":
                low, high = math.log(low) if low else -math.inf, math.log(high)
            z = (min(max(a, low), high) - a) / b
            return -z * z / 2
        if self.family == "gamma" and not low <= a / b <= high:
            x = low if a / b < low else high
            return a * (1 + math.log(x) + math.log(b) - math.log(a)) - b * x
        if self.family == "beta" and not low <= (mean := a / (a + b)) <= high:
            x, whole = low if mean < low else high, math.log(a + b)
            return a * (math.log(x) + whole - math.log(a)) + b * (math.log1p(-x) + whole - math.log(b))
        return 0.0


def read_prior(text: object) -> Prior:
    if isinstance(text, str) and len(text) > MAX_PRIOR:
        raise Mistake(Message("priors.too_long", limit=MAX_PRIOR))
    if not isinstance(text, str) or not (call := re.fullmatch(rf"\s*({NAME})\s*(\(.*)", text, re.S)):
        forms = list(map(_form, FAMILIES))
        raise Mistake(Message("priors.not_a_prior", value=quoted(text)), Message("priors.forms", forms=forms))
    if (family := call[1]) not in FAMILIES:
        raise Mistake(Message("priors.unknown_family", name=family), suggestion(family, FAMILIES))
    form = Message("model.write", text=_form(family))
    if re.search(r"[^\W\d]\s*=(?!=)", call[2]):
        raise Mistake(Message("priors.named_arguments"), form)
    if len(given := parse_arguments(call[2], 2)) != 2:
        raise Mistake(Message("model.argument_count", name=family, wanted=2, given=len(given)), form)
    first, second = arguments = _number(family, 0, given[0]), _number(family, 1, given[1])
    if family in ("uniform", "loguniform") and not 0 < second - first < math.inf:
        raise Mistake(Message("priors.not_rising", form=_form(family), low=first, high=second))
    return Prior(family, arguments, text)


def _form(family: str) -> str:
    return f"{family}({', '.join(FAMILIES[family])})"


def _number(family: str, index: int, argument: Expr) -> float:
    others = (node.op for node in walk([argument]) if node.op in DRAWS or node.op in OF_STRATA)
    for word in (*names_in(argument), *others):
        raise Mistake(Message("priors.not_constant", name=word), Message("priors.not_constant_mend"))
    (value,) = evaluate([argument], {})
    fields = {"name": FAMILIES[family][index], "form": _form(family), "value": value}
    if not math.isfinite(value):
        raise Mistake(Message("priors.not_finite", **fields))
    if value <= 0 and index in _POSITIVE.get(family, (0, 1)):
        raise Mistake(Message("priors.not_positive", **fields))
    return value + 0.0
