"""What holds for the counts of all tables together: their weeks, the places that are totals, and running totals."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from wabah.base.headings import heading
from wabah.base.messages import Message, translate
from wabah.surveillance import aggregates, cumulative
from wabah.surveillance.case_data import OF_THE_DISEASE, CaseData
from wabah.surveillance.periods import Weeks, has_week_53, week_calendar
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, Pin, some
from wabah.surveillance.reading.counting.gathering import Gathered, counted_weeks
from wabah.surveillance.reading.counting.merging import measure_name
from wabah.surveillance.reading.counting.records import Records
from wabah.surveillance.reading.detection.guess import Draft
from wabah.surveillance.reading.diseases import disease_key
from wabah.surveillance.reading.files.sheets import letter, shown
from wabah.surveillance.reading.labels import Labels
from wabah.surveillance.reading.layout import COUNT, TIMES, Column, Layout
from wabah.surveillance.reading.vocabulary import is_indonesian, meaning, place_key, words
from wabah.surveillance.tidy import MARKS

_EPIDEMIOLOGICAL = re.compile(r"\bmmwr|\bepi(d\w*)? ?(week|wk)|\bepidemiol[oó]gic|^(se|ew|sem epi\w*)$")
_NUMBERED = re.compile(r"(19|20)\d\d[ _-]?m?\d\d?\.", re.I)
_TIDY = ["place", "period", "cases"]
_INDONESIAN = {name: translate(heading(name), "id") for name in (*_TIDY, *MARKS)}


def take_marks(layout: Layout, draft: Draft, choices: Choices) -> Choices:
    """What the further columns of a tidy table state. The options are returned with pins that set those aside."""
    table = draft.table
    headings = {table.heading(index): index for index in table.headings}
    if not set(_TIDY) <= headings.keys():  # a workbook may have them in Indonesian
        headings = {name: headings[said] for name, said in _INDONESIAN.items() if said in headings}
    if not set(_TIDY) <= headings.keys():
        return choices
    for name, index in ((name, headings[name]) for name in MARKS if name in headings):
        marks = Labels.of(table, table.codes(index))
        if not (said := set(map(shown, marks.cells)) - {""}) <= set(MARKS[name]):
            continue
        choices = replace(
            choices, pins=(*choices.pins, Pin(table.sheet.file, table.sheet.name, letter(index), "ignore"))
        )
        if name == "weeks" and len(said) == 1:
            layout.weeks = layout.weeks or said.pop()  # type: ignore[assignment]
        elif name == "reported_as" and said and layout.cumulative is None:
            layout.cumulative, layout.differenced = (), "cumulative" in said
        elif name == "contains":
            places = Labels.of(table, table.codes(headings["place"]))
            pairs = np.unique(np.column_stack([places.codes, marks.codes]), axis=0).tolist()
            kinds = {"all": "contains all", "some": "contains some", "none": "place"}
            roles = {shown(places.cells[a]): kinds[shown(marks.cells[b])] for a, b in pairs if marks.cells[b]}
            layout.places = roles | (layout.places or {})
        elif name == "coverage" and said:
            draft.so_far = ~marks.blank
    return choices


def settle_diseases(layout: Layout, log: Log) -> None:
    """Beside several diseases, a table that names no known one is of that after which its sheet or file is named."""
    named = {table: {table.disease or "", *(each.disease for each in table.columns)} - {""} for table in layout.tables}
    if len({disease_key(name) for names in named.values() for name in names}) < 2:
        return
    for table in (each for each, names in named.items() if not names and not each.of("disease")):
        sheet = table.table.sheet
        texts = (re.sub(r"(19|20)\d\d|_", " ", text).strip(" -") for text in (sheet.name, PurePath(sheet.file).stem))
        names = [text for text in texts if (said := meaning(text)).rest and not (said.total or said.time)]
        if names and not table.place and any(column.measure == "cases" for column in table.of(COUNT)):
            table.disease = names[0]
            log.warnings.append(Message("cases.disease_taken", where=table.table.where, name=names[0]))


def check_weeks_named(layout: Layout) -> None:
    """Refuse, among weekly reports, one that has only a name such as "2025-10": it would pass for a month or a year."""
    for each in layout.tables if any(each.scale == "week" for each in layout.tables) else ():
        columns = [column for column in each.of(COUNT) if column.measure == "cases"]
        undated = columns and not each.of(*TIMES) and not any(any(column.moment) for column in columns)
        if undated and each.scale != "week" and _NUMBERED.search(each.table.sheet.file):
            raise Ambiguous(Message("cases.week_unnamed", where=each.table.where))


def settle_weeks(layout: Layout, records: Records, by_dates: Sequence[Weeks], choices: Choices, log: Log) -> None:
    """By the dates, by a week 53 that only one calendar has, or by what the headings say and in which language."""
    named = {(period.year, period.number) for period in records.periods if period.scale == "week" and not period.day}
    texts = [" ".join(words(text)) for each in layout.tables for text in each.table.texts]
    said: dict[str, Weeks | None] = {
        "cases.weeks_stated": choices.weeks or layout.weeks,
        "cases.weeks_of_dates": max(by_dates, key=by_dates.count, default=None),
        "cases.weeks_of_iso": "iso"
        if any(re.search(r"\biso ?(week|wk|minggu)|\b(week|minggu) iso", t) for t in texts)
        else None,
        "cases.weeks_of_headings": "sunday" if any(map(_EPIDEMIOLOGICAL.search, texts)) else None,
        "cases.weeks_of_indonesia": "sunday" if any(map(is_indonesian, texts)) else None,
    }
    reason, likely = next(((key, weeks) for key, weeks in said.items() if weeks), ("cases.weeks_usual", None))
    firm = reason in ("cases.weeks_stated", "cases.weeks_of_dates")
    layout.weeks = weeks = week_calendar(counted_weeks(records), likely if firm else None, likely).weeks
    if any(each.scale == "week" for each in layout.tables) or choices.by == "week":
        reason = reason if weeks == (likely or "iso") else "cases.weeks_of_numbers"
        log.notes.append(Message("cases.iso_weeks" if weeks == "iso" else "cases.sunday_weeks", reason=Message(reason)))
    skipped = [year for year, week in named if week == 52 and (year + 1, 1) in named and (year, 53) not in named]
    if (years := [str(year) for year in sorted(skipped) if has_week_53(year, weeks)]) and not firm:
        log.warnings.append(Message("cases.no_week_53", years=years, other="iso" if weeks == "sunday" else "sunday"))


def settle_places(layout: Layout, gathered: Gathered, choices: Choices, log: Log) -> None:
    """Which places are totals, and which contain others. Where a layout says that, a place that looks so is only
    pointed out."""
    data = gathered.data
    options = {
        place_key(name): role
        for role, names in (("place", choices.not_total), ("total", choices.total))
        for name in names
    }
    told = {name: options[place_key(name)] for name in data.places if place_key(name) in options}
    regions = _regions(gathered)
    named = {name: f"contains {reach}" for name, reach in aggregates.by_name(data.places).items()}
    free = data.select(places=[name for name in data.places if told.get(name) != "total"]) if told else data
    sums, doubts = aggregates.by_sums(free, regions | named, told)
    found = {name: role for name, role in (regions | named | dict.fromkeys(sums, "total")).items() if name not in told}
    if layout.places is None:
        layout.places = found
        guessed = [name for name, role in found.items() if role != "total" and name not in named]
        log.warnings += [*doubts, *(Message("cases.maybe_region", name=name) for name in guessed)]
    elif new := [name for name in found if place_key(name) not in map(place_key, layout.places)]:
        log.warnings.append(Message("cases.unlisted_places", names=some(new)))
    kept = {name: role for name, role in layout.places.items() if place_key(name) not in options}
    layout.places = kept | dict.fromkeys(choices.not_total, "place") | told


def _regions(gathered: Gathered) -> dict[str, str]:
    """The regions that have rows of their own, unless those are mostly smaller than the sums of their places."""
    cases, row = gathered.data["cases"], {name: index for index, name in enumerate(gathered.data.places)}
    found = {}
    for name, members in gathered.members.items():
        own, parts = cases[row[name]], cases[[row[each] for each in members if each not in gathered.members]]
        if 2 * (own < np.nansum(parts, axis=0)).sum() < (~np.isnan(own)).sum():
            found[name] = "contains all" if len(members) == len(row) - 1 else "contains some"
    return found


def settle_running(layout: Layout, data: CaseData, choices: Choices, log: Log) -> None:
    """Which measures are running totals, and whether they start again each year."""
    diseases, told = (
        data.diseases() if data.apart else {},
        choices.cumulative is not None or layout.cumulative is not None,
    )
    data = _stacked(data) if data.apart else data
    if choices.cumulative is not None or layout.cumulative is None:
        counts = [column for each in layout.tables for column in each.of(COUNT)]
        declared = {column.measure for column in counts if column.cumulative}
        lead, running = cumulative.leading(data), choices.cumulative
        if running is None and counts:
            running = _is_running(data, lead, [column for column in counts if column.measure == lead], log)
        anew, measures = cumulative.steps(data, lead).anew if running else None, []
        for measure in (each for each in OF_THE_DISEASE if each in data.values and choices.cumulative is not False):
            own = cumulative.steps(data, measure, anew) if running or measure in declared else None
            seldom_falls = own is not None and 3 * own.falls <= own.rises  # new counts fall as often as they rise
            if seldom_falls or (running and measure in {lead, *declared}):
                measures.append(measure)
            elif running:
                log.warnings.append(Message("cases.not_running", measure=measure_name(measure)))
        layout.cumulative = tuple(measures)
    if layout.cumulative and layout.anew is None and data.labels[0][:4] != data.labels[-1][:4]:
        layout.anew = cumulative.steps(data, layout.cumulative[0]).anew
    if diseases and not told and data.calendar.scale != "year":
        _check_alike(diseases, layout, log)


def _stacked(data: CaseData) -> CaseData:
    """With a row for each place and disease."""
    parts = data.diseases().values()
    values = {m: np.vstack([each[m] for each in parts]) for m in OF_THE_DISEASE if m in data.values}
    return CaseData(data.places * len(parts), data.calendar, data.first, values)


def _check_alike(diseases: dict[str, CaseData], layout: Layout, log: Log) -> None:
    """Running totals are settled for all diseases together, so none may plainly be of the other kind."""
    steps = {name: cumulative.steps(each, cumulative.leading(each), layout.anew) for name, each in diseases.items()}
    if layout.cumulative:
        others = [name for name, own in steps.items() if own.falls > 1 + own.rises / 3]
    else:
        others = [name for name, own in steps.items() if not own.climbing or own.rises < cumulative.DOUBTFUL]
    if others and (names := [name for name in steps if name not in others]):
        doubt = Message("cases.some_cumulative", names=some(names), others=some(others))
        if layout.cumulative or any(steps[name].rises >= cumulative.CERTAIN for name in names):
            raise Ambiguous(doubt, option="cumulative", choices=("no",))
        log.warnings.append(doubt)


def _is_running(data: CaseData, measure: str, columns: list[Column], log: Log) -> bool:
    """Counts that a heading declares so must at least look like it."""
    steps = cumulative.steps(data, measure)
    cause = Message("cases.cumulative_doubt", rises=steps.rises, falls=steps.falls)
    question = Ambiguous(cause, option="cumulative", choices=("yes", "no"))
    if any(column.cumulative for column in columns):
        if steps.falls > 1 + 0.1 * steps.rises:
            raise question
        return True
    if data.calendar.scale == "year":
        return False
    if steps.climbing and steps.rises >= cumulative.CERTAIN:
        return True
    if steps.rises >= (cumulative.DOUBTFUL if steps.climbing else cumulative.CERTAIN) and steps.seldom_falling:
        raise question
    hinted = data.calendar.scale == "day" and any("total" in words(column.heading) for column in columns)
    if steps.seldom_falling or (hinted and not steps.falls and steps.rises >= 3):
        log.warnings.append(Message("cases.maybe_cumulative"))
    return False
