"""The tables of a web page, which is what many reporting systems export under the name .xls."""

from collections.abc import Callable
from html.parser import HTMLParser

from wabah.surveillance.reading.files.evidence import Merged

_BLOCKS = {"p", "div", "br", "caption", "table", "tr", "h1", "h2", "h3", "h4", "h5", "h6"}
_UNSEEN = {"script", "style", "title", "xml"}
_LONGEST = 10_000  # characters of a cell that are kept
_WIDEST = 1000  # HTML's own limit to a cell's span


class _Page(HTMLParser):
    """Lays the page out as a sheet: a merged cell at its top left, and each text outside tables on a row of its own."""

    def __init__(self, check_size: Callable[[int, int], None]) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.merged: list[Merged] = []
        self.has_cells = False
        self._check_size, self._width = check_size, 1
        self._covered: dict[int, int] = {}  # for a column, the last row that a cell from above reaches
        self._open: int | None = None  # the column that text goes to
        self._in_cell = self._unseen = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._unseen |= tag in _UNSEEN
        if tag == "tr":
            self.rows.append([])
            self._open, self._in_cell = None, False
        elif tag in ("td", "th") and self.rows:
            spans = {name: int(value) for name, value in attrs if value and value.isdecimal() and len(value) < 9}
            self._start_cell(*(min(spans.get(name) or 1, _WIDEST) for name in ("colspan", "rowspan")))
        elif tag in _BLOCKS and self._in_cell:
            self.handle_data(" ")
        elif tag in _BLOCKS:
            self._open = None

    def _start_cell(self, across: int, down: int) -> None:
        row, index = self.rows[-1], len(self.rows) - 1
        while self._covered.get(len(row), -1) >= index:
            row.append("")
        self._open, self._in_cell, self.has_cells = len(row), True, True
        self._covered.update(dict.fromkeys(range(len(row), len(row) + across), index + down - 1))
        if across > 1 or down > 1:
            self.merged.append(Merged(index, len(row), index + down, len(row) + across))
        row += [""] * across
        self._width = max(self._width, len(row))
        self._check_size(len(self.rows), self._width)

    def handle_endtag(self, tag: str) -> None:
        self._unseen &= tag not in _UNSEEN
        if tag in ("td", "th", "table") or (tag in _BLOCKS and not self._in_cell):
            self._open, self._in_cell = None, False
        if tag == "table":
            self._covered.clear()

    def handle_data(self, data: str) -> None:
        if self._unseen or (self._open is None and not data.strip()):
            return
        if self._open is None:
            self.rows.append([""])
            self._open = 0
        if len(self.rows[-1][self._open]) < _LONGEST:
            self.rows[-1][self._open] += data


def page_rows(text: str, check_size: Callable[[int, int], None]) -> tuple[list[list[str]], list[Merged]]:
    """The rows of a page, or none if it has no table; and its merged cells."""
    page = _Page(check_size)
    # Without close(), which tries again after each "<" of a tag that never ends, in time that grows as their square.
    page.feed(text[: text.rfind(">") + _LONGEST] + "<br>")
    check_size(len(page.rows), max(map(len, page.rows), default=0))
    return page.rows if page.has_cells else [], page.merged
