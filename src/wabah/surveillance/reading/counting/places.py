"""Which place a row is about, and which spellings are one place."""

import difflib
from collections import defaultdict
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.reading.choices import Log, some
from wabah.surveillance.reading.files.sheets import shown
from wabah.surveillance.reading.labels import Labels, combined, firsts
from wabah.surveillance.reading.layout import Column, TableLayout
from wabah.surveillance.reading.numbers import is_error
from wabah.surveillance.reading.vocabulary import place_key

_MOST_COMPARED, _MOST_PAIRS = 2000, 20_000


class Place(NamedTuple):
    name: str
    regions: tuple[str, ...] = ()  # in which it lies, the smallest first
    is_region: bool = False  # its row names no smaller place, where others do


def levels_of(layout: TableLayout[Column], labels: dict[Column, Labels]) -> list[Labels]:
    """The places, and then the regions, from the column that has the most of them."""
    regions = sorted((labels[column] for column in layout.of("region")), key=lambda each: -len(each.cells))
    return [*(labels[column] for column in layout.of("place")), *regions]


def row_places(levels: list[Labels], length: int) -> tuple[list[Place], NDArray[np.intp]]:
    """The distinct places and each row's. A row without the finest label is of the next that it has."""
    keys, blanks, places = combined((level.codes for level in levels), length), [level.blank for level in levels], []
    for row in firsts(keys):
        cells = (level.cells[level.codes[row]] for level, blank in zip(levels, blanks, strict=True) if not blank[row])
        name, *regions = [shown(cell) for cell in cells if not is_error(cell)] or [""]
        places.append(Place(name, tuple(regions), bool(name) and bool(blanks[0][row])))
    return places, keys


def by_codes(
    places: list[Place], rows: NDArray[np.intp], code: Labels, times: NDArray[Any], parts: NDArray[Any], log: Log
) -> list[Place]:
    """Spellings that share a code, and never a period, are one place; it takes the latest spelling."""
    if not 1 < len(code.cells) <= len(places):
        return places
    order = parts[:, :4] @ [10**6, 10**4, 100, 1]
    known = pd.DataFrame({"place": rows, "code": code.codes, "time": times, "order": order})[
        ~code.blank & ~code.map(is_error, bool)
    ].drop_duplicates()
    if known.duplicated(["code", "time"]).any() or known.groupby("place")["code"].nunique().max() > 1:
        return places
    latest = known.sort_values("order").groupby("code")["place"].last()
    renamed = {old: latest[number] for old, number in known[["place", "code"]].drop_duplicates().to_numpy().tolist()}
    pairs = [f"{places[old].name} = {places[new].name}" for old, new in renamed.items() if old != new]
    if not pairs or len(latest) <= len(pairs):
        return places
    log.notes.append(Message("cases.same_code", pairs=some(pairs)))
    return [places[renamed.get(i, i)] for i in range(len(places))]


def unify(places: list[Place], log: Log) -> tuple[list[str], dict[str, set[str]]]:
    """One name for each place; and for each region that has rows of its own, the places in it.

    Namesakes in different regions are kept apart.
    """
    parents: dict[str, set[str]] = defaultdict(set)
    spellings: dict[tuple[str, str, bool], dict[str, None]] = defaultdict(dict)
    for place in places:
        parents[place_key(place.name)].update(map(place_key, place.regions[:1]))
    peopled = {place_key(region) for place in places for region in place.regions}
    identities = []
    for place in places:
        key = place_key(place.name)
        whole = place.is_region and key in peopled
        shared = len(parents[key]) > 1 and bool(place.regions) and not whole
        identities.append((key, place_key(place.regions[0]) if shared else "", whole))
        spellings[identities[-1]][f"{place.name} ({place.regions[0]})" if shared else place.name] = None
    names = {identity: next(iter(written)) for identity, written in spellings.items()}
    for identity in names:
        if identity[2] and (identity[0], "", False) in names:
            names[identity] += " (total)"
    if pairs := [" = ".join(written) for written in spellings.values() if len(written) > 1]:
        log.notes.append(Message("cases.same_spelling", pairs=some(pairs)))
    members: dict[str, set[str]] = defaultdict(set)
    for place, identity in zip(places, identities, strict=True):
        for region in place.regions:
            if (whole_of := (place_key(region), "", True)) in names and whole_of != identity:
                members[names[whole_of]].add(names[identity])
    return [names[identity] for identity in identities], members


def _alike(a: str, b: str) -> bool:
    return a in b or b in a or bool(difflib.get_close_matches(a, [b], cutoff=0.751))


def warn_of_lookalikes(data: CaseData, log: Log) -> None:
    """Similar names that never report the same thing in the same period are probably one place, but not surely."""
    names, known = data.places, np.hstack([~np.isnan(grid) for grid in data.values.values()])
    sizes = known.sum(axis=1)
    partial = np.flatnonzero((sizes > 0) & (sizes < known.any(axis=0).sum()))[:_MOST_COMPARED].tolist()
    keys = {place: place_key(names[place])[:100] for place in partial}
    digits = {place: [c for c in key if c.isdigit()] for place, key in keys.items()}
    spans = {place: int.from_bytes(np.packbits(known[place]).tobytes()) for place in partial}
    apart = ((a, b) for a, b in combinations(partial, 2) if digits[a] == digits[b] and not spans[a] & spans[b])
    pairs = [f"'{names[a]}' / '{names[b]}'" for a, b in islice(apart, _MOST_PAIRS) if _alike(keys[a], keys[b])]
    if pairs:
        log.warnings.append(Message("cases.lookalikes", pairs=some(pairs)))
