"""Runs as files: a long CSV table, NetCDF, or a plot."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wabah.base.errors import WabahError
from wabah.base.files import check_writable, replacing
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.model.definition import Model
from wabah.model.printing import number_text

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import NDArray

    from wabah.engines.labelled import Data

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
RUN_SUFFIXES = (".csv", ".nc", *PLOT_SUFFIXES)
_CELLS_AT_ONCE = 1_000_000


def check_output(path: Path, suffixes: Collection[str]) -> None:
    """Refuse, before any long work, an output file of another kind or one that cannot be written."""
    check_writable(path)
    if path.suffix.lower() not in suffixes:
        raise WabahError(Message("report.bad_suffix", path=str(path), suffixes=list(suffixes)))


def save_runs(model: Model, data: "Data", path: Path, lang: str) -> None:
    """Write the runs as the file's suffix says, which is one of RUN_SUFFIXES."""
    from wabah.engines.labelled import as_xarray

    suffix = path.suffix.lower()
    if suffix in PLOT_SUFFIXES:
        from wabah.reports.bands import Bands
        from wabah.reports.figures import save_figure

        data = as_xarray(data)
        bands = Bands(model, None, data) if data.attrs["method"] == "ode" else Bands(model, data, None)
        save_figure(bands.figure, path, lang)
        return
    with replacing(path) as draft:
        if suffix == ".nc":
            write_netcdf(as_xarray(data), draft)
        else:
            _write_csv(data, draft)


def write_netcdf(data: "xr.Dataset", path: Path) -> None:
    """HDF5 cannot hold a NUL in a text. In the model's own text, TOML has already escaped it."""
    data = data.copy()
    for attrs in (data.attrs, *(variable.attrs for variable in data.variables.values())):
        attrs |= {key: text.replace("\0", "\ufffd") for key, text in attrs.items() if isinstance(text, str)}
    data.to_netcdf(path, engine="h5netcdf")


def _write_csv(data: "Data", path: Path) -> None:
    """One row for each run and time. Whole columns are formatted at once, several times faster than pandas does it."""
    import numpy as np

    runs, times = data["run"].values, data["time"].values
    variables = [variable.values.reshape(-1) for variable in data.data_vars.values()]
    count, step = len(runs) * len(times), max(1, _CELLS_AT_ONCE // (len(variables) + 2))
    with path.open("wb") as file, watcher().task(Message("runs.writing")) as advance:
        file.write(",".join(["run", "time", *map(str, data.data_vars)]).encode() + b"\n")
        for start in range(0, count, step):
            run, time = np.divmod(np.arange(start, min(start + step, count)), len(times))
            columns = [runs[run], times[time], *(values[start : start + step] for values in variables)]
            rows = np.hstack([_cells(column) for column in columns])
            rows[:, -1] = ord("\n")
            file.write(rows[rows != 0].tobytes())
            advance(min(1, (start + step) / count))


def _cells(column: "NDArray[Any]") -> "NDArray[Any]":
    """A row of bytes for each value: its shortest exact text, zeros as padding, and a comma. NaN is left empty."""
    import numpy as np

    whole, low = column.dtype.kind in "iu", column.min()
    if whole and column.max() - low < len(column) // 8:  # which spares the sorting
        distinct, codes = np.arange(low, column.max() + 1), column - low
    else:
        distinct, codes = np.unique(column, return_inverse=True)
    text = str if whole else number_text
    texts = np.array(["" if math.isnan(value) else text(value) for value in distinct.tolist()], dtype=bytes)
    padded = texts.view(np.uint8).reshape(len(texts), -1)
    return np.asarray(np.hstack([padded, np.full((len(texts), 1), ord(","), np.uint8)]).take(codes, axis=0))
