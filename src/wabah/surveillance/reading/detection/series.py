"""What holds for the counts of all tables together: their weeks, the places that are totals, and running totals."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wabah.base.messages import Message
from wabah.surveillance import aggregates, cumulative
from wabah.surveillance.case_data import OF_THE_DISEASE, CaseData
from wabah.surveillance.periods import Weeks, has_week_53, week_calendar
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, Pin, some
from wabah.surveillance.reading.counting.assembly import Gathered, counted_weeks
from wabah.surveillance.reading.counting.merging import measure_name
from wabah.surveillance.reading.counting.records import Records
from wabah.surveillance.reading.detection.columns import Draft
from wabah.surveillance.reading.files.sheets import letter, shown
from wabah.surveillance.reading.labels import Labels
from wabah.surveillance.reading.layout import COUNT, Layout
from wabah.surveillance.reading.vocabulary import is_indonesian, place_key, words
from wabah.surveillance.tidy import MARKS

_EPIDEMIOLOGICAL = re.compile(r"\bmmwr|\bepi(d\w*)? ?(week|wk)|\bepidemiol[oó]gic|^(se|ew|sem epi\w*)$")
_TIDY = ["place", "period", "cases"]


def take_marks(layout: Layout, draft: Draft, choices: Choices) -> Choices:
    """What the further columns of a tidy table state. The options are returned with pins that set those aside."""
    table = draft.table
    headings = {table.heading(index): index for index in table.headings}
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
        layout.unfinished |= name == "coverage" and bool(said)
    return choices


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
    data, exempt = gathered.data, {place_key(name) for name in choices.not_total}
    named = {place_key(name) for name in choices.total}
    known = {place_key(name) for name in layout.places or ()}
    found = {name: f"contains {reach}" for name, reach in aggregates.by_name(data.places).items()}
    row = {name: index for index, name in enumerate(data.places)}
    for name, members in gathered.members.items():
        inner = [row[each] for each in members if each not in gathered.members]
        smaller = data["cases"][row[name]] < np.nansum(data["cases"][inner], axis=0)
        if name not in found and smaller.mean() < 0.5 * (~np.isnan(data["cases"][row[name]])).mean():
            found[name] = "contains all" if len(members) == len(data.places) - 1 else "contains some"
            log.warnings += [Message("cases.maybe_region", name=name)] * (
                place_key(name) not in known | exempt | named and layout.places is None
            )
    free = [name for name in data.places if place_key(name) not in named]
    sums, doubts = aggregates.by_sums(
        data.select(places=free) if named else data, found, {n for n in free if place_key(n) in exempt}
    )
    found = {
        name: role for name, role in (found | dict.fromkeys(sums, "total")).items() if place_key(name) not in exempt
    }
    if layout.places is None:
        layout.places = found
        log.warnings += doubts
    elif new := [name for name in found if place_key(name) not in known]:
        log.warnings.append(Message("cases.unlisted_places", names=some(new)))
    roles = dict.fromkeys(choices.not_total, "place") | {
        name: "total" for name in data.places if place_key(name) in named
    }
    layout.places = {name: role for name, role in layout.places.items() if place_key(name) not in exempt} | roles


def settle_running(layout: Layout, data: CaseData, choices: Choices, log: Log) -> None:
    """Which measures are running totals. Ones that a heading declares so must at least look like it."""
    present = [measure for measure in OF_THE_DISEASE if measure in data.values]
    declared = {column.measure for each in layout.tables for column in each.of(COUNT) if column.cumulative}
    lead, running = cumulative.leading(data), choices.cumulative
    if running is None and layout.cumulative is not None and not (layout.cumulative and layout.anew is None):
        return
    if running is False or (running is None and any(each.register for each in layout.tables)):
        layout.cumulative = ()
        return
    steps = cumulative.steps(data, lead)
    if running is None and layout.cumulative is not None:
        layout.anew = steps.anew
        return
    question = Ambiguous(
        Message("cases.cumulative_doubt", rises=steps.rises, falls=steps.falls),
        option="cumulative",
        choices=("yes", "no"),
    )
    if running is None and lead in declared:
        if steps.falls > 1 + 0.1 * steps.rises:
            raise question
        running = True
    elif running is None and data.calendar.scale != "year" and steps.climbing:
        if cumulative.DOUBTFUL <= steps.rises < cumulative.CERTAIN:
            raise question
        running = steps.rises >= cumulative.CERTAIN
        log.warnings += [Message("cases.maybe_cumulative")] * (not running)
    layout.anew, measures = steps.anew if running else None, []
    for measure in present:
        own = cumulative.steps(data, measure, layout.anew) if running or measure in declared else None
        # New counts, however sparse, fall as often as they rise.
        if own and ((running and measure == lead) or 3 * own.falls <= own.rises or (measure in declared and running)):
            measures.append(measure)
        elif running:
            log.warnings.append(Message("cases.not_running", measure=measure_name(measure)))
    layout.cumulative = tuple(measures)
    if measures and layout.anew is None:
        layout.anew = cumulative.steps(data, measures[0]).anew
