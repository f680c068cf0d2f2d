"""What an evaluation finds. Intervals are 95% Monte Carlo intervals, and take the fitted baseline as true."""

from dataclasses import dataclass

from wabah.decisions.evaluation.baseline import Baseline
from wabah.surveillance.klb.assessment import Assessment, Joint
from wabah.surveillance.klb.rules import RuleSet
from wabah.surveillance.periods import Scale

ANY = "any"
EARS = ("ears_c1", "ears_c2", "ears_c3")


@dataclass(frozen=True)
class InjectedOutbreak:
    """``sudden``: the mean is ``size`` times the usual for ``length`` periods. ``gradual``: it rises evenly to that and
    falls again. ``fatal``: the cases are as usual, and the fatality rate is ``size`` times the usual."""

    shape: str
    size: float
    length: int


@dataclass(frozen=True)
class AlarmEstimate:
    value: float
    interval: tuple[float, float]

    def times(self, factor: float) -> "AlarmEstimate":
        return AlarmEstimate(self.value * factor, (self.interval[0] * factor, self.interval[1] * factor))


@dataclass(frozen=True)
class Detection:
    """The ``chance`` of an alarm in a period that overlaps the outbreak. ``delay`` is the mean number of the table's
    periods from the outbreak's start to the end of the first such period; None if there are too few alarms."""

    outbreak: InjectedOutbreak
    chance: AlarmEstimate
    delay: AlarmEstimate | None


@dataclass(frozen=True, eq=False)
class Alarm:
    """A criterion on one scale, which has its ``sheet``; ANY deciding criterion of some ``rules``; or one of EARS."""

    name: str
    scale: Scale
    sheet: Joint | None = None
    rules: RuleSet | None = None

    @property
    def deciding(self) -> bool:
        return self.sheet is not None and not self.sheet.indicative

    def decides(self, rules: RuleSet | None) -> bool:
        return self.sheet is not None and any(each is rules for each in self.sheet.deciding)


@dataclass(frozen=True, eq=False)
class Performance:
    """With no outbreak, an alarm has a ``chance`` in each of its periods, comes ``a_year`` so many times, and has the
    chance ``without`` in the window of an outbreak. ``recorded`` is how often a year it came in the real counts."""

    alarm: Alarm
    chance: AlarmEstimate
    a_year: AlarmEstimate
    without: AlarmEstimate
    detections: tuple[Detection, ...]
    recorded: float | None


@dataclass(frozen=True, eq=False)
class PlaceEvaluation:
    """One series. ``fatality`` is its rate, if known; ``left_out`` says why each other alarm was not evaluated."""

    row: int
    baseline: Baseline
    fatality: float | None
    runs: int
    performances: tuple[Performance, ...]
    left_out: tuple[tuple[Alarm, str], ...]

    def overall(self, rules: RuleSet) -> Performance | None:
        """Of any deciding criterion of a rule set."""
        return next((each for each in self.performances if each.alarm.rules is rules), None)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """``places`` begins with the whole area, if that could be evaluated. Series in ``too_short`` have too few counts,
    and those in ``skipped`` were beyond the budget."""

    found: Assessment
    seed: int
    outbreaks: tuple[InjectedOutbreak, ...]
    places: tuple[PlaceEvaluation, ...]
    too_short: tuple[int, ...]
    skipped: tuple[int, ...]
