"""What ``wabah.compare`` returns."""

import itertools
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from wabah.base.result import Result, strict, warning_fields
from wabah.decisions.outcomes import Floats
from wabah.decisions.rehearsal import Objection
from wabah.decisions.thresholds.objective import Setting
from wabah.decisions.thresholds.targets import Target
from wabah.engines.batches.draws import Draws
from wabah.model.definition import Model

if TYPE_CHECKING:
    import pandas as pd

Quantiles = Mapping[str, float]  # the 5%, 50% and 95% points, as "0.05", "0.5" and "0.95"


@dataclass(frozen=True)
class RunMean:
    """A mean over the runs, or a chance, with its 95% confidence ``interval``. The ODE has none."""

    value: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Duration:
    """The ``median`` time until nobody is infected, and the share of runs that the end of the runs has ``cut_off``.

    The median is None if it lies beyond that end.
    """

    median: float | None
    cut_off: float


@dataclass(frozen=True, kw_only=True)
class ScenarioDraws:
    """One scenario over a posterior's draws. Each run has one draw, so the runs' figures hold chance as well.

    Attributes:
        chance: The share of draws in which it meets the target.
        undefined: The share in which the target's figure is not defined, and which so misses it.
    """

    r0: Quantiles | None
    cases: Quantiles | None
    averted: Quantiles | None
    peak: Quantiles | None
    chance: float | None
    undefined: float


@dataclass(frozen=True, kw_only=True, eq=False)
class ComparisonDraws:
    """The ``target`` whose chance the scenarios have, on so many ``draws``; and the draws that the runs had."""

    target: Target
    setting: Setting
    draws: int
    _runs: Draws
    _formulas: Mapping[str, Mapping[str, str]]  # by scenario, the changes that depend on the draw

    def to_dict(self) -> dict[str, Any]:
        return self._runs.to_dict() | {"target": self.target.to_dict(), "target_draws": self.draws}


@dataclass(frozen=True, kw_only=True, eq=False)
class ScenarioResult:
    """One scenario. A figure that the model does not define is None.

    Attributes:
        changes: The values in which it differs from the first; NaN for one that differs by label.
        averted: The first scenario's cases less this one's, run by run.
        spread: The range of the cases in 90% of the runs.
        cost: That of its changes, if each of them has a price.
        posterior: With a posterior, its figures over the draws. ``r0`` and ``changes`` are then at their medians.
    """

    name: str
    changes: Mapping[str, float]
    r0: float | None
    cases: RunMean | None
    spread: tuple[float, float] | None
    averted: RunMean | None
    peak: RunMean | None
    duration: Duration | None
    outbreak: RunMean | None
    cost: float | None
    posterior: ScenarioDraws | None = None
    _course: Floats | None  # the 5%, 50% and 95% points of the infected, at the comparison's times

    def to_dict(self) -> dict[str, Any]:
        return {key: strict(value) for key, value in asdict(self).items() if not key.startswith("_")}


@dataclass(frozen=True, kw_only=True, eq=False)
class Mix:
    """The cheapest values of the controls that meet a target. ``cost`` is None if no mix in the ranges does.

    Attributes:
        values: The mix; or, if there is none, the one that comes nearest.
        spending: Each control's part of the cost.
        interval: For a simulated target, the 95% interval of the cost of meeting it with a mix in these proportions.
        figure: The target's figure at ``values``.
        alone: What each control would cost by itself; None if it cannot meet the target.
        for_this_outbreak: If the run from the actual start leaves the theory no answer, the mix for ``outbreak < 0.1``.
        chance: With a posterior, the share of its draws in which the mix must meet the target.
    """

    target: Target
    values: Mapping[str, float]
    spending: Mapping[str, float]
    cost: float | None
    interval: tuple[float | None, float | None] | None
    figure: float
    alone: Mapping[str, float | None]
    ranges: Mapping[str, tuple[float, float]]
    setting: Setting
    warnings: tuple[str, ...]
    for_this_outbreak: "Mix | None" = None
    chance: float | None = None
    _objection: Objection | None = None  # the first of the warnings

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        found = vars(self) | {"target": self.target.to_dict(), **warning_fields(self.warnings, lang)}
        found["for_this_outbreak"] = self.for_this_outbreak and self.for_this_outbreak.to_dict(lang)
        shown = {key: strict(value) for key, value in found.items() if key not in ("setting", "_objection")}
        return shown | asdict(self.setting)


@dataclass(frozen=True)
class LabelDoses:
    """One label's ``doses`` in the best split, and those in the ``even`` one."""

    label: str
    susceptible: int
    doses: int
    even: int

    @property
    def coverage(self) -> float:
        return self.doses / max(self.susceptible, 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Allocation:
    """The split of ``doses`` over the stratum ``over``. Each moves a person from ``source`` to ``target``, with the
    chance ``efficacy``.

    Attributes:
        surplus: The doses for which there is nobody.
        search: ``descent`` from many starts; or, in a large model, a ``ranking`` of the labels.
        ode_cases: With ``none``, the ``even`` split and the ``best``, by the ODE.
        gain: The even split's cases less the best one's, run by run.
    """

    doses: int
    surplus: int
    over: str
    source: str
    target: str
    efficacy: float
    search: str
    labels: tuple[LabelDoses, ...]
    ode_cases: Mapping[str, float]
    gain: RunMean | None = None

    @property
    def even_coverage(self) -> float:
        return (self.doses - self.surplus) / sum(each.susceptible for each in self.labels)

    def to_dict(self) -> dict[str, Any]:
        labels = [asdict(each) | {"coverage": each.coverage} for each in self.labels]
        return dict(strict(asdict(self) | {"labels": labels, "even_coverage": self.even_coverage}))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """``scenarios`` on the same streams and by the same method. The first is what the others are set against."""

    _feature = "compare"

    model: Model
    scenarios: tuple[ScenarioResult, ...]
    cheapest: Mix | None
    allocation: Allocation | None = None
    posterior: ComparisonDraws | None = None
    setting: Setting
    warnings: tuple[str, ...]
    _times: Floats
    _symbol: str = "R0"  # the name that holds for every scenario's ``r0``
    _step: float | None = None  # of runs on arrays
    _step_error: float | None = None

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(each.name for each in self.scenarios)}>"

    @property
    def seed(self) -> int | None:
        return self.setting.seed

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario. An estimate's 95% interval is in ``NAME_low`` and ``NAME_high``."""
        import pandas as pd

        rows = []
        for each in self.scenarios:
            row = {"scenario": each.name, "r0": each.r0, "duration": each.duration and each.duration.median}
            for name in ("cases", "averted", "peak", "outbreak"):
                found = getattr(each, name)
                low, high = (found and found.interval) or (None, None)
                row |= {name: found and found.value, f"{name}_low": low, f"{name}_high": high}
            if drawn := each.posterior:
                for name, ends in itertools.product(("r0", "cases", "averted", "peak"), ("0.05", "0.5", "0.95")):
                    row[f"{name}_{ends}"] = (getattr(drawn, name) or {}).get(ends)
                row["chance"] = drawn.chance
            rows.append(row | {"cost": each.cost})
        return pd.DataFrame(rows).set_index("scenario").astype(float).reset_index()

    def _fields(self, lang: str) -> dict[str, Any]:
        return {
            "scenarios": [each.to_dict() for each in self.scenarios],
            "cheapest": self.cheapest and self.cheapest.to_dict(lang),
            "allocation": self.allocation and self.allocation.to_dict(),
            "posterior": self.posterior and self.posterior.to_dict(),
            **asdict(self.setting),
            "dt": self._step,
            "step_error": self._step_error,
        }
