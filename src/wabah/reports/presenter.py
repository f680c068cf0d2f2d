"""``Presenter``: one kind of result in every form, for the terminal, files, the web app and notebooks."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from wabah import FEATURES, PLOT
from wabah.base.errors import WabahError, check_language
from wabah.base.files import check_output, write_text
from wabah.base.messages import Message
from wabah.base.result import Result, json_text
from wabah.reports.blocks import Block, Page, Section, warned
from wabah.reports.wording import scenario_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wabah.reports.spreadsheet import Columns

Shown = TypeVar("Shown", bound=Result)


class Presenter(Generic[Shown]):
    """A feature's own gives ``summary``, and ``plot`` if it has one. Each method imports what only it needs.

    ``kind`` is the key of the words above a page's title, and ``hint`` that of a line for when no file is written.
    """

    kind: ClassVar[str] = "report.kind"
    hint: ClassVar[str] = ""
    lang: ClassVar[str] = "en"  # in a notebook

    def __init__(self, result: Shown) -> None:
        self.result, self.suffixes = result, FEATURES[result._feature].suffixes

    def summary(self) -> Sequence[Block]:
        """The answer without pictures."""
        raise NotImplementedError

    def receipt(self) -> Sequence[Block]:
        """What the terminal shows once a file is written."""
        return self.summary()

    def plot(self, lang: str) -> "Figure":
        raise NotImplementedError

    def pictured(self) -> list[Block]:
        """The summary and the plot."""
        if PLOT[0] not in self.suffixes:
            return list(self.summary())
        from wabah.reports.figures import wide_plot

        return [*self.summary(), wide_plot(self.plot)]

    def sections(self) -> Sequence[Section]:
        return [Section(Message(self.kind), self.pictured())]

    def page(self) -> Page:
        model = vars(self.result)["model"]
        return Page(Message(self.kind), model.title, list(filter(None, [scenario_line(model)])), self.sections())

    def panel(self) -> list[Block]:
        """For the web app, whose page has the title already."""
        first, *rest = self.sections()
        return [*first.blocks, *rest]

    def html(self, lang: str) -> str:
        from wabah.reports.html import page_html

        return page_html(self.page(), lang)

    def notebook(self) -> str:
        from wabah.reports.html import notebook_html

        own = self.result._own_warnings
        reading = warned(each for each in self.result.warnings if each not in own)  # a terminal has them on stderr
        with suppress(WabahError):  # there may be nothing to plot
            return notebook_html([*reading, *self.pictured()], self.lang)
        return notebook_html([*reading, *self.summary()], self.lang)

    def json(self, lang: str) -> Iterable[str]:
        """In pieces."""
        return [json_text(self.result.to_dict(lang))]

    def tables(self, lang: str) -> Iterable["Columns"]:
        """The table of its files, in pieces."""
        return [self.result.to_frame()]

    def verbatim(self) -> Collection[str]:
        """The columns that are named after parts of the model, and keep their names in a workbook."""
        return ()

    def write_table(self, path: Path, lang: str) -> None:
        """As CSV."""
        from wabah.reports.spreadsheet import write_csv

        write_csv(path, self.tables(lang))

    def write_workbook(self, path: Path, lang: str) -> None:
        from wabah.reports.workbook import write_xlsx

        write_xlsx(path, self.tables(lang), lang, self.result._feature, self.verbatim())

    def write_other(self, path: Path, lang: str) -> None:
        """The feature's own kind of file."""
        raise NotImplementedError

    def save(self, path: Path, lang: str) -> None:
        check_language(lang)
        check_output(path, self.suffixes)
        if (suffix := path.suffix.lower()) in PLOT:
            from wabah.reports.figures import save_figure

            save_figure(self.plot, path, lang)
        elif suffix in (".html", ".htm"):
            write_text(path, self.html(lang))
        elif suffix == ".csv":
            self.write_table(path, lang)
        elif suffix == ".xlsx":
            self.write_workbook(path, lang)
        else:
            self.write_other(path, lang)


def presenter_of(result: Result) -> Presenter[Any]:
    module, name = FEATURES[result._feature].presenter.split(":")
    found: Presenter[Any] = getattr(import_module(f"wabah.reports.{module}"), name)(result)
    return found
