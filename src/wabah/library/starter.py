"""A new model file to start from."""

import os
from pathlib import Path

from wabah.base.errors import WabahError
from wabah.base.files import check_writable, write_text
from wabah.base.messages import Message
from wabah.library import load
from wabah.model.definition import Model

DEFAULT_START = "sir"


def new(path: str | os.PathLike[str], start: Model | str = DEFAULT_START, *, force: bool = False) -> Path:
    """Write a model, or the bundled one of that name, to a file. Only ``force`` replaces a file that is there."""
    model, path = start if isinstance(start, Model) else load(start), Path(path)
    check_writable(path)
    if os.path.lexists(path) and not force:
        raise WabahError(Message("cli.exists", path=str(path)))
    write_text(path, model.text)
    return path
