"""An exact distribution as a file: a long CSV table, NetCDF, or a plot."""

from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from wabah.base.files import replacing
from wabah.model.definition import Model
from wabah.reports.export import PLOT_SUFFIXES, write_netcdf
from wabah.theory.master.results import Distribution


def save_distribution(model: Model, result: Distribution, path: Path, lang: str) -> None:
    """Write the distribution as the file's suffix says, which is one of RUN_SUFFIXES."""
    suffix = path.suffix.lower()
    if suffix in PLOT_SUFFIXES:
        from wabah.reports.distribution.plot import draw_distribution
        from wabah.reports.figures import save_figure

        save_figure(partial(draw_distribution, model, result), path, lang)
        return
    with replacing(path) as draft:
        if suffix == ".nc":
            write_netcdf(_dataset(result), draft)
        else:
            _table(result).to_csv(draft, index=False, lineterminator="\n")


def _table(result: Distribution) -> pd.DataFrame:
    """A row for each time, compartment and count that has a chance."""
    rows = [
        (time, name, count, chance)
        for time in result.at
        for name, each in result.snapshot(time)["compartments"].items()
        for count, chance in zip(each["count"], each["probability"], strict=True)
    ]
    return pd.DataFrame(rows, columns=["time", "compartment", "count", "probability"])


def _dataset(result: Distribution) -> xr.Dataset:
    data = result.course.copy()
    for name, marginal in result.marginals.items():
        data[f"probability_{name}"] = marginal.rename(time="at", count=f"count_{name}")
    if (size := result.final_size) is not None:
        data["final_size"] = size.probability.assign_attrs(initial_cases=size.initial_cases, unresolved=size.unresolved)
    if (time := result.extinction_time) is not None:
        known = {key: value for key, value in vars(time).items() if isinstance(value, float)}
        quantiles = pd.Series(dict(time.quantiles), dtype=float).to_numpy()
        data["extinction_time"] = xr.DataArray(quantiles, {"quantile": list(map(float, time.quantiles))}, attrs=known)
    return data
