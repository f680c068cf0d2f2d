"""Model files written for the user: ``wabah.convert`` and ``wabah.new``."""

import os
from pathlib import Path

from wabah.base.errors import WabahError
from wabah.base.files import check_writable, write_text
from wabah.base.messages import Message
from wabah.library import load
from wabah.model.definition import Model
from wabah.model.sbml import SUFFIXES, is_sbml, to_sbml
from wabah.model.writer import to_toml


def convert(model: Model | str | os.PathLike[str], path: str | os.PathLike[str], *, force: bool = False) -> Path:
    """Write a model, or the one of that name or path, as SBML (``.xml``, ``.sbml``) or as a model file (``.toml``).

    Only ``force`` replaces a file that is there.
    """
    path = Path(path)
    if not is_sbml(path) and path.suffix.lower() != ".toml":
        raise WabahError(Message("sbml.unknown_format", path=str(path), suffixes=[".toml", *SUFFIXES]))
    check_writable(path)
    if os.path.lexists(path) and not force:
        raise WabahError(Message("cli.exists", path=str(path)))
    model = model if isinstance(model, Model) else load(model)
    write_text(path, to_sbml(model) if is_sbml(path) else to_toml(model) if model.from_equations else model.text)
    return path


DEFAULT_START = "sir"


def new(path: str | os.PathLike[str], start: Model | str = DEFAULT_START, *, force: bool = False) -> Path:
    """Write a model, or the bundled one of that name, to a file. Only ``force`` replaces a file that is there."""
    model, path = start if isinstance(start, Model) else load(start), Path(path)
    check_writable(path)
    if os.path.lexists(path) and not force:
        raise WabahError(Message("cli.exists", path=str(path)))
    write_text(path, model.text)
    return path
