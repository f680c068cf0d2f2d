"""All tables' records to one count for each place, period and measure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wabah.base.errors import suggestion
from wabah.base.messages import Message
from wabah.surveillance.counts import MEASURES
from wabah.surveillance.reading.choices import Ambiguous, Log, some
from wabah.surveillance.reading.records import POPULATION, Records
from wabah.surveillance.reading.timeline import label_of
from wabah.surveillance.reading.vocabulary import DISEASES, diseases_in, meaning, place_key, words

KEY = ["place", "period", "measure"]


def matching(wanted: str, names: Sequence[str], option: str) -> str:
    """The name that a user means: the same but for its spelling, or the only one that has it as a part."""
    same = [name for name in names if place_key(name) == place_key(wanted)]
    same = same or [name for name in names if DISEASES.get(place_key(wanted), "?") == DISEASES.get(place_key(name))]
    found = same or [name for name in names if words(wanted) and set(words(wanted)) <= set(words(name))]
    if not found and place_key(wanted) in DISEASES and option == "disease":
        found = [name for name in names if DISEASES[place_key(wanted)] in map(DISEASES.get, words(name))]
    if len(found) == 1:
        return found[0]
    if found:
        raise Ambiguous(Message("cases.fits_several", name=wanted, names=some(found)), option=option, choices=found)
    raise Ambiguous(
        Message("cases.fits_none", name=wanted, option=option), suggestion(wanted, names), option=option, choices=names
    )


def disease_of(records: Records, wanted: Sequence[str]) -> str:
    """The one disease of the chosen records: its group of DISEASES, or else its own name. Empty if none or several."""
    names = [name for name in records.kept["disease"] if words(name)]
    if not (wanted and names):
        names += [group for text in (*records.headings, *records.kept["status"]) for group in diseases_in(text)]
    found = {groups.pop() if len(groups := diseases_in(name)) == 1 else name for name in names or wanted}
    return found.pop() if len(found) == 1 else ""


def choose(frame: pd.DataFrame, records: Records, facet: str, wanted: Sequence[str], log: Log) -> pd.DataFrame:
    """The records of the wanted diseases or statuses. Where there are several, the user must say which."""
    texts, first = list(records.texts), dict[str, int]()
    codes = np.arange(len(texts))
    for code in frame[facet].unique():
        codes[code] = first.setdefault(place_key(texts[code]), code)
    present = {texts[code]: code for code in first.values() if code}
    records.kept[facet] = list(present)
    if not wanted:
        if len(present) > 1:
            key = "cases.which_disease" if facet == "disease" else "cases.which_status"
            raise Ambiguous(Message(key, names=some(sorted(present), 20)), option=facet, choices=sorted(present))
        return frame.assign(**{facet: 0}) if present else frame
    if not present:
        unused = Message("policy.disease_named") if facet == "disease" else Message("cases.option_unused", option=facet)
        log.warnings.append(unused)
        return frame
    chosen = list(dict.fromkeys(matching(name, sorted(present), facet) for name in wanted))
    records.kept[facet] = chosen
    log.notes.append(Message("cases.chosen", names=chosen))
    frame = frame.assign(**{facet: codes[frame[facet]]})
    frame = frame[frame[facet].isin([0, *(present[name] for name in chosen)])]
    return frame if len(chosen) > 1 else frame.assign(**{facet: 0})


def without_repeats(frame: pd.DataFrame, records: Records, names: list[str], log: Log) -> pd.DataFrame:
    """A count that is given twice counts once. Two different counts for the same thing are an error."""
    key = [*KEY, "disease", "status", "split"]
    if frame["listed"].any():  # patients of different lists, or of differently spelt places, are different patients
        listed = frame["listed"] > 0
        frame.loc[listed, "value"] = frame[listed].groupby([*key, "table"])["value"].transform("sum")
        frame = frame[~(listed & frame.duplicated([*key, "table"]))]
    repeated = frame.duplicated(key, keep=False)
    if not repeated.any():
        return frame
    given = frame[repeated].dropna(subset="value")
    distinct = given.drop_duplicates([*key, "value"])
    clash = distinct[distinct.duplicated(key, keep=False)]
    if len(clash):
        first, second = clash[(clash[key] == clash[key].iloc[0]).all(axis=1)].iloc[:2].to_dict("records")
        tables = [records.tables[each["table"]] for each in (first, second)]
        sheets = tables[0].sheet.file == tables[1].sheet.file and tables[0].sheet is not tables[1].sheet
        counts = [
            Message("cases.count_at", value=each["value"], where=table.where, row=each["row"])
            for each, table in zip((first, second), tables, strict=True)
        ]
        subject = ", ".join(filter(None, (names[first["place"]], label_of(first["period"]))))
        cause = Message("cases.clash", measure=measure_name(first["measure"]), subject=subject, counts=counts)
        mend = Message(
            "cases.clash_sheets" if sheets else "cases.clash_rows" if tables[0] is tables[1] else "cases.clash_files"
        )
        raise Ambiguous(cause, mend, option="sheet" * sheets, choices=[table.sheet.name for table in tables] * sheets)
    twice = given[given.duplicated(key) & (given["measure"] < POPULATION)]
    if len(twice):
        where = records.tables[twice["table"].iloc[0]].where
        log.warnings.append(Message("cases.repeats", count=len(twice), where=where, row=int(twice["row"].iloc[0])))
    return frame.iloc[np.argsort(frame["value"].isna().to_numpy(), kind="stable")].drop_duplicates(key).sort_index()


def measure_name(measure: int) -> str:
    return Message(_NAMES[MEASURES[measure]])


_NAMES = {
    "cases": "cases.cases", "deaths": "cases.deaths", "population": "cases.population", "patients": "cases.patients",
    "recovered": "cases.recovered", "births": "cases.births", "all_deaths": "cases.all_deaths",
}  # fmt: skip


def _summed(frame: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Sums in which one unknown part makes the whole unknown."""
    marks = frame[[*key, "value", "cumulative", "listed"]].assign(unknown=frame["value"].isna(), parts=1)
    sums = marks.groupby(key, sort=False).sum()
    sums["value"] = np.where(sums["unknown"].to_numpy() > 0, np.nan, sums["value"].to_numpy())
    return sums


def add_up(frame: pd.DataFrame, records: Records, names: list[str], log: Log) -> pd.DataFrame:
    """Add the sexes and ages, then the chosen diseases and statuses."""
    if frame["split"].any():
        frame = _add_splits(frame, records, names, log)
    if frame["disease"].any() or frame["status"].any():
        frame = _summed(frame, KEY).reset_index()
    return frame[[*KEY, "value", "cumulative", "listed"]]


def _add_splits(frame: pd.DataFrame, records: Records, names: list[str], log: Log) -> pd.DataFrame:
    """A table may give the same count by sex, by age, by both and as a whole. Each way is added up by itself."""

    def way(text: str) -> int:
        parts = [part for part in text.split(" / ") if part]
        return len(parts) * 2 - any(meaning(part).split == "age" or part[-1].isdigit() for part in parts) * (
            len(parts) == 1
        )

    texts, key = list(records.texts), [*KEY, "disease", "status"]
    frame = frame.assign(way=np.array([way(text) for text in texts])[frame["split"]])
    people = frame[(frame["measure"] == POPULATION) & (frame["way"] > 0)].groupby([*key, "way"])["value"]
    if len(people) and (people.size() > 1).all() and (people.nunique() <= 1).all():  # the whole, repeated on each row
        frame = frame[(frame["measure"] != POPULATION) | ~frame.duplicated(key)]
    sums = _summed(frame, [*key, "way"]).reset_index()
    labels = some([texts[code] for code in frame["split"].unique() if code and "#" not in texts[code]])
    log.notes += [Message("cases.splits_added", names=labels)] if labels else []
    short = (sums["parts"] < sums.groupby(["measure", "way"])["parts"].transform("max")) & (sums["way"] > 0)
    if short.any():
        log.warnings.append(Message("cases.splits_absent", count=int(short.sum())))
    known = sums.dropna(subset="value")
    spread = known.groupby(key, sort=False)["value"].agg(["min", "max", "size"])
    differing = spread[spread["min"] != spread["max"]]
    # Parts that nearly always fall short of the whole are a selection, such as the children; else the whole is wrong.
    selection = len(differing) * 2 > (spread["size"] > 1).sum()
    if len(differing):
        place, period, *_ = differing.index[0]
        subject = ", ".join(filter(None, (names[place], label_of(period))))
        fields = {
            "count": len(differing),
            "subject": subject,
            "low": differing["min"].iloc[0],
            "high": differing["max"].iloc[0],
        }
        log.warnings.append(Message("cases.splits_selection" if selection else "cases.splits_differ", **fields))
    ordered = sums.sort_values("value" if selection else "way", ascending=False, kind="stable")
    ordered = ordered.iloc[np.argsort(ordered["value"].isna().to_numpy(), kind="stable")]
    return ordered.drop_duplicates(key).sort_index()
