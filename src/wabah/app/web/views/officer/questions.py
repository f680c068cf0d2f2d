"""The reading options as lists that are filled from the files, and a refusal to guess as a question with one."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from wabah.app.web.views.officer.asks import Reading, Source
from wabah.app.web.views.officer.counts import attempt
from wabah.app.web.views.officer.memory import MEMORY
from wabah.base.errors import WabahError
from wabah.base.files import Loaded
from wabah.base.messages import Message
from wabah.reports.blocks import plain
from wabah.surveillance.limits import Budget
from wabah.surveillance.reading.choices import Ambiguous
from wabah.surveillance.reading.detection.headings import find_tables
from wabah.surveillance.reading.files.sheets import letter, read_sheets
from wabah.surveillance.reading.tables import Table

Choices = dict[Any, str]  # each value with its words

# Each option's label, and its question.
OPTIONS = {
    "year": ("officer.year", "officer.ask_year"),
    "period_column": ("officer.period_column", "officer.ask_period_column"),
    "place_column": ("officer.place_column", "officer.ask_place_column"),
    "cases_column": ("officer.cases_column", "officer.ask_cases_column"),
    "deaths_column": ("officer.deaths_column", "officer.ask_deaths_column"),
    "population_column": ("officer.population_column", "officer.ask_population_column"),
    "patients_column": ("officer.patients_column", "officer.ask_patients_column"),
    "cumulative": ("officer.cumulative", "officer.ask_cumulative"),
    "by": ("officer.by", "officer.ask_other"),
    "dates": ("officer.dates", "officer.ask_dates"),
    "weeks": ("officer.weeks", "officer.ask_weeks"),
    "decimal": ("officer.decimal", "officer.ask_decimal"),
    "dash": ("officer.dash", "officer.ask_other"),
    "sheet": ("officer.sheet", "officer.ask_sheet"),
    "disease": ("officer.diseases", "officer.ask_disease"),
    "status": ("officer.status", "officer.ask_status"),
    "place": ("officer.only_places", "officer.ask_other"),
    "total": ("officer.total", "officer.ask_other"),
    "not_total": ("officer.not_total", "officer.ask_other"),
}
_FIXED: dict[str, Choices] = {
    "cumulative": {False: "officer.new_counts", True: "officer.running_totals"},
    "by": {"day": "officer.by_day", "week": "officer.by_week", "month": "officer.by_month", "year": "officer.by_year"},
    "dates": {"day-first": "officer.day_first", "month-first": "officer.month_first"},
    "weeks": {"iso": "officer.iso_weeks", "sunday": "officer.sunday_weeks"},
    "decimal": {",": "officer.decimal_comma", ".": "officer.decimal_point"},
    "dash": {"missing": "officer.dash_missing", "zero": "officer.dash_zero"},
}
# Refusals whose cause is a fault in the file, unless the wrong column was taken.
_PERHAPS = {
    "cases.name_cases_column": "cases_column",
    "cases.not_a_number": "cases_column",
    "cases.impossible_count": "cases_column",
    "cases.rival_columns": "cases_column",
    "cases.numbered_columns": "cases_column",
    "cases.quarters": "cases_column",
    "cases.no_month": "period_column",
    "cases.no_such_day": "period_column",
    "cases.not_a_period": "period_column",
    "cases.clash_rows": "place_column",
    "cases.clash_files": "deaths_column",
}
_FIRST_YEAR, _MOST_CHOICES = 1900, 1000
_NO_ANSWERS = Reading()


def form(source: Source, lang: str) -> list[dict[str, Any]]:
    """Every option that has something to choose from."""
    fields = []
    for name in Reading.model_fields:
        given = getattr(source.reading, name)
        values = given if isinstance(given, tuple) else [] if given is None else [given]
        choices = _offered(name, source)
        choices |= {value: str(value) for value in values if value not in choices}
        if choices:
            fields.append(_field(name, OPTIONS[name][0], choices, lang))
    return fields


def question(error: WabahError, source: Source, lang: str) -> dict[str, Any] | None:
    """None if no choice can settle the error. ``perhaps`` says that the file itself may need correcting."""
    perhaps = next((_PERHAPS[key] for part in error.args if (key := getattr(part, "key", "")) in _PERHAPS), "")
    name, named = (error.option, error.choices) if isinstance(error, Ambiguous) else ("", ())
    if (name := name or perhaps) not in OPTIONS:
        return None
    choices = _offered(name, source)
    # An error's own headings may be alike, and then only their letters tell them apart.
    narrowed = {value: words for value, words in choices.items() if str(value) in named or _heading(words) in named}
    choices = narrowed or _as_they_are(named) or choices
    return (
        {**_field(name, OPTIONS[name][1], choices, lang), "perhaps": bool(perhaps and not named)} if choices else None
    )


def _field(name: str, key: str, choices: Choices, lang: str) -> dict[str, Any]:
    listed = [{"value": value, "label": plain(words, lang)} for value, words in choices.items()]
    several = isinstance(getattr(_NO_ANSWERS, name), tuple)
    return {"name": name, "label": plain(Message(key), lang), "several": several, "choices": listed}


def _offered(name: str, source: Source) -> Choices:
    if name in _FIXED:
        return {value: Message(key) for value, key in _FIXED[name].items()}
    if name == "year":
        return {year: str(year) for year in range(date.today().year + 1, _FIRST_YEAR - 1, -1)}
    if name.endswith("_column"):
        return dict(_contents(source.files)[1])
    if name == "sheet":
        return _as_they_are(sheets if len(sheets := _contents(source.files)[0]) > 1 else ())
    if name in ("disease", "status"):
        asked = _without(source, name)
        return _as_they_are(asked.choices if isinstance(asked, Ambiguous) and asked.option == name else ())
    table = _without(source, "place")
    if isinstance(table, WabahError):
        return {}
    if name == "not_total":
        notes = [note for note in table.attrs["notes"] if getattr(note, "key", "") == "cases.totals_by_sums"]
        return _as_they_are([each for note in notes for each in note.fields["names"] if each != "…"])
    return _as_they_are(places if len(places := table["place"].unique().tolist()) > 1 else ())


def _without(source: Source, name: str) -> Any:
    """What reading gives with one option of several values left open."""
    return attempt(source._replace(reading=source.reading.model_copy(update={name: ()})))


def _as_they_are(names: Sequence[str]) -> Choices:
    return {name: name for name in names[:_MOST_CHOICES] if name}


def _heading(words: str) -> object:
    return words.fields.get("heading") if isinstance(words, Message) else None


@MEMORY.kept
def _contents(files: tuple[Loaded, ...]) -> tuple[list[str], Choices]:
    """The names of the sheets, and the columns. A file or a sheet that cannot be read adds nothing."""
    names, columns, budget = dict[str, None](), dict[str, str](), Budget()
    for file in files:
        with suppress(WabahError):
            for sheet in (sheet for sheet in read_sheets(file, budget) if sheet.grid.any()):
                names[sheet.name] = None
                with suppress(WabahError):
                    for table in find_tables(sheet, budget, {}):
                        columns |= _columns(table)
    return [name for name in names if name], dict(list(columns.items())[:_MOST_CHOICES])


def _columns(table: Table) -> Choices:
    """Each by its heading, or by its letter if it shares that."""
    headings = {letter(index): table.heading(index) for index in list(table.headings)[:_MOST_CHOICES]}
    uses = Counter(headings.values())
    return dict(
        (heading, heading) if uses[heading] == 1 else (mark, Message("officer.column", heading=heading, letter=mark))
        for mark, heading in headings.items()
    )
