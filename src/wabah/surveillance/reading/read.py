"""``wabah.read_cases``, and the one place where files or a DataFrame become ``CaseData``."""

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.files import Loaded, check_writable, write_text
from wabah.base.messages import Message
from wabah.library.series import Bundled, bundled_series
from wabah.surveillance.case_data import CaseData, side_by_side
from wabah.surveillance.limits import check_files
from wabah.surveillance.periods import Scale, Weeks
from wabah.surveillance.reading.choices import WORDS, Choices
from wabah.surveillance.reading.counting.merging import matching
from wabah.surveillance.reading.layout_file import layout_text
from wabah.surveillance.reading.moments import is_year
from wabah.surveillance.reading.reader import Books, Reading
from wabah.surveillance.reading.stated import load_layout
from wabah.surveillance.reading.suggestions import with_suggestions
from wabah.surveillance.tidy import KEEPS, from_frame, to_frame

File = str | os.PathLike[str] | Loaded
Source = pd.DataFrame | CaseData | File | Iterable[File]
Names = str | Sequence[str] | None
EVERY_DISEASE = {"keep": ("disease",)}  # the options that keep the diseases apart
_SEVERAL = ("sheet", "disease", "status", "place", "total", "not_total", "keep")


def read_cases(
    *files: File | Iterable[File],
    year: int | None = None,
    sheet: Names = None,
    disease: Names = None,
    status: Names = None,
    place: Names = None,
    total: Names = None,
    not_total: Names = None,
    place_column: str | None = None,
    period_column: str | None = None,
    cases_column: str | None = None,
    deaths_column: str | None = None,
    population_column: str | None = None,
    patients_column: str | None = None,
    cumulative: bool | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    blank: str | None = None,
    negative: str | None = None,
    repeats: str | None = None,
    weeks: Weeks | None = None,
    scale: Scale | None = None,
    by: Scale | None = None,
    keep: Names = None,
    layout: File | None = None,
    save_layout: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Spreadsheets (CSV, TSV, xlsx, xls, ods) or a bundled series as one tidy table.

    The columns are ``place``, ``period``, ``cases``, ``deaths`` and ``population``; an unknown count is ``<NA>``.
    Further columns say what else the counts mean, such as their ``disease``. ``attrs["notes"]`` says how the files
    were read, ``attrs["warnings"]`` what deserves a second look, and ``attrs["account"]`` what became of every number.
    Where the files leave a choice, a WabahError names the option that settles it; the options are those of
    ``wabah cases``.
    """
    options = {name: value for name, value in locals().items() if name != "files"}
    return tidy_table(read_files(files, options))


def tidy_table(reading: Reading) -> pd.DataFrame:
    table = to_frame(reading.data, reading.choices.keep)
    table.attrs["account"] = reading.account.to_dict()
    return table


def exported(table: pd.DataFrame) -> pd.DataFrame:
    """The tidy table as it is saved: without the counts that only the yearly rates use."""
    return table.drop(columns=["recovered", "births", "all_deaths"], errors="ignore")


def case_data(sources: Sequence[Source], options: Mapping[str, Any], *, every_disease: bool = False) -> CaseData:
    """What an analysis starts from: one tidy table, or files with the options of ``read_cases``.

    With ``every_disease``, several are kept apart for ``CaseData.diseases``, and the option ``disease`` picks some.
    """
    if not (tables := [each for each in sources if isinstance(each, pd.DataFrame | CaseData)]):
        data = read_files(sources, {**options, **EVERY_DISEASE} if every_disease else options).data
    elif len(sources) > 1 or options.keys() - ({"disease"} if every_disease else set()):
        raise WabahError(Message("trend.table_alone"))
    elif every_disease:
        data = tables[0] if isinstance(tables[0], CaseData) else from_frame(tables[0], every_disease=True)
        data = _chosen(data, _names(options.get("disease") or ()))
    else:
        data = tables[0] if isinstance(tables[0], CaseData) else from_frame(tables[0])
        if data.apart and len(names := data.kinds("disease")) > 1:
            raise WabahError(Message("cases.one_disease", names=names))
    return data.finished() if data.unfinished else data


def _chosen(data: CaseData, wanted: Sequence[str]) -> CaseData:
    if not wanted or not all(diseases := data.diseases()):
        return data
    names = {matching(name, list(diseases), "disease") for name in wanted}
    kept = {name: each for name, each in diseases.items() if name in names}
    return side_by_side(kept) if len(kept) > 1 else kept[names.pop()]


def _names(given: object) -> tuple[str, ...]:
    return tuple(map(str, given if isinstance(given, list | tuple) else [given]))


def read_files(files: Sequence[Any], options: Mapping[str, Any], lang: str = "en") -> Reading:
    """``lang`` is that of the remarks in a saved layout. That is written even if a question stops the reading."""
    target = None if options.get("save_layout") is None else Path(options["save_layout"])
    if target is not None:
        if target.suffix.lower() != ".toml":
            raise WabahError(Message("cases.layout_suffix", path=str(target)))
        check_writable(target)
    reading = attempt_reading(files, {name: value for name, value in options.items() if name != "save_layout"})
    refusal = reading.refusal
    if target is not None and reading.layout.tables:
        write_text(target, layout_text(reading.layout, lang, refusal))
        if refusal:
            said = (part for part in refusal.args if getattr(part, "key", "") != "cases.or_layout")
            refusal.args = (*said, Message("cases.draft_written", path=str(target)))
    if refusal:
        raise refusal
    return reading


def attempt_reading(files: Sequence[Any], options: Mapping[str, Any]) -> Reading:
    """With its ``refusal`` in place of its ``data``, if the files could be opened but not read."""
    given = {name: value for name, value in options.items() if value is not None}
    layout = given.pop("layout", None)
    several = (file if isinstance(file, Iterable) and not isinstance(file, str) else [file] for file in files)
    listed = [file for each in several for file in each]
    choices = _checked(listed, given)
    series = [None if isinstance(file, Loaded) else bundled_series(file) for file in listed]
    paths = [each.path if each else _path(file) for each, file in zip(series, listed, strict=True)]
    reading = Reading(Books(paths), choices, None if layout is None else load_layout(_path(layout)))
    try:
        reading.run()
    except WabahError as error:
        reading.refusal = with_suggestions(error, reading).with_traceback(None)
    else:
        if len(series) == 1 and series[0]:
            reading.data = _with_facts(reading.data, series[0])
    return reading


def _path(file: File) -> Path | Loaded:
    if not isinstance(file, str | os.PathLike | Loaded):
        raise WabahError(Message("cases.needs_files"))
    return file if isinstance(file, Loaded) else Path(file)


def _checked(files: Sequence[object], given: dict[str, Any]) -> Choices:
    if not files:
        raise WabahError(Message("cases.needs_files"))
    check_files(len(files))
    for name in set(_SEVERAL) & given.keys():
        given[name] = _names(given[name])
    choices = Choices(**given)
    if choices.year is not None and not (isinstance(choices.year, numbers.Integral) and is_year(choices.year)):
        raise WabahError(Message("cases.bad_year", value=str(choices.year)))
    words = [(option, getattr(choices, option), allowed) for option, allowed in WORDS.items()]
    for option, value, allowed in (*words, *(("keep", value, KEEPS) for value in choices.keep)):
        if value is not None and value not in allowed:
            raise WabahError(
                Message("cases.bad_option", option=option, value=str(value), choices=[f"'{a}'" for a in allowed])
            )
    return choices


def _with_facts(data: CaseData, series: Bundled) -> CaseData:
    population = np.full_like(data["cases"], series.population)
    return replace(data, values={**data.values, "population": population}, disease=series.disease)
