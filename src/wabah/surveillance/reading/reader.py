"""One reading of a set of files: their layout is settled, and applied."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path

from wabah.base.errors import WabahError, suggestion
from wabah.base.files import Loaded
from wabah.base.messages import Message
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.limits import ReadingBudget
from wabah.surveillance.periods import Weeks
from wabah.surveillance.reading.account import Account
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, NoTable
from wabah.surveillance.reading.context import Context
from wabah.surveillance.reading.counting.extraction import Extraction
from wabah.surveillance.reading.counting.finishing import Finishing
from wabah.surveillance.reading.counting.gathering import Gathering
from wabah.surveillance.reading.counting.merging import matching
from wabah.surveillance.reading.counting.records import Records
from wabah.surveillance.reading.counting.register import Register
from wabah.surveillance.reading.detection import series
from wabah.surveillance.reading.detection.columns import bare_series, named_columns
from wabah.surveillance.reading.detection.guess import Draft
from wabah.surveillance.reading.detection.headings import find_tables
from wabah.surveillance.reading.detection.table import LayoutDetection
from wabah.surveillance.reading.files.sheets import Sheet, read_sheets
from wabah.surveillance.reading.fitting import fitted_tables
from wabah.surveillance.reading.layout import COUNT, Layout, TableLayout
from wabah.surveillance.reading.notes import merged
from wabah.surveillance.reading.stated import Stated
from wabah.surveillance.reading.summary import describe_result, describe_table, doubt_code_pages, doubt_unsplit
from wabah.surveillance.reading.tables import filled_rows, table_at


class Books:
    """The sheets of each file, by the file's name."""

    def __init__(self, paths: Sequence[Path | Loaded]) -> None:
        self.budget = ReadingBudget()
        self.files = [(path.name, read_sheets(path, self.budget)) for path in paths]

    @property
    def sheets(self) -> list[Sheet]:
        return [sheet for _, sheets in self.files for sheet in sheets]


class Reading:
    """After ``run``, ``data`` is the result. If that fails, ``layout`` is as far as it was settled."""

    data: CaseData
    refusal: WabahError | None = None

    def __init__(self, books: Books, choices: Choices, stated: Stated | None) -> None:
        self.books, self.choices, self.stated = books, choices, stated
        self.layout = replace(stated.layout, tables=[], skipped=list(stated.layout.skipped)) if stated else Layout()
        self.log, self._budget = Log(), copy(books.budget)
        self.account = Account(self.log)
        self._shown_weeks: list[Weeks] = []

    def run(self) -> None:
        layout, choices, log = self.layout, self.choices, self.log
        log.warnings += [warning for sheet in self.books.sheets for warning in sheet.warnings]
        self._settle_tables()
        if choices.every_disease:
            series.check_weeks_named(layout)
            series.settle_diseases(layout, log)
        files = {id(sheet.cells): at for at, (_, own) in enumerate(self.books.files) for sheet in own}
        records = Records(self.account, files)
        for table in layout.tables:
            self._budget.spend(table.table.sheet.file, values=len(table.table.rows) * len(table.of(COUNT)))
            (Register if table.register else Extraction)(table, records, log).run()
        series.settle_weeks(layout, records, self._shown_weeks, choices, log)
        gathered = Gathering(records, layout, log).run(choices)
        series.settle_places(layout, gathered, choices, log)
        series.settle_running(layout, gathered.data, choices, log)
        data = Finishing(gathered, records, layout, log).run(choices)
        doubt_code_pages(layout, data, log)
        doubt_unsplit(data, choices.keep, log)
        describe_result(data, self.account, log)
        self.data = replace(data, notes=merged(log.notes), warnings=merged(log.warnings))

    def _settle_tables(self) -> None:
        """A sheet without counts is skipped with a warning, as long as its file has some."""
        names = list(dict.fromkeys(sheet.name for sheet in self.books.sheets if sheet.name))
        wanted = {matching(name, names, "sheet") for name in self.choices.sheet}
        found = []
        for file, sheets in self.books.files:
            sheets = [sheet for sheet in sheets if sheet.grid.any() and (not wanted or sheet.name in ("", *wanted))]
            if self.stated:
                sheets = [sheet for sheet in sheets if sheet.name not in self.layout.skipped or sheet.name in wanted]
            elif wanted:
                self.layout.skipped += [name for name in names if name not in wanted]
            found.append((file, [draft for sheet in sheets for draft in self._drafts(sheet, several=len(sheets) > 1)]))
        self._check_named([draft for _, drafts in found for draft in drafts])
        refusals: list[WabahError] = []
        for file, drafts in found:
            several = sum(not draft.doubt for draft in drafts) > 1
            for draft in (draft for draft in drafts if not draft.doubt):
                self._detect(draft, several=several)
            empty = [draft for draft in drafts if isinstance(draft.doubt, NoTable)]
            if len(empty) < len(drafts):
                self.log.warnings += [
                    Message("cases.skipped", reason=each.doubt.args[0]) for each in empty if each.doubt
                ]
                drafts = [draft for draft in drafts if draft not in empty]
                used = {draft.table.sheet.name for draft in drafts}
                self.layout.skipped += [each.table.sheet.name for each in empty if each.table.sheet.name not in used]
            elif not drafts and not wanted:
                refusals.append(NoTable(Message("cases.all_empty", where=file)))
            self.layout.tables += drafts
        for refusal in (*refusals, *(table.doubt for table in self.layout.tables if table.doubt)):
            raise refusal
        if not self.layout.tables:
            raise NoTable(Message("cases.all_empty", where=found[0][0]))

    def _drafts(self, sheet: Sheet, *, several: bool) -> list[Draft]:
        if self.stated:
            return fitted_tables(self.stated, sheet, self._budget, several=several)
        try:
            tables = find_tables(sheet, self._budget, self.choices.pinned(sheet.file, sheet.name))
            return [TableLayout(table, []) for table in tables if len(table.rows)]
        except NoTable as refusal:
            table = table_at(sheet, filled_rows(sheet), ())
            if not several and (columns := bare_series(table, self.log)):
                return [TableLayout(table, columns)]
            return [TableLayout(table, [], doubt=refusal.with_traceback(None))]

    def _detect(self, draft: Draft, *, several: bool) -> None:
        position, choices = len(self.log.notes), series.take_marks(self.layout, draft, self.choices)
        detection = LayoutDetection(
            Context.of(draft.table, several, every_disease=choices.every_disease), draft, choices, self.log
        )
        detection.run()
        self._shown_weeks += filter(None, [detection.weeks])
        if not draft.doubt:
            self.log.notes.insert(position, describe_table(draft))

    def _check_named(self, drafts: list[Draft]) -> None:
        """Refuse a column option that fits no table."""
        tables = [draft.table for draft in drafts]
        for role, name in self.choices.columns.items():
            if not any(named_columns(table, name) for table in tables):
                known = list(dict.fromkeys(table.heading(index) for table in tables for index in table.headings))
                cause = Message("cases.no_such_column", name=name)
                raise Ambiguous(cause, suggestion(name, known), option=f"{role}_column", choices=known)
