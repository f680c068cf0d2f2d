"""How high the infection rises, and when."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from wabah.model.definition import Model
from wabah.reports.runs import total_of

Spread = tuple[float, float, float]  # the 5%, 50% and 95% quantiles

# Fewer outbreaks than this say too little about the peak of an outbreak.
FEWEST_OUTBREAKS = 10


@dataclass(frozen=True, kw_only=True)
class Peak:
    """The highest total of ``compartments`` at an output time, over ``runs`` runs."""

    compartments: tuple[str, ...]
    size: Spread
    time: Spread
    runs: int
    outbreaks_only: bool  # whether runs without an outbreak were left out
    at_end: bool  # whether the typical run is still at its highest when the simulation ends
    some_at_end: bool  # whether one run in twenty is, so that the range of times is cut off


def find_peak(model: Model, data: xr.Dataset, compartments: Sequence[str], cases: int | None = None) -> Peak:
    """The peak among the runs that reach ``cases`` cases, or among all runs if too few do."""
    totals, times = total_of(data, compartments), data["time"].to_numpy()
    if cases is not None and model.cases:
        outbreaks = total_of(data, model.cases).sum(axis=1) >= cases
        totals = totals[outbreaks] if outbreaks.sum() >= FEWEST_OUTBREAKS else totals

    def spread(values: object) -> Spread:
        low, median, high = np.quantile(np.asarray(values), [0.05, 0.5, 0.95], method="nearest").astype(float).tolist()
        return low, median, high

    time = spread(times[totals.argmax(axis=1)])
    return Peak(
        compartments=tuple(compartments),
        size=spread(totals.max(axis=1)),
        time=time,
        runs=len(totals),
        outbreaks_only=len(totals) < data.sizes["run"],
        at_end=bool(time[1] >= 0.99 * times[-1]),
        some_at_end=bool(time[2] >= 0.99 * times[-1]),
    )


def is_too_brief(ode: xr.Dataset, compartments: Sequence[str], stride: int) -> bool:
    """Whether every ``stride``-th of the ODE's output times is too few to show the height of its peak."""
    totals = total_of(ode, compartments)[0]
    seen = np.append(totals[:-1:stride], totals[-1])
    top = int(seen.argmax())
    is_spike = 0 < top < len(seen) - 1 and max(seen[top - 1], seen[top + 1]) < 0.9 * seen[top]
    return bool(is_spike or seen[top] < 0.97 * totals.max())
