"""The bundled series of case counts, each with a file of facts beside it."""

import tomllib
from pathlib import Path
from typing import NamedTuple


class Bundled(NamedTuple):
    path: Path
    disease: str
    population: int


def bundled_series(name: object) -> Bundled | None:
    """The series with this name, if there is one. A file that has such a name is ``./name``."""
    path = next((path for path in Path(__file__).parent.glob("*.csv") if path.stem == name), None)
    return (
        None if path is None else Bundled(path, **tomllib.loads(path.with_suffix(".toml").read_text(encoding="utf-8")))
    )
