"""All tables' records to those that add up: one disease and status, each count once, and one way of splitting it."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.errors import suggestion
from wabah.base.messages import Message
from wabah.library.diseases import weekly_report
from wabah.surveillance.case_data import MEASURES, Mask, positions
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, some
from wabah.surveillance.reading.counting.records import OF_CASES, POPULATION, UNNAMED, Kind, Numbered, Records
from wabah.surveillance.reading.diseases import are_general, spellings
from wabah.surveillance.reading.labels import combined, firsts
from wabah.surveillance.reading.vocabulary import diseases_in, meaning, place_key, without_measure, words

EVERY = "all"  # as a status: all of them, added up
_MOST_CORRECTIONS = 8
_CHOSEN = ("disease", "status", "group")
Subject = Callable[[Any], str]  # a record's place and period in words
_NAMES = {
    "cases": "cases.cases", "deaths": "cases.deaths", "population": "cases.population", "patients": "cases.patients",
    "recovered": "cases.recovered", "births": "cases.births", "all_deaths": "cases.all_deaths",
}  # fmt: skip


def measure_name(measure: str) -> str:
    return Message(_NAMES[measure])


def matching(wanted: str, names: Sequence[str], option: str) -> str:
    """The name that a user means: the same but for its spelling, or the only one that has it as a part. A disease may
    also be given by another word for it, or by its letter in the weekly report."""
    if option == "disease" and place_key(wanted) not in map(place_key, names):
        wanted = weekly_report().get(wanted.upper(), wanted)
    bare = wanted if option in ("place", "sheet") else without_measure(wanted)
    groups = diseases_in(wanted) if option == "disease" and len(meaning(bare).rest) < 2 else set()
    tests: list[Callable[[str], object]] = [
        lambda name: place_key(name) in (place_key(wanted), place_key(bare)),
        lambda name: groups and len(words(name)) == 1 and diseases_in(name) == groups,
        lambda name: words(bare) and set(words(bare)) <= set(words(name)),
        lambda name: (
            groups and diseases_in(name) >= groups and (not meaning(bare).rest or wanted in weekly_report().values())
        ),
    ]
    found = next(filter(None, (list(filter(test, names)) for test in tests)), [])
    if len(found) == 1:
        return found[0]
    if found:
        raise Ambiguous(Message("cases.fits_several", name=wanted, names=some(found)), option=option, choices=found)
    raise Ambiguous(Message("cases.fits_none", name=wanted), suggestion(wanted, names), option=option, choices=names)


class Merging:
    """``frame`` holds the records that are left. Its ``kind`` refers to ``kinds``, which are respelt as it goes."""

    def __init__(self, frame: pd.DataFrame, records: Records, subject: Subject, log: Log) -> None:
        self.frame, self.records, self.subject, self.log = frame, records, subject, log
        self.kinds = list(records.kinds)
        self.chosen: dict[str, list[str]] = {}
        self.apart: list[str] = []  # the diseases, if there are several that are not added up

    def _of(self, function: Callable[[Kind], object]) -> NDArray[Any]:
        """For each record."""
        return np.array([function(kind) for kind in self.kinds])[self.frame["kind"].to_numpy()]

    def _present(self, facet: str, measure: int | None = None) -> list[str]:
        kinds = self.frame["kind"] if measure is None else self.frame["kind"][self.frame["measure"] == measure]
        return list(dict.fromkeys(name for code in kinds.unique() if (name := getattr(self.kinds[code], facet))))

    def _respell(self, facet: str, spelt: Mapping[str, Any]) -> None:
        names = (getattr(kind, facet) for kind in self.kinds)
        pairs = zip(self.kinds, names, strict=True)
        self.kinds = [kind._replace(**{facet: spelt.get(name, name)}) for kind, name in pairs]

    def _keys(self, facets: Sequence[str]) -> NDArray[np.intp]:
        """The same number for the records of one place, period and measure whose kinds agree in these facets. A
        disease or a status sets records apart only where there are several."""
        facets = [facet for facet in facets if facet not in _CHOSEN or len(self._present(facet)) > 1]
        alike = Numbered[tuple[object, ...]]()
        kinds = np.array([alike[tuple(getattr(kind, facet) for facet in facets)] for kind in self.kinds])
        place, period, measure, kind = (self.frame[name].to_numpy() for name in ("place", "period", "measure", "kind"))
        return combined([place, period, measure, kinds[kind]], len(place))

    def _of_tables(self, marks: list[bool]) -> Mask:
        return np.array(marks)[self.frame["table"].to_numpy()]

    def in_registers(self) -> Mask:
        return self._of_tables([each.register for each in self.records.tables])

    def unify(self, *, every_disease: bool) -> None:
        """One spelling for each disease and status: the first."""
        for facet in _CHOSEN:
            first = {place_key(name): name for name in reversed(self._present(facet))}
            self._respell(facet, {name: first[place_key(name)] for name in self._present(facet)})
        spelt = spellings(self._present("disease")) if every_disease else {}
        if pairs := [f"{name} = {first}" for name, first in spelt.items() if name != first]:
            self.log.notes.append(Message("cases.same_diseases", pairs=some(pairs, 25)))
        self._respell("disease", spelt)
        if not every_disease or are_general(self._present("disease")):
            self._respell("disease", self._synonyms())

    def choose(self, choices: Choices) -> None:
        """Keep the wanted diseases and statuses. Where there are several, the user must say which."""
        if choices.every_disease:
            self._keep_apart(choices.disease)
        else:
            self._keep("disease", choices.disease, everything=False)
        of_cases = self._present("status", 0)
        for names in (self._present("status", measure) for measure in OF_CASES[1:] if of_cases):
            if len(names) == 1 and names[0] not in of_cases:  # the only deaths are those of any kind of case
                self._respell("status", {names[0]: ""})
        groups = {place_key(name) for name in self._present("group")}
        if of_group := [name for name in choices.status if place_key(name) in groups or (groups and not of_cases)]:
            self._keep("group", of_group, everything=False)
        wanted = [name for name in choices.status if name not in of_group]
        every = [name.casefold() for name in wanted] == [EVERY] and EVERY not in map(place_key, of_cases)
        self._keep("status", () if every else wanted, everything=every)

    def _keep_apart(self, wanted: Sequence[str]) -> None:
        """Beside several diseases, a count that names none is of no use."""
        if len(self._present("disease")) > 1:
            unnamed = self._of(lambda kind: kind.disease in ("", UNNAMED)) & self.frame["measure"].isin(OF_CASES)
            if unnamed.any():
                self.records.leave_out(Message("cases.because_no_disease"), self.frame[unnamed])
                self.frame = self.frame[~unnamed]
        self._keep("disease", wanted, everything=True)
        if len(names := self._present("disease")) > 1:
            self.apart = names

    def by_disease(self, frame: pd.DataFrame) -> dict[str, NDArray[np.intp]]:
        """The positions of the records of each disease that is kept apart; and under "" those of none."""
        numbers = {name: number for number, name in enumerate(("", *self.apart))}
        codes = np.array([numbers.get(kind.disease, -1) for kind in self.kinds], dtype=np.int32)
        return dict(zip(numbers, positions(codes[frame["kind"].to_numpy()], len(numbers)), strict=True))

    def _synonyms(self) -> dict[str, str]:
        """One name for a disease that each table names in its own way, as "DBD" and "dengue"."""
        names = self._present("disease")
        if len(names) < 2 or len({tuple(diseases_in(name)) or (name, "") for name in names}) > 1:
            return {}
        named = pd.Series(self._of(lambda kind: kind.disease or None)).groupby(self.frame["table"].to_numpy())
        return dict.fromkeys(names, names[0]) if named.nunique().max() == 1 else {}

    def _keep(self, facet: str, wanted: Sequence[str], *, everything: bool) -> None:
        present, option = self._present(facet), "disease" if facet == "disease" else "status"
        self.chosen[facet] = present
        if not wanted:
            if len(present) > 1 and not everything:
                key = "cases.which_disease" if facet == "disease" else "cases.which_status"
                raise Ambiguous(Message(key, names=some(sorted(present), 25)), option=option, choices=sorted(present))
            return
        if not present:
            self.log.warnings.append(
                Message("policy.disease_named") if facet == "disease" else Message("cases.no_status")
            )
            return
        chosen = self.chosen[facet] = list(dict.fromkeys(matching(name, sorted(present), option) for name in wanted))
        self.log.notes.append(Message("cases.chosen", names=chosen))
        groups = {group for name in chosen for group in diseases_in(name)} if facet == "disease" else set()
        if akin := [n for n in present if n not in chosen and diseases_in(n) & groups and not meaning(n).rest]:
            self.log.warnings.append(Message("cases.akin_diseases", names=some(akin), chosen=chosen))
        kept = self._of(lambda kind: getattr(kind, facet) in ("", *chosen))
        of_any = self._of(lambda kind: not kind.disease) & (self.frame["measure"] == MEASURES.index("deaths"))
        if facet == "disease" and len(present) > len(chosen) and of_any.any():
            self.log.warnings.append(Message("cases.deaths_of_any"))
        unnamed = ~kept & self._of(lambda kind: facet != "group" and getattr(kind, facet) == UNNAMED)
        self.records.leave_out(Message("cases.because_unnamed"), self.frame[unnamed])
        self.records.enter("not_chosen", self.frame[~kept & ~unnamed])
        self.frame = self.frame[kept]

    def drop_repeats(self) -> None:
        """A count that is given twice counts once. Two different counts for the same thing are an error, unless the
        user has said that a later file corrects an earlier one."""
        frame, keys = self.frame, self._keys(Kind._fields)
        if keys.max(initial=-1) + 1 == len(keys):
            return
        added = self._of_tables([each.register or each.repeats == "add" for each in self.records.tables])
        self._doubt_overlap(np.flatnonzero(added & ~self.in_registers() & frame["measure"].isin(OF_CASES)), keys)
        values, own = frame["value"].to_numpy(), np.flatnonzero(~added | (frame["measure"] == POPULATION))
        own = own[np.argsort(np.isnan(values[own]), kind="stable")]  # a known count goes before an unknown one
        dropped = np.zeros(len(frame), dtype=bool)
        dropped[self._corrected(own[~np.isnan(values[own])], keys)] = True
        self.records.leave_out(Message("cases.because_corrected"), frame[dropped])
        own = own[~dropped[own]]
        original = _first_alike(own, keys)
        for at in np.flatnonzero(np.abs(values[own] - values[original]) > 0)[:1]:
            raise self._clash(frame.iloc[original[at]], frame.iloc[own[at]])
        self.records.leave_out(Message("cases.because_twice"), frame.iloc[np.sort(own[original != own])])
        dropped[own[original != own]] = True
        self.frame = frame[~dropped]

    def _doubt_overlap(self, added: NDArray[np.intp], keys: NDArray[np.intp]) -> None:
        """The rows of one table are parts of a count, but those of another may be the same parts again."""
        added = added[self.frame["value"].to_numpy()[added] > 0]
        first, tables = _first_alike(added, keys), self.frame["table"].to_numpy()
        for at in np.flatnonzero(tables[added] != tables[first])[:1]:
            one, other = self.frame.iloc[first[at]], self.frame.iloc[added[at]]
            counts = [self._count(one), self._count(other)]
            self.log.warnings.append(Message("cases.tables_added", counts=counts, **self._about(one)))

    def _corrected(self, known: NDArray[np.intp], keys: NDArray[np.intp]) -> NDArray[np.intp]:
        """Of the ``known`` counts, those for which a later file may give another, and does. A warning lists them."""
        corrects = self._of_tables([each.repeats == "last" for each in self.records.tables])
        if not corrects.any():
            return known[:0]
        frame, known = self.frame, known[::-1]
        files = np.array([self.records.file_of(each) for each in self.records.tables])[frame["table"].to_numpy()]
        last, values = _first_alike(known, keys), frame["value"].to_numpy()
        changed = corrects[last] & (files[known] < files[last]) & (values[known] != values[last])
        pairs = pd.Series(known[changed], last[changed]).groupby(level=0).first()
        items = [
            Message(
                "cases.correction",
                before=self._count(frame.iloc[old]),
                after=self._count(frame.iloc[new]),
                **self._about(frame.iloc[new]),
            )
            for new, old in zip(pairs.index[: _MOST_CORRECTIONS + 1], pairs, strict=False)
        ]
        if items:
            self.log.warnings.append(Message("cases.corrected", count=len(pairs), items=some(items, _MOST_CORRECTIONS)))
        return np.asarray(known[changed])

    def _count(self, record: Any) -> str:
        return Message("cases.count_at", value=record["value"], address=self.records.address(record))

    def _about(self, record: Any) -> dict[str, Any]:
        disease = self.kinds[int(record["kind"])].disease if self.apart else ""
        subject = ", ".join(filter(None, (disease, self.subject(record))))
        return {"measure": measure_name(MEASURES[int(record["measure"])]), "subject": subject}

    def _clash(self, first: Any, second: Any) -> Ambiguous:
        layouts = [self.records.tables[int(each["table"])] for each in (first, second)]
        tables = [each.table for each in layouts]
        cause = Message("cases.clash", counts=[self._count(first), self._count(second)], **self._about(first))
        if self.records.file_of(layouts[0]) != self.records.file_of(layouts[1]):
            ways = Message("cases.clash_files"), Message("cases.clash_corrected")
            return Ambiguous(cause, *ways, option="repeats", choices=("last",))
        if tables[0] is tables[1]:
            return Ambiguous(cause, Message("cases.clash_rows"), option="repeats", choices=("add",))
        if tables[0].sheet.name != tables[1].sheet.name:
            return Ambiguous(
                cause, Message("cases.clash_sheets"), option="sheet", choices=[t.sheet.name for t in tables]
            )
        return Ambiguous(cause, Message("cases.clash_files"))

    def marked_one_way(self) -> pd.DataFrame:
        """The records, of which the ``used`` ones add up to the whole.

        A table may give the same count by sex, by age, by both and as a whole. Each way is added up by itself; the
        finest is taken, and the others are totals that are checked against it.
        """
        if not self._ways().any():
            return self.frame.assign(used=True)
        self._drop_repeated_population()
        frame, keys, ways = self.frame, self._keys(_CHOSEN), self._ways()
        bundles = combined([keys, ways], len(keys))
        heads = firsts(bundles)
        sums = pd.DataFrame({"key": keys[heads], "way": ways[heads], "value": np.bincount(bundles, frame["value"])})
        self._report_parts(np.bincount(bundles), heads, ways[heads])
        sums = sums.sort_values("way", ascending=self._are_other_counts(sums, heads), kind="stable")
        taken = pd.concat([sums.dropna(), sums[sums["value"].isna()]]).drop_duplicates("key")
        used, unknown = np.isin(bundles, taken.index), np.isin(keys, taken["key"][taken["value"].isna()])
        self.records.enter("totals", frame[~used & ~unknown])
        self.records.leave_out(Message("cases.because_part_unknown"), frame[~used & unknown])
        return frame.assign(used=used)

    def _ways(self) -> NDArray[Any]:
        """For each record, how it is split: the finer, the larger."""
        return self._of(lambda kind: 4 * bool(kind.part) + 2 * bool(kind.sex) + bool(kind.age))

    def _drop_repeated_population(self) -> None:
        """A population that is the same for every sex and age is that of the whole place."""
        people = (self.frame["measure"].to_numpy() == POPULATION) & (self._ways() > 0)
        keys = self._keys(())
        values = self.frame["value"][people].groupby(keys[people])
        if people.any() and (values.size() > 1).all() and (values.nunique() <= 1).all():
            again = people & pd.Index(np.where(people, keys, -1)).duplicated()
            self.frame = self.frame.assign(kind=np.where(people, 0, self.frame["kind"]))[~again]

    def _report_parts(self, sizes: NDArray[Any], heads: NDArray[np.intp], ways: NDArray[Any]) -> None:
        """Name the groups, and warn of sums that lack one. A register needs no row for a group without patients."""
        tabled = ~self.in_registers()[heads] & (ways % 4 > 0)
        most = pd.Series(sizes).groupby([self.frame["measure"].to_numpy()[heads], ways]).transform("max").to_numpy()
        if short := int((tabled & (sizes < most)).sum()):
            self.log.warnings.append(Message("cases.splits_absent", count=short))
        if tabled.any() and (ages := self._present("age")):
            self.log.notes.append(Message("cases.splits_added", names=some(ages)))
            self.log.warnings += [Message("cases.ages_overlap", names=list(pair)) for pair in overlapping(ages)[:1]]

    def _are_other_counts(self, sums: pd.DataFrame, heads: NDArray[np.intp]) -> bool:
        """Warn of ways that disagree. Parts that mostly miss the whole count something else, such as the children
        alone, or running totals; otherwise it is the whole that is wrong."""
        spread = sums.dropna().groupby("key", sort=False)["value"].agg(["min", "max", "size"])
        differing = spread[spread["min"] != spread["max"]]
        selection = bool(len(differing) * 2 > (spread["size"] > 1).sum())
        if len(differing):
            coarsest = sums["way"][sums["key"] == differing.index[0]].idxmin()
            fields = {"count": len(differing), "low": differing["min"].iloc[0], "high": differing["max"].iloc[0]}
            key = "cases.splits_selection" if selection else "cases.splits_differ"
            self.log.warnings.append(
                Message(key, address=self.records.address(self.frame.iloc[heads[coarsest]]), **fields)
            )
        return selection


def _first_alike(records: NDArray[np.intp], keys: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each of these records, the first of them with the same key."""
    codes = combined([keys[records]], len(records))
    return records[firsts(codes)][codes]


def overlapping(ages: list[str]) -> list[tuple[str, str]]:
    """The pairs of age groups of which one lies within the other, as "5-14" does in "0-14"."""
    spans = {}
    for age in ages:
        ends, said = [int(word) for word in words(age) if word.isdecimal()], set(words(age))
        if 0 < len(ends) <= 2 and not said & {"bln", "bulan", "hari", "hr", "month", "months", "days"}:
            open_ended = (
                [0, ends[0] - 0.5] if age[:1] in "<≤" else [ends[0], math.inf] if re.search(r"[>≥+]", age) else ends * 2
            )
            spans[age] = ends if len(ends) == 2 else open_ended
    return [(a, b) for a, b in permutations(spans, 2) if spans[b][0] <= spans[a][0] < spans[a][1] <= spans[b][1]]
