"""``Runs``: a dataset of runs as a result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah import TABLE
from wabah.base.errors import WabahError
from wabah.base.messages import Message, parts_of
from wabah.base.progress import watcher
from wabah.base.result import Result
from wabah.engines.output.dataset import DRAWN, totals
from wabah.engines.output.labelled import Data
from wabah.model.definition import Model

QUANTILES = (0.05, 0.5, 0.95)
_SETTINGS = ("method", "seed", "dt", "tolerance", "time_unit", "version")
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Runs(Result):
    _feature = "simulate"

    model: Model
    dataset: Data

    @property
    def seed(self) -> int | None:
        return self.dataset.attrs.get("seed")

    @property
    def warnings(self) -> tuple[str, ...]:
        own = parts_of(self.dataset.attrs.get("warning", ""))
        if not self.model.strata:
            return own
        from wabah.model.strata.reciprocity import doubts

        return (*own, *doubts(self.model))

    def _fields(self, lang: str) -> dict[str, Any]:
        return summarize(self.dataset)

    def tables(self) -> Iterator[dict[str, Any]]:
        """In pieces, a row for each run, time and cell. A value that lacks a stratum is repeated over its labels."""
        data = self.dataset
        axes = {str(dim): data[str(dim)].values for dim in data.coords}
        shape = [len(labels) for labels in axes.values()]
        count, step = math.prod(shape), max(1, _CELLS_AT_ONCE // (len(data.data_vars) + len(axes)))
        with watcher().task(Message("runs.writing")) as advance:
            for start in range(0, count, step):
                at = dict(zip(axes, np.unravel_index(np.arange(start, min(start + step, count)), shape), strict=True))
                own = {str(key): v.values[tuple(at[str(dim)] for dim in v.dims)] for key, v in data.data_vars.items()}
                yield {dim: labels[at[dim]] for dim, labels in axes.items()} | own
                advance(min(1, (start + step) / count))


def check_plot(output: Path | None, record: object) -> None:
    """Before any run is made."""
    if record is not None and output is not None and output.suffix.lower() not in (*TABLE, ".nc"):
        raise WabahError(Message("runs.plot_needs_all"))


def last_time(data: Data) -> float:
    return float(data["time"].values[-1])


def summarize(data: Data) -> dict[str, Any]:
    """The settings; the spread over runs of each value at the end (``final``) and of each transition's ``events``.

    Those are totals over any strata.
    """
    final, events = {}, {}
    for name, variable in totals(data).data_vars.items():
        if variable.attrs["kind"] == "transition":
            events[str(name)] = _spread(variable.values.sum(axis=1))
        else:
            final[str(name)] = _spread(variable.values[:, -1])
    settings = {key: data.attrs.get(key) for key in _SETTINGS}
    settings |= {key: data.attrs[key] for key in ("step_error",) if key in data.attrs}
    if "posterior_draws" in data.attrs:
        drawn = {str(key): _spread(own.values) for key, own in data.data_vars.items() if own.attrs["kind"] == DRAWN}
        converged = data.attrs.get("posterior_converged")
        counts = {"draws": data.attrs["posterior_draws"], "total": data.attrs["posterior_total"], "names": list(drawn)}
        settings["posterior"] = counts | {"converged": None if converged is None else bool(converged), "values": drawn}
    return {**settings, "runs": data.sizes["run"], "until": last_time(data), "final": final, "events": events}


def _spread(values: NDArray[Any]) -> dict[str, Any]:
    with np.errstate(all="ignore"):  # a derived value may be infinite or undefined
        quantiles = np.quantile(values, QUANTILES, method="linear" if np.isfinite(values).all() else "nearest")
        return {
            "mean": float(values.mean()),
            "sd": float((values - values[0]).std(ddof=1)) if len(values) > 1 else None,
            "quantiles": dict(zip(map(str, QUANTILES), map(float, quantiles), strict=True)),
        }
