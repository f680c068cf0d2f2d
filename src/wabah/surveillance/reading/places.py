"""Which place a row is about, and which spellings are one place."""

import difflib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.reading.choices import Log, some
from wabah.surveillance.reading.columns import Column
from wabah.surveillance.reading.rows import Labels, Mask
from wabah.surveillance.reading.sheets import shown
from wabah.surveillance.reading.vocabulary import place_key

_MOST_COMPARED, _MOST_PAIRS = 2000, 20_000


@dataclass(frozen=True)
class Place:
    name: str
    parent: str = ""
    aggregate: bool = False  # a row for a whole region, among rows for its parts


def finest_first(columns: list[Column], labels: dict[Column, Labels], rows: Mask) -> list[Column]:
    """Columns of places: that with the most of them first, and of equal ones the smaller kind."""

    def fineness(column: Column) -> tuple[int, int, int]:
        each = labels[column]
        return -len(np.unique(each.codes[rows & ~each.blank])), -column.rank, column.index

    ordered = sorted(columns, key=fineness)
    ranked = [column for column in ordered if column.rank > ordered[0].rank > 0 and fineness(column)[0]]
    return list(dict.fromkeys([*sorted(ranked, key=lambda column: -column.rank), *ordered]))


def row_places(levels: list[Labels], length: int) -> tuple[list[Place], NDArray[np.intp]]:
    """The distinct places and each row's. A row without the finest label is the whole of the next that it has."""
    keys = np.zeros(length, dtype=np.int64)
    for level in levels:
        keys = pd.factorize(keys * len(level.cells) + level.codes)[0]
    blanks, places = [level.blank for level in levels], []
    for row in np.unique(keys, return_index=True)[1]:
        names = [
            shown(level.cells[level.codes[row]]) for level, blank in zip(levels, blanks, strict=True) if not blank[row]
        ]
        name, parent, *_ = [*names, "", ""]
        places.append(Place(name, parent, bool(names) and bool(blanks[0][row])))
    return places, keys


def by_codes(
    places: list[Place], rows: NDArray[np.intp], codes: Iterable[Labels], times: NDArray[np.int64], log: Log
) -> list[Place]:
    """Spellings that share a code, and never a period, are one place; it takes the latest spelling."""
    for code in codes:
        if not 1 < len(code.cells) <= len(places):
            continue
        known = pd.DataFrame({"place": rows, "code": code.codes, "time": times})[~code.blank].drop_duplicates()
        if known.duplicated(["code", "time"]).any() or known.groupby("place")["code"].nunique().max() > 1:
            continue
        latest = known.sort_values("time").groupby("code")["place"].last()
        renamed = {
            old: latest[number] for old, number in known[["place", "code"]].drop_duplicates().to_numpy().tolist()
        }
        pairs = [f"{places[old].name} = {places[new].name}" for old, new in renamed.items() if old != new]
        if pairs and len(latest) > len(pairs):
            log.notes.append(Message("cases.same_code", pairs=some(pairs)))
            return [places[renamed.get(i, i)] for i in range(len(places))]
    return places


def unify(places: list[Place], log: Log) -> tuple[list[str], set[str]]:
    """One name for each place, and the names of the aggregates. Namesakes in different regions are kept apart."""
    parents: dict[str, set[str]] = defaultdict(set)
    spellings: dict[tuple[str, str, bool], dict[str, None]] = defaultdict(dict)
    for place in places:
        parents[place_key(place.name)].add(place_key(place.parent))
    identities = []
    for place in places:
        key = place_key(place.name)
        shared = len(parents[key] - {""}) > 1 and not place.aggregate
        identities.append((key, place_key(place.parent) if shared else "", place.aggregate))
        spellings[identities[-1]][f"{place.name} ({place.parent})" if shared else place.name] = None
    names = {identity: next(iter(written)) for identity, written in spellings.items()}
    for identity in names:
        if identity[2] and (identity[0], "", False) in names:
            names[identity] += " (total)"
    if pairs := [" = ".join(written) for written in spellings.values() if len(written) > 1]:
        log.notes.append(Message("cases.same_spelling", pairs=some(pairs)))
    return [names[identity] for identity in identities], {name for identity, name in names.items() if identity[2]}


def _alike(a: str, b: str) -> bool:
    return a in b or b in a or bool(difflib.get_close_matches(a, [b], cutoff=0.751))


def warn_of_lookalikes(records: pd.DataFrame, names: list[str], log: Log) -> None:
    """Similar names that never report the same thing in the same period are probably one place, but not surely."""
    slots, places = records["period"].to_numpy() * 10 + records["measure"].to_numpy(), records["place"].to_numpy()
    sizes = np.bincount(places)
    partial = np.flatnonzero((sizes > 0) & (sizes < len(pd.unique(slots))))[:_MOST_COMPARED].tolist()
    if len(partial) < 2:
        return
    keys = {place: place_key(names[place])[:100] for place in partial}
    digits = {place: [c for c in key if c.isdigit()] for place, key in keys.items()}
    compared = np.isin(places, partial)
    spans: Any = pd.Series(slots[compared]).groupby(places[compared]).agg(frozenset).to_dict()
    apart = ((a, b) for a, b in combinations(partial, 2) if digits[a] == digits[b] and spans[a].isdisjoint(spans[b]))
    pairs = [f"'{names[a]}' / '{names[b]}'" for a, b in islice(apart, _MOST_PAIRS) if _alike(keys[a], keys[b])]
    if pairs:
        log.warnings.append(Message("cases.lookalikes", pairs=some(pairs)))
