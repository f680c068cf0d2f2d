"""What ``wabah.threshold`` returns."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from wabah.base.result import Result, strict
from wabah.decisions.outcomes import Floats
from wabah.decisions.rehearsal import Objection
from wabah.decisions.thresholds.axes import Axis
from wabah.decisions.thresholds.objective import Setting
from wabah.decisions.thresholds.readings import Readings
from wabah.decisions.thresholds.search import Crossing, Line
from wabah.decisions.thresholds.targets import Target
from wabah.engines.batches.draws import Draws
from wabah.model.definition import Model
from wabah.theory.early.basis import Basis

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class TargetValue:
    """The target's ``figure`` at one ``value``, with its 95% ``interval`` if it is simulated."""

    value: float
    figure: float
    interval: tuple[float, float] | None
    met: bool

    @classmethod
    def of(cls, value: float, readings: Readings, row: int) -> "TargetValue":
        low, high = float(readings.low[row]), float(readings.high[row])
        met = bool(readings.margin[row] < 0)
        return cls(float(value), float(readings.figure[row]), (low, high) if low < high else None, met)


@dataclass(frozen=True, eq=False, repr=False)
class Map:
    """The figure over two parameters. ``boundary`` has the first one's line at some values of the second."""

    axis: Axis
    x: Floats
    y: Floats
    readings: Readings  # as (y, x)
    boundary: tuple[tuple[float, Line], ...]


@dataclass(frozen=True)
class Enough:
    """Where a share ``chance`` of a posterior's draws meets the target. The rest is as in ``Threshold``."""

    chance: float
    status: Literal["crossed", "never", "always", "overturned"]
    value: float | None
    side: Literal["above", "below"] | None
    crossings: tuple[Crossing, ...]
    _objection: Objection | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThresholdDraws:
    """A threshold over a posterior's draws.

    Attributes:
        enough: For a chance of 50%, 80% and 95%.
        now: The share of draws in which the model's own value meets the target.
        never, always: The shares in which no value in the range does, and in which all do.
        undefined: The share that has no figure at some value, which then counts as missing the target.
        thresholds: Each draw's crossing nearest to the model's own value; NaN if it has none.
    """

    enough: tuple[Enough, ...]
    now: float | None
    never: float
    always: float
    undefined: float
    thresholds: Floats
    _curve: tuple[Floats, Floats]  # the chance from each value up to the next
    _draws: Draws

    def to_dict(self) -> dict[str, Any]:
        shown = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        enough = [{key: v for key, v in asdict(each).items() if key != "_objection"} for each in self.enough]
        more = {
            "enough": enough,
            "rows": self._draws.rows,
            "curve": dict(zip(("values", "chance"), self._curve, strict=True)),
        }
        return dict(strict(self._draws.to_dict() | shown | more))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Threshold(Result):
    """Where a target is reached along one parameter, with the others as the model has them.

    Attributes:
        current: The figure at the model's own value.
        nearest: If no value in the range meets the target, the one that comes nearest.
        beyond: If the range has no crossing, one outside it.
        limit: If there is none either, what the figure tends to as the parameter goes on ``towards`` 0 or infinity.
        posterior: With a posterior, the answer over its draws. All the rest is then that at the draws' medians.
    """

    _feature = "threshold"

    model: Model
    target: Target
    current: TargetValue | None
    nearest: TargetValue | None = None
    beyond: float | None = None
    limit: float | None = None
    towards: Literal["zero", "infinity"] | None = None
    posterior: ThresholdDraws | None = None
    warnings: tuple[str, ...]
    setting: Setting
    _axis: Axis
    _line: Line
    _map: Map | None = None
    _objection: Objection | None = None  # the first of the warnings
    _outbreak: "Threshold | None" = None
    _basis: Basis = field(default_factory=Basis)

    def __repr__(self) -> str:
        return f"<Threshold of {self.parameter} for {self.target.text}: {self.value}>"

    @property
    def parameter(self) -> str:
        return self._axis.name

    @property
    def crossings(self) -> tuple[Crossing, ...]:
        """All of them, in rising order; none if the run from the actual start overturns them."""
        return () if self.status == "overturned" else self._line.crossings

    @property
    def for_this_outbreak(self) -> float | None:
        """Where the run from the actual start disagrees with the theory: the threshold of ``outbreak < 0.1``."""
        return self._outbreak.value if self._outbreak else None

    @property
    def crossing(self) -> Crossing | None:
        """The one nearest to the model's own value."""
        return min(self.crossings, key=lambda each: abs(each.value - self._axis.current), default=None)

    @property
    def value(self) -> float | None:
        """That crossing's value. None if the range has none, or the run overturns it: ``status`` says which."""
        return self.crossing.value if self.crossing else None

    @property
    def status(self) -> Literal["crossed", "never", "always", "overturned"]:
        if self._objection and self._objection.overturns:
            return "overturned"
        return "crossed" if self._line.crossings else "never" if self.nearest else "always"

    @property
    def seed(self) -> int | None:
        return self.setting.seed

    def to_frame(self) -> "pd.DataFrame":
        """A row for each value that was tried: the target's figure, its 95% interval, and whether it is met.

        With a posterior it is the ``chance`` of meeting the target, from each value up to the next.
        """
        import pandas as pd

        if self.posterior:
            return pd.DataFrame(dict(zip(("value", "chance"), self.posterior._curve, strict=True)))
        found = self._line.readings
        columns = {"figure": found.figure, "low": found.low, "high": found.high, "met": found.margin < 0}
        return pd.DataFrame({"value": self._line.values, **columns})

    def _fields(self, lang: str) -> dict[str, Any]:
        crossing, line = self.crossing, self._line
        found = {
            "parameter": self.parameter,
            "value": self.value,
            "status": self.status,
            "for_this_outbreak": self.for_this_outbreak,
            "outbreak_search": self._outbreak and self._outbreak.to_dict(lang),
            "side": crossing and crossing.side,
            "interval": crossing and crossing.interval,
            "target": self.target.to_dict(),
            "range": [self._axis.low, self._axis.high],
            "current": self.current and asdict(self.current),
            "crossings": [asdict(each) for each in self.crossings],
            "nearest": self.nearest and asdict(self.nearest),
            "beyond": self.beyond,
            "limit": self.limit,
            "towards": self.towards,
            "curve": {"values": line.values.tolist(), "figure": line.readings.figure.tolist()},
            "map": self._map and _map_dict(self._map),
            "posterior": self.posterior and self.posterior.to_dict(),
            **asdict(self.setting),
        }
        return {key: strict(value) for key, value in found.items()}


def _map_dict(plane: Map) -> dict[str, Any]:
    return {
        "parameter": plane.axis.name,
        "x": plane.x.tolist(),
        "y": plane.y.tolist(),
        "figure": plane.readings.figure.tolist(),
        "met": (plane.readings.margin < 0).tolist(),
        "boundary": [{"y": y, "crossings": [asdict(each) for each in line.crossings]} for y, line in plane.boundary],
    }
