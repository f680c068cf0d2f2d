"""An exact distribution in words, as a plot or as NetCDF."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from wabah.engines.output.labelled import write_netcdf
from wabah.reports.blocks import Block, Paragraph, warned
from wabah.reports.distribution.words import distribution_blocks, provenance
from wabah.reports.presenter import Presenter
from wabah.theory.master.results import Distribution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DistributionPresenter(Presenter[Distribution]):
    def summary(self) -> list[Block]:
        return distribution_blocks(self.result.model, self.result)

    def receipt(self) -> list[Block]:
        return [Paragraph(provenance(self.result)), *warned(self.result.warnings)]

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.distribution.plot import draw_distribution

        return draw_distribution(self.result.model, self.result, lang)

    def write_other(self, path: Path, lang: str) -> None:
        write_netcdf(_dataset(self.result), path)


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
