"""Cases without a control, with it and averted, as they are printed: the three add up, and give the share.

Medians do not add. So only the whole area's cases without added control are one, and the rest are parts of that.
"""

from dataclasses import asdict, dataclass

from wabah.base.messages import Message
from wabah.base.rounding import about, apportioned, percent_of, unit_of
from wabah.decisions.policy.advice import Advice
from wabah.decisions.policy.options import Options, PlanOutcome, Spread
from wabah.decisions.policy.targeting import Reach
from wabah.reports.ahead import ranged
from wabah.reports.priorities import shared_cases

_FEWEST = 10  # cases, under which whole numbers cannot show a share


@dataclass(frozen=True)
class Balance:
    """Of the whole area."""

    without: int
    averted: int

    @property
    def left(self) -> int:
        return self.without - self.averted

    @property
    def percent(self) -> int | None:
        return percent_of(self.averted, self.without) if self.without >= _FEWEST else None

    def to_dict(self) -> dict[str, int | None]:
        return {**asdict(self), "with": self.left, "percent_averted": self.percent}


def balance_of(weighed: Options, outcome: PlanOutcome) -> Balance:
    """The median share that is averted, of the median cases."""
    without = about(weighed.baseline.cases[1])
    unit = unit_of(without, 3)
    return Balance(without, unit * round(without * outcome.share[1] / unit))


def balance_within(advice: Advice, reach: Reach) -> Balance:
    """With the control in some places alone: their part of what it averts everywhere."""
    assert advice.options
    assert advice.priorities
    assert advice.targeting
    whole = balance_of(advice.options, advice.targeting.outcome)
    if reach.kind == "everywhere":
        return whole
    cases = shared_cases(advice.priorities, whole.without)
    own = sum(cases[place] for place in reach.places)
    unit = min(unit_of(whole.without, 3), unit_of(whole.averted * own / max(whole.without, 1), 2))
    averted = apportioned(whole.averted, [own, whole.without - own], unit)[0]
    return Balance(whole.without, min(averted, own))


def averted_text(weighed: Options, outcome: PlanOutcome) -> str:
    return ranged(balance_of(weighed, outcome).averted, outcome.averted)


def share_text(weighed: Options, outcome: PlanOutcome) -> str:
    return percent_text(balance_of(weighed, outcome).percent, outcome.share)


def percent_text(middle: int | None, shares: Spread) -> str:
    """With its interval; that alone if there is no ``middle``."""
    low, _, high = (round(100 * share) for share in shares)
    if middle is None:
        return Message("brief.share_range", low=low, high=high)
    low, high = min(low, middle), max(high, middle)
    return Message("brief.signed_shares" if low < 0 else "brief.shares", middle=middle, low=low, high=high)
