"""A result as a table, a page or a plot, whichever the file's suffix asks for."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from wabah.base.files import write_text
from wabah.reports.blocks import Page

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def save(
    path: Path,
    lang: str,
    table: Callable[[], "pd.DataFrame"],
    page: Callable[[], Page],
    draw: Callable[[str], "Figure"],
) -> None:
    """Write the table, the page or the plot, as the file's suffix says."""
    if path.suffix.lower() == ".csv":
        from wabah.reports.spreadsheet import csv_text

        write_text(path, csv_text(table()))
    else:
        save_page_or_plot(path, lang, page, draw)


def save_page_or_plot(path: Path, lang: str, page: Callable[[], Page], draw: Callable[[str], "Figure"]) -> None:
    """For a result that has no table."""
    if path.suffix.lower() == ".html":
        from wabah.reports.html import page_html

        write_text(path, page_html(page(), lang))
    else:
        from wabah.reports.figures import save_figure

        save_figure(draw, path, lang)
