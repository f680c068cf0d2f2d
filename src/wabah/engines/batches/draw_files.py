"""A posterior's draws, from a NetCDF file with ArviZ's groups, a CSV file, a result or a table."""

import csv
import itertools
import json
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.files import decode, read_bytes
from wabah.base.messages import Message, bilingual
from wabah.engines.output.labelled import SLASH
from wabah.model.selections import base_name, selection_text

Floats = NDArray[np.float64]

_HDF5, _CLASSIC = b"\x89HDF", b"CDF\x01"
_LARGEST_CSV, _MOST_LINES, _MOST_CELLS = 200_000_000, 6_000_000, 30_000_000  # the first in bytes
_COMMENT = re.compile(r"sep=|#(?!N/A|[A-Z/0]+[!?])")  # but no error of a spreadsheet, such as #DIV/0!
_BOOKKEEPING = {"", "chain", "draw", "iter", "iteration", "sample", "index", "unnamed: 0", "r0"}


@dataclass(frozen=True, kw_only=True, eq=False)
class DrawTable:
    """The ``columns`` that were asked for, chain after chain, and the names of the ``others``."""

    source: str
    columns: Mapping[str, Floats]
    others: Sequence[str]
    model_text: str | None = None
    converged: bool | None = None
    warnings: Sequence[str] = field(default_factory=tuple)


def read_draws(given: Any, names: Collection[str]) -> DrawTable:
    """The draws of these names and of their entries."""
    if isinstance(given, str | os.PathLike):
        if (path := Path(given)).suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise WabahError(Message("draws.workbook", path=str(path)))
        return _from_netcdf(path, names) if _is_netcdf(path) else _from_csv(path, names)
    source = Message("draws.given")
    if hasattr(given, "to_datasets"):
        return _from_dataset(source, given.to_datasets()["posterior"], names)
    if hasattr(group := given if hasattr(given, "columns") else getattr(given, "posterior", given), "data_vars"):
        return _from_dataset(source, group, names)
    if not (isinstance(given, Mapping) or hasattr(given, "columns")):
        raise WabahError(Message("draws.wrong_kind", kind=type(given).__name__))
    return _from_columns(source, [(str(key), column) for key, column in given.items()], names)


def _is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in (_HDF5, _CLASSIC) or path.suffix.lower() == ".nc"
    except (OSError, ValueError):
        return False  # the reader of text names the cause


def _from_netcdf(path: Path, names: Collection[str]) -> DrawTable:
    import h5py  # type: ignore[import-untyped]
    import xarray as xr

    try:
        with h5py.File(path, "r") as file:
            if "posterior" not in file:
                raise WabahError(Message("draws.no_group", path=str(path)))
        with xr.open_dataset(path, group="posterior", engine="h5netcdf", decode_timedelta=False) as group:
            spelt = {key: str(key).replace(SLASH, "/") for key in group.data_vars if SLASH in str(key)}
            return _from_dataset(str(path), group.rename(spelt), names)
    except (OSError, ValueError, KeyError, RuntimeError, TypeError, AttributeError):
        raise WabahError(Message("draws.damaged", path=str(path))) from None


def _from_dataset(source: str, group: Any, names: Collection[str]) -> DrawTable:
    """Further dimensions of a variable are strata. A posterior of ours says which variables are the model's."""
    own, english, indonesian = (_listed(source, group.attrs, key) for key in ("parameters", "warnings", "warnings_id"))
    if missing := [each for each in own or () if each not in group.data_vars]:
        raise WabahError(Message("draws.missing", source=source, names=missing))
    columns: list[tuple[str, Any]] = []
    for key in map(str, group.data_vars if own is None else own):
        variable = group[key]
        along = [dim for dim in ("chain", "draw", "sample") if dim in variable.dims] or variable.dims[:1]
        strata = [dim for dim in variable.dims if dim not in along]
        if key not in names or not strata:
            columns.append((key, variable.transpose(*along, ...).values if base_name(key) in names else ()))
            continue
        cells = variable.transpose(*strata, *along).values
        labels = [[(str(dim), str(label)) for label in variable[dim].values] for dim in strata]
        for at, selection in zip(np.ndindex(cells.shape[: len(strata)]), itertools.product(*labels), strict=True):
            columns.append((key + selection_text(selection), cells[at]))
    text, converged = group.attrs.get("model"), group.attrs.get("converged")
    return replace(
        _from_columns(source, columns, names),
        model_text=text if isinstance(text, str) and own is not None else None,
        converged=None if converged is None else str(converged) in ("1", "1.0", "True"),
        warnings=[bilingual(*pair) for pair in itertools.zip_longest(english or (), indonesian or (), fillvalue="")],
    )


def _listed(source: str, attrs: Mapping[str, Any], key: str) -> list[str] | None:
    if key not in attrs:
        return None
    try:
        found = json.loads(attrs[key])
    except (ValueError, TypeError):
        found = None
    if not (isinstance(found, list) and all(isinstance(each, str) for each in found)):
        raise WabahError(Message("draws.bad_attribute", source=source, name=key))
    return found


def _from_csv(path: Path, names: Collection[str]) -> DrawTable:
    """Lines that start with ``#`` are comments, as Stan writes them. Beside semicolons, a comma is a decimal mark."""
    source = str(path)
    text = decode(read_bytes(path, _LARGEST_CSV), source)[0]
    if (count := text.count("\n")) > _MOST_LINES or count + max(map(text.count, ",;\t")) > _MOST_CELLS:
        raise WabahError(Message("draws.too_long", source=source, lines=_MOST_LINES, cells=_MOST_CELLS))
    lines = [line for line in text.split("\n") if line.strip(' \t,;"') and not _COMMENT.match(line)]
    separator = next((sign for sign in "\t;" if lines and sign in lines[0]), ",")
    commas = separator == ";" and any("," in line for line in lines[1:])
    marks = str.maketrans(",.", ".,") if commas else {}  # a point then groups thousands, and is refused
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        header = next(rows, [])
        kept: dict[int, list[str]] = {at: [] for at, key in enumerate(header) if base_name(key) in names}
        for number, row in enumerate(rows, 1):
            if kept and len(row) != len(header):
                raise WabahError(Message("draws.ragged", source=source, row=number, cells=len(row), names=len(header)))
            for at, column in kept.items():
                column.append(row[at].translate(marks))
    except csv.Error:
        raise WabahError(Message("draws.damaged", path=source)) from None
    return _from_columns(source, [(key.strip(), kept.get(at, ())) for at, key in enumerate(header)], names)


def _from_columns(source: str, columns: Sequence[tuple[str, Any]], names: Collection[str]) -> DrawTable:
    found: dict[str, Floats] = {}
    for key, column in columns:
        if key in found:
            raise WabahError(Message("draws.twice", source=source, name=key))
        if base_name(key) in names:
            found[key] = _numbers(source, key, column)
    if len(lengths := sorted({len(column) for column in found.values()})) > 1:
        raise WabahError(Message("draws.unequal", source=source, lengths=lengths))
    if lengths == [0]:
        raise WabahError(Message("draws.empty", source=source))
    others = [key for key, _ in columns if key not in found and key.lstrip(".").lower() not in _BOOKKEEPING]
    return DrawTable(source=source, columns=found, others=[key for key in others if not key.endswith("__")])


def _numbers(source: str, key: str, column: Any) -> Floats:
    cells = np.ravel(np.asarray(column, dtype=None if hasattr(column, "dtype") else object))
    values = cells.astype(np.float64) if cells.dtype.kind in "iuf" else np.array(list(map(_number, cells)))
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        raise WabahError(Message("draws.not_number", source=source, row=row + 1, name=key, value=str(cells[row])[:40]))
    return values


def _number(cell: object) -> float:
    try:
        return float(str(cell))
    except ValueError:
        return np.nan
