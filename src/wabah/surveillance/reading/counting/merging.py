"""All tables' records to those that add up: one disease and status, each count once, and one way of splitting it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.errors import suggestion
from wabah.base.messages import Message
from wabah.library.diseases import weekly_report
from wabah.surveillance.case_data import MEASURES
from wabah.surveillance.reading.choices import Ambiguous, Choices, Log, some
from wabah.surveillance.reading.counting.records import OF_CASES, POPULATION, UNNAMED, Kind, Records
from wabah.surveillance.reading.labels import combined, firsts
from wabah.surveillance.reading.vocabulary import diseases_in, meaning, place_key, without_measure, words

EVERY = "all"  # as a status: all of them, added up
Subject = Callable[[Any], str]  # a record's place and period in words
_NAMES = {
    "cases": "cases.cases", "deaths": "cases.deaths", "population": "cases.population", "patients": "cases.patients",
    "recovered": "cases.recovered", "births": "cases.births", "all_deaths": "cases.all_deaths",
}  # fmt: skip


def measure_name(measure: str) -> str:
    return Message(_NAMES[measure])


def matching(wanted: str, names: Sequence[str], option: str) -> str:
    """The name that a user means: the same but for its spelling, or the only one that has it as a part."""
    found = [name for name in names if place_key(name) == place_key(wanted)]
    found = found or [
        name for name in names if option != "place" and place_key(name) == place_key(without_measure(wanted))
    ]
    if not found and option == "disease" and wanted.upper() in weekly_report():
        return matching(weekly_report()[wanted.upper()], names, option)
    groups = diseases_in(wanted) if option == "disease" and not meaning(wanted).rest else set()
    found = found or [name for name in names if groups and len(words(name)) == 1 and diseases_in(name) == groups]
    found = found or [name for name in names if words(wanted) and set(words(wanted)) <= set(words(name))]
    found = found or [name for name in names if groups and diseases_in(name) >= groups]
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

    def _of(self, function: Callable[[Kind], object]) -> NDArray[Any]:
        """For each record."""
        return np.array([function(kind) for kind in self.kinds])[self.frame["kind"].to_numpy()]

    def _present(self, facet: str, measure: int | None = None) -> list[str]:
        kinds = self.frame["kind"] if measure is None else self.frame["kind"][self.frame["measure"] == measure]
        return list(dict.fromkeys(name for code in kinds.unique() if (name := getattr(self.kinds[code], facet))))

    def _respell(self, facet: str, spelt: Callable[[str], str]) -> None:
        self.kinds = [kind._replace(**{facet: spelt(getattr(kind, facet))}) for kind in self.kinds]  # type: ignore[arg-type]

    def _keys(self, *facets: str) -> NDArray[np.intp]:
        """The same number for the records of one place, period and measure whose kinds agree in these facets."""
        alike = pd.factorize(pd.Series([tuple(getattr(kind, facet) for facet in facets) for kind in self.kinds]))[0]
        place, period, measure, kind = (self.frame[name].to_numpy() for name in ("place", "period", "measure", "kind"))
        own = (place.astype(np.int64) * (period.max() + 1) + period) * len(MEASURES) + measure
        return pd.factorize(own * len(alike) + alike[kind])[0]

    def choose(self, choices: Choices) -> None:
        """Keep the wanted diseases and statuses. Where there are several, the user must say which."""
        for facet in ("disease", "status", "group", "age"):
            first: dict[str, str] = {}
            for name in self._present(facet):
                first.setdefault(name if facet == "age" else place_key(name), name)
            self._respell(facet, lambda name, first=first: first.get(place_key(name), name))  # type: ignore[misc]
        diseases = self._present("disease")
        if len(groups := {tuple(diseases_in(name)) or (name, "") for name in diseases}) == 1 and self._one_each(
            diseases
        ):
            self._respell("disease", lambda name: name and diseases[0] if len(groups) else name)
        self._keep("disease", choices.disease, everything="disease" in choices.keep)
        of_cases = self._present("status", 0)
        lone = {names[0] for m in OF_CASES[1:] if of_cases and len(names := self._present("status", m)) == 1}
        self._respell("status", lambda name: name * (name in of_cases or name not in lone))
        groups_named = {place_key(name) for name in self._present("group")}
        by_group = [
            name for name in choices.status if place_key(name) in groups_named or (groups_named and not of_cases)
        ]
        if by_group:
            self._keep("group", by_group, everything=False)
        wanted = [name for name in choices.status if name not in by_group]
        every = [name.casefold() for name in wanted] == [EVERY] and EVERY not in map(place_key, of_cases)
        self._keep("status", () if every else wanted, everything=every)

    def _one_each(self, diseases: list[str]) -> bool:
        """Whether no table names more than one of these, as when one file says "DBD" and another "dengue"."""
        pairs = (
            pd.DataFrame({"table": self.frame["table"], "name": self._of(lambda kind: kind.disease)})
            if len(diseases) > 1
            else None
        )
        return pairs is None or bool(pairs[pairs["name"] != ""].groupby("table")["name"].nunique().max() == 1)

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
        kept = self._of(lambda kind: getattr(kind, facet) in ("", *chosen))
        if facet == "disease" and len(present) > len(chosen):
            if (self._of(lambda kind: not kind.disease) & (self.frame["measure"].to_numpy() == 1)).any():
                self.log.warnings.append(Message("cases.deaths_of_any"))
        if facet != "group" and UNNAMED in present and UNNAMED not in chosen:
            unnamed = self._of(lambda kind: getattr(kind, facet) == UNNAMED)
            self.records.leave_out(Message("cases.because_unnamed"), self.frame[unnamed])
            self.records.enter("not_chosen", self.frame[~kept & ~unnamed])
        else:
            self.records.enter("not_chosen", self.frame[~kept])
        self.frame = self.frame[kept]

    def drop_repeats(self) -> None:
        """A count that is given twice counts once. Two different counts for the same thing are an error."""
        tables, frame = self.records.tables, self.frame
        facets = [
            facet
            for facet in Kind._fields
            if facet == "part" or len(self._present(facet)) > (facet in Kind._fields[:3])
        ]
        keys = self._keys(*facets)
        if not len(keys) or keys.max() + 1 == len(keys):
            return
        added = np.array([each.register or each.repeats == "add" for each in tables])[frame["table"].to_numpy()]
        own = np.flatnonzero(~(added & (frame["measure"].to_numpy() != POPULATION)))
        own = own[np.argsort(np.isnan(frame["value"].to_numpy()[own]), kind="stable")]
        codes = combined([keys[own]], len(own))
        original, again = own[firsts(codes)][codes], np.zeros(len(frame), dtype=bool)
        again[own] = original != own
        values = frame["value"].to_numpy()
        for at in np.flatnonzero(np.abs(values[own] - values[original]) > 0)[:1]:
            raise self._clash(frame.iloc[original[at]], frame.iloc[own[at]])
        self.records.leave_out(Message("cases.because_twice"), frame[again])
        self.frame = frame[~again]

    def _clash(self, first: Any, second: Any) -> Ambiguous:
        tables = [self.records.tables[int(each["table"])].table for each in (first, second)]
        counts = [
            Message("cases.count_at", value=each["value"], address=self.records.address(each))
            for each in (first, second)
        ]
        measure = measure_name(MEASURES[int(first["measure"])])
        cause = Message("cases.clash", measure=measure, subject=self.subject(first), counts=counts)
        if tables[0] is tables[1]:
            return Ambiguous(cause, Message("cases.clash_rows"), option="repeats", choices=("add",))
        if tables[0].sheet.file == tables[1].sheet.file and tables[0].sheet.name != tables[1].sheet.name:
            return Ambiguous(
                cause, Message("cases.clash_sheets"), option="sheet", choices=[t.sheet.name for t in tables]
            )
        return Ambiguous(cause, Message("cases.clash_files"))

    def one_way(self) -> NDArray[np.bool_]:
        """The records that add up to the whole. A table may give the same count by sex, by age, by both and as a
        whole: each way is added up by itself, one is taken, and the others are totals that are checked against it."""
        ways = self._of(lambda kind: 4 * bool(kind.part) + 2 * bool(kind.sex) + bool(kind.age))
        if not ways.any():
            return np.ones(len(ways), dtype=bool)
        frame, keys = self.frame, self._keys(*(f for f in Kind._fields[:3] if len(self._present(f)) > 1))
        values, measures = frame["value"].to_numpy(), frame["measure"].to_numpy()
        bundles = combined([keys, ways], len(keys))
        heads, sizes = firsts(bundles), np.bincount(bundles)
        used = np.ones(len(keys), dtype=bool)
        people = (measures == POPULATION) & (ways > 0)
        if (
            people.any()
            and (sizes[bundles[people]] > 1).all()
            and np.array_equal(values[people], values[heads][bundles[people]], equal_nan=True)
        ):
            used[people] = heads[bundles[people]] == np.flatnonzero(people)  # the whole, repeated on each row
            self.frame = frame = frame.assign(kind=np.where(people, 0, frame["kind"]))
        sums = pd.DataFrame(
            {"key": keys[heads], "way": ways[heads], "value": np.bincount(bundles, np.where(used, values, 0))}
        )
        listed = np.array([each.register for each in self.records.tables])[frame["table"].to_numpy()[heads]]
        most = pd.Series(sizes).groupby([measures[heads], ways[heads]]).transform("max").to_numpy()
        if (short := (sizes < most) & (ways[heads] % 4 > 0) & ~listed).any():
            self.log.warnings.append(Message("cases.splits_absent", count=int(short.sum())))
        if names := [*self._present("sex"), *self._present("age")] * (not listed.all()):
            self.log.notes.append(Message("cases.splits_added", names=some(names)))
        spread = sums.dropna(subset="value").groupby("key", sort=False)["value"].agg(["min", "max", "size"])
        differing = spread[spread["min"] != spread["max"]]
        # Parts that nearly always fall short of the whole are a selection, such as the children; else the whole is wrong.
        selection = len(differing) * 2 > (spread["size"] > 1).sum()
        if len(differing):
            record = frame.iloc[heads[sums[sums["key"] == differing.index[0]]["way"].idxmin()]]
            ends = {"low": differing["min"].iloc[0], "high": differing["max"].iloc[0]}
            key = "cases.splits_selection" if selection else "cases.splits_differ"
            self.log.warnings.append(Message(key, count=len(differing), address=self.records.address(record), **ends))
        ordered = sums.sort_values(["value", "way"] if selection else ["way"], ascending=False, kind="stable")
        taken = ordered.iloc[np.argsort(ordered["value"].isna().to_numpy(), kind="stable")].drop_duplicates("key")
        used &= np.isin(bundles, taken.index)
        unknown = np.isin(keys, taken["key"][taken["value"].isna()])
        self.records.enter("totals", frame[~used & ~unknown])
        self.records.leave_out(Message("cases.because_part_unknown"), frame[~used & unknown])
        return used
