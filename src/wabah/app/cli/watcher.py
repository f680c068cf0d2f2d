"""Notices and progress on standard error: bars in a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

from wabah.app.cli import terminal
from wabah.base.messages import Message
from wabah.base.progress import Advance, Watcher
from wabah.reports.blocks import plain

if TYPE_CHECKING:
    from rich.progress import Progress

SECONDS_BETWEEN_LINES = 5.0


class TerminalWatcher(Watcher):
    def __init__(self) -> None:
        self._bars: Progress | None = None

    def notice(self, message: str) -> None:
        terminal.tell(message)

    def task(self, label: str) -> AbstractContextManager[Advance]:
        return self._bar(label) if sys.stderr.isatty() else self._lines(label)

    @contextmanager
    def _lines(self, label: str) -> Iterator[Advance]:
        lang, last = terminal.language(), time.monotonic()  # the work may advance from another thread

        def advance(share: float) -> None:
            nonlocal last
            if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                terminal.tell(Message("cli.progress", label=label, share=share), lang)

        yield advance

    @contextmanager
    def _bar(self, label: str) -> Iterator[Advance]:
        """A task inside another adds its bar below the outer one's."""
        bars = self._bars = self._bars or _new_bars()
        task = bars.add_task(plain(label, terminal.language()), total=1)
        try:
            bars.start()
            yield lambda share: bars.update(task, completed=share)
        finally:
            bars.remove_task(task)
            if not bars.tasks:
                bars.stop()
                self._bars = None


def _new_bars() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    class Plain(Console):
        def show_cursor(self, show: bool = True) -> bool:
            return False  # never hidden, since a killed command could not bring it back

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    console = Plain(stderr=True, markup=False, highlight=False, emoji=False)
    return Progress(*columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=5)
