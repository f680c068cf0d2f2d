"""Labelled arrays without xarray, which takes longer to load than most simulations take to run.

Code that only reads a result takes ``Data``, and keeps to the few members that both kinds have.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

from wabah.base.files import replacing

if TYPE_CHECKING:
    import xarray as xr

SLASH = "\N{DIVISION SLASH}"  # stands for / in a file's names


@dataclass(frozen=True, eq=False)
class Variable:
    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class PlainDataset:
    """The parts of an ``xarray.Dataset``, under the same names."""

    data_vars: Mapping[str, Variable]
    coords: Mapping[str, Variable]
    attrs: Mapping[str, Any]

    def __getitem__(self, name: str) -> Variable:
        return self.data_vars[name] if name in self.data_vars else self.coords[name]

    @property
    def sizes(self) -> dict[str, int]:
        return {each.dims[0]: len(each.values) for each in self.coords.values()}


Data: TypeAlias = "PlainDataset | xr.Dataset"


def as_xarray(data: Data) -> "xr.Dataset":
    if not isinstance(data, PlainDataset):
        return data
    import xarray as xr

    variables, coordinates = (
        {name: (each.dims, each.values, each.attrs) for name, each in part.items()}
        for part in (data.data_vars, data.coords)
    )
    return xr.Dataset(variables, coordinates, data.attrs)


def write_netcdf(data: "Data", path: Path) -> None:
    write_groups({"/": data}, path)


def write_groups(groups: "Mapping[str, Data]", path: Path) -> None:
    """HDF5 cannot hold a NUL in a text, nor a slash in a name. In the model's own text, TOML has escaped the NUL."""
    with replacing(path) as draft:
        for number, (group, data) in enumerate(groups.items()):
            copy = as_xarray(data).copy()
            copy = copy.rename({key: str(key).replace("/", SLASH) for key in copy.variables if "/" in str(key)})
            for attrs in (copy.attrs, *(variable.attrs for variable in copy.variables.values())):
                attrs |= {key: text.replace("\0", "\ufffd") for key, text in attrs.items() if isinstance(text, str)}
            copy.to_netcdf(draft, "a" if number else "w", group=group, engine="h5netcdf")
