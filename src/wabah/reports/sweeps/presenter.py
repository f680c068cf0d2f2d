"""A sweep's files: the table of points that it may start from, and its result as NetCDF, CSV or a plot."""

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.files import decode, read_bytes
from wabah.base.messages import Message
from wabah.base.progress import Advance, watcher
from wabah.base.result import Result
from wabah.decisions.sweeps.labelling import by_point, measures, point_columns, point_shape, varied
from wabah.engines.output.labelled import PlainDataset, write_netcdf
from wabah.model.definition import Model
from wabah.reports.blocks import Block
from wabah.reports.presenter import Presenter
from wabah.reports.sweeps.summary import sweep_blocks, sweep_summary
from wabah.theory.checks.plausibility import plausibility_warnings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LARGEST_TABLE = 200_000_000  # bytes
_ROWS_AT_ONCE = 100_000


def read_points(path: Path) -> "pd.DataFrame":
    """A CSV file with a column for each name. Where semicolons part the columns, a comma is a decimal mark."""
    import pandas as pd

    text = decode(read_bytes(path, _LARGEST_TABLE), str(path))[0].strip()
    separator = next((mark for mark in ";\t" if mark in text.partition("\n")[0]), ",")
    try:
        rows = [row for row in csv.reader(io.StringIO(text), delimiter=separator) if "".join(row).strip()]
    except csv.Error:
        rows = []
    if len(rows) < 2 or len({*map(len, rows)}) > 1:
        raise WabahError(Message("sweep.bad_table", path=str(path)))
    cells = [[cell.replace(",", ".") for cell in row] for row in rows[1:]] if separator == ";" else rows[1:]
    return pd.DataFrame(cells, columns=[name.strip() for name in rows[0]])


@dataclass(frozen=True, eq=False)
class Sweep(Result):
    _feature = "sweep"

    model: Model
    dataset: PlainDataset

    @property
    def seed(self) -> int | None:
        return self.dataset.attrs.get("seed")

    @property
    def warnings(self) -> list[str]:
        return list(plausibility_warnings(self.model))

    def _fields(self, lang: str) -> dict[str, Any]:
        return sweep_summary(self.dataset)


class SweepPresenter(Presenter[Sweep]):
    def summary(self) -> list[Block]:
        return sweep_blocks(self.result.model, self.result.dataset)

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.sweeps.plots import sweep_figure

        return sweep_figure(self.result.model, self.result.dataset, lang)

    def tables(self, lang: str) -> Iterator["pd.DataFrame"]:
        with watcher().task(Message("runs.writing")) as advance:
            yield from _tables(self.result.dataset, advance)

    def verbatim(self) -> set[str]:
        own = ("variable", "run", "time", "value", "mean", "sd")  # a parameter of such a name has an underscore added
        return {name for name in self.result.dataset.coords if name not in own}

    def write_other(self, path: Path, lang: str) -> None:
        data = self.result.dataset  # NetCDF lists further coordinates with spaces between them
        spaced = {name: each for name, each in data.coords.items() if " " in name and name not in each.dims}
        coords = {name: each for name, each in data.coords.items() if name not in spaced}
        write_netcdf(replace(data, data_vars={**spaced, **data.data_vars}, coords=coords), path)


def _tables(data: PlainDataset, advance: Advance) -> Iterator["pd.DataFrame"]:
    """A long table in pieces: a row for each point, measure, time and kept run."""
    import pandas as pd

    points, found, kept = point_columns(data), measures(data), "run" in data.sizes
    figures = ["value"] if kept else ["mean", "sd", *(f"q{share:.12g}" for share in data["quantile"].values)]
    own = ["variable", *(["run"] if kept else []), "time", *figures]
    names = (name for name, each in data.coords.items() if each in varied(data).values())
    header = [*(f"{name}_" if name in own else name for name in names), *own]
    count = math.prod(point_shape(data).values())
    for number, measure in enumerate(found):
        times = data["time"].values if "time" in data[f"{measure.stem}_mean"].dims else np.array([np.nan])
        shape = count, data.sizes.get("run", 1), len(times)
        rows = math.prod(shape)
        parts = [
            by_point(data, measure, p).reshape(rows, -1) for p in (["runs"] if kept else ["mean", "sd", "quantile"])
        ]
        for start in range(0, rows, _ROWS_AT_ONCE):
            row = np.arange(start, min(start + _ROWS_AT_ONCE, rows))
            point, run, time = np.unravel_index(row, shape)
            columns = [*(column[point] for column in points.values()), measure.stem, *([run] if kept else [])]
            columns += [times[time], *np.hstack([part[row] for part in parts]).T]
            yield pd.DataFrame(dict(zip(header, columns, strict=True)))
            advance((number + start / rows) / len(found))
