"""SBML, read through python-libsbml, which is loaded only when a file needs it."""

from importlib import import_module
from pathlib import Path

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.writer import check_length

SUFFIXES = (".xml", ".sbml")


def is_sbml(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def read_sbml(path: Path) -> Model:
    """The model in an SBML file of Level 2 or 3."""
    _require_library()
    from wabah.model.sbml.merging import restore
    from wabah.model.sbml.source import read_source

    return restore(read_source(path))


def to_sbml(model: Model) -> str:
    """The model as SBML Level 3 Version 2, which is sure to load again."""
    _require_library()
    from wabah.model.sbml.exporting import Export
    from wabah.model.sbml.merging import read_back

    export = Export(model)
    check_length(export.text)
    read_back(export)
    return export.text


def _require_library() -> None:
    try:
        import_module("libsbml")
    except ImportError:
        raise WabahError(Message("sbml.no_library")) from None
