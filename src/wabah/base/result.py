"""``Result``: the base of every answer."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from wabah.base.errors import check_language
from wabah.base.messages import code_of, translate

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """An answer on a ``model``, on ``data``, or on both.

    ``seed`` is None if nothing was drawn at random. ``warnings`` include those of whatever it was computed from.
    """

    _feature: ClassVar[str]  # its key in ``wabah.FEATURES``
    seed: Any
    warnings: Any

    def _fields(self, lang: str) -> dict[str, Any]:
        """What JSON has beside the warnings."""
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """The main figures as a table."""
        raise NotImplementedError

    def to_dict(self, lang: str = "en") -> dict[str, Any]:
        """What the command's ``--json`` prints, with the sentences in ``lang``."""
        check_language(lang)
        return self._fields(lang) | warning_fields(self.warnings, lang)

    def save(self, path: str | os.PathLike[str], lang: str = "en") -> None:
        """Write the page, the plot or the table that the file's suffix names."""
        self._presenter().save(Path(path), lang)

    def _repr_html_(self) -> str:
        return str(self._presenter().notebook())

    @property
    def _own_warnings(self) -> list[str]:
        """Without those on how the files were read, which are shown with the reading."""
        carried = set(getattr(getattr(self, "data", None), "warnings", ()))
        return [warning for warning in self.warnings if warning not in carried]

    def _presenter(self) -> Any:
        """It is loaded on first use, so that no computation waits for a plotting library."""
        return import_module("wabah.reports.presenter").presenter_of(self)


def warning_fields(warnings: Sequence[str], lang: str) -> dict[str, list[str]]:
    return {"warnings": [translate(each, lang) for each in warnings], "warning_codes": list(map(code_of, warnings))}


def strict(data: Any) -> Any:
    """As JSON allows it: with lists for tuples and arrays, and None for a number that is not finite."""
    if isinstance(data, Mapping):
        return {key: strict(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [strict(item) for item in data]
    if hasattr(data, "tolist"):
        return strict(data.tolist())
    return None if isinstance(data, float) and not math.isfinite(data) else data


def json_text(data: object) -> str:
    return json.dumps(strict(data), indent=2, allow_nan=False) + "\n"
