"""A printed figure or statement beside the computed one. The comparison alone gives the verdict."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from wabah.base.messages import Message, sentences, translate

LEVEL = 0.99  # a printed single run agrees if it lies within this central share of all runs
_EXACT = 1e-6  # the relative difference that rounding along the way can make

# Text stands for a rounded figure, with the digits that the study prints. A number stands for an exact one.
Printed = str | float


@dataclass(frozen=True, kw_only=True)
class Claim:
    """What a study prints, beside what its model gives.

    Attributes:
        printed, computed: Numbers, or whether a statement holds. ``computed`` is None for what does not exist.
        explanation: Why they differ, or what the verdict rests on.
        decimals: How many the study prints, if the figure is rounded.
        recomputed: The value of the study's own formula, where the printed and the computed one differ.
        traced: Whether that is the printed value, to one unit in its last place.
        interval: For a single run, the range of 99% of the runs. ``computed`` is then their mean.
    """

    study: str = ""
    claim: str
    printed: float | bool
    computed: float | bool | None
    verdict: Literal["agrees", "differs"]
    explanation: str = ""
    decimals: int | None = None
    recomputed: float | None = None
    traced: bool | None = None
    interval: tuple[float, float] | None = None

    @property
    def reason(self) -> str:
        """The explanation, with this claim's own numbers."""
        parts = [self.explanation]
        if self.interval:
            parts.append(Message("studies.one_run", low=self.interval[0], high=self.interval[1], level=LEVEL))
        if self.recomputed is not None:
            parts.append(Message("studies.traced" if self.traced else "studies.untraced", value=self.recomputed))
        return sentences(*parts) if any(parts) else ""

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        """As strict JSON, with the sentences in ``lang``."""
        return {
            "study": self.study,
            "claim": translate(self.claim, lang),
            "printed": self.printed,
            "computed": self.computed,
            "verdict": self.verdict,
            "reason": translate(self.reason, lang),
        }


def number(claim: str, printed: Printed, computed: float | None, why: str = "", formula: float | None = None) -> Claim:
    """A figure, which agrees within its printed digits. ``why`` and ``formula`` count only if it does not."""
    agrees = computed is not None and _matches(printed, computed)
    recomputed = None if agrees else formula
    return Claim(
        claim=claim,
        printed=float(printed),
        computed=None if computed is None else float(computed),
        verdict=_verdict(agrees),
        explanation="" if agrees else why,
        decimals=_decimals(printed),
        recomputed=recomputed,
        traced=None if recomputed is None else _matches(printed, recomputed, slack=2),
    )


def statement(claim: str, *, printed: bool, computed: bool, evidence: str = "") -> Claim:
    """Something that the study asserts or denies."""
    holds = bool(computed)
    return Claim(claim=claim, printed=printed, computed=holds, verdict=_verdict(printed == holds), explanation=evidence)


def single_run(claim: str, printed: str, mean: float, interval: tuple[float, float], why: str = "") -> Claim:
    """A figure read from one run, which agrees if some value that rounds to it lies within the runs' ``interval``."""
    low, high = map(float, interval)
    agrees = low - _rounding(printed) < float(printed) < high + _rounding(printed)
    return Claim(
        claim=claim,
        printed=float(printed),
        computed=float(mean),
        verdict=_verdict(agrees),
        explanation="" if agrees else why,
        decimals=_decimals(printed),
        interval=(low, high),
    )


def _verdict(agrees: bool) -> Literal["agrees", "differs"]:
    return "agrees" if agrees else "differs"


def _decimals(printed: Printed) -> int | None:
    return len(printed.partition(".")[2]) if isinstance(printed, str) else None


def _rounding(printed: Printed) -> float:
    decimals = _decimals(printed)
    return 0.0 if decimals is None else 0.5 * 10.0**-decimals


def _matches(printed: Printed, value: float, slack: float = 1) -> bool:
    rounding = slack * _rounding(printed)
    return math.isclose(float(printed), value, rel_tol=0 if rounding else _EXACT, abs_tol=rounding)
