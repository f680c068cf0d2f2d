"""The end of a command: the files that ``-o`` names, and the answer on the terminal."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

from wabah.app.cli import terminal
from wabah.base.messages import Message
from wabah.reports.blocks import Block, Paragraph
from wabah.reports.export import PLOT_SUFFIXES, check_output

RESULT_SUFFIXES = (".html", ".csv", *PLOT_SUFFIXES)  # a page, a table or a plot


class _Result(Protocol):
    def to_dict(self, lang: str) -> dict[str, Any]: ...


Result = TypeVar("Result", bound=_Result)


def check_outputs(suffixes: Collection[str], *paths: Path | None) -> None:
    """Refuse, before any long work, those of the files that are named and could not be written."""
    for path in filter(None, paths):
        check_output(path, suffixes)


def written(*paths: Path | None) -> list[Paragraph]:
    """A line for each file that is named."""
    return [Paragraph(Message("cli.written", path=str(path))) for path in paths if path]


def answer(
    result: Result,
    blocks: Callable[[Result], Sequence[Block]],
    save: Callable[[Result, Path, str], None],
    output: Path | None,
    json: bool,
) -> None:
    """Save the result if a file is named, and show it as JSON or in words."""
    if output is not None:
        save(result, output, terminal.language())
    if json:
        terminal.show_json(result.to_dict(terminal.language()))
    else:
        terminal.show(*blocks(result), *written(output))
