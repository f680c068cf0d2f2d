"""Places that contain other places of a table, or are their sum, though no label says so."""

from collections.abc import Collection, Sequence
from functools import cache

import numpy as np

from wabah.base.messages import LANGUAGES, Message
from wabah.surveillance.case_data import CaseData, Grid, Reach
from wabah.surveillance.reading.vocabulary import PLACES, meaning, place_key, words

_NATION = {"indonesia", "nasional", "national"}
_WORLD = {"world", "global", "dunia"}
_REGIONS = (PLACES["provinsi"], PLACES["kabupaten"])


def by_sums(data: CaseData, wholes: Collection[str], exempt: Collection[str]) -> tuple[list[str], list[str]]:
    """The places whose counts are the sums of other places', and warnings. ``wholes`` are known to contain others.

    A sum that could well be chance (5 = 2 + 3) is only pointed out.
    """
    if len(data.places) < 3:
        return [], []
    grid, names = np.hstack([data["cases"], data["deaths"]]), data.places
    values = np.nan_to_num(grid)
    free = np.flatnonzero(values.any(axis=1)).tolist()
    fixed = {i for i in free if names[i] in exempt}
    found: list[str] = []
    for _ in range(3):  # subtotals hide the grand total until they are out of the way
        if not (rows := {free[i] for i in _of_neighbours(values[free])} - fixed):
            break
        found += [names[i] for i in sorted(rows)]
        free = [i for i in free if i not in rows]
    grand, warnings = _of_all_others(grid, names, free, fixed, wholes)
    return found + grand, warnings


@cache
def _territories() -> tuple[set[str], set[str]]:
    """The countries, and the groups of countries, in English and Indonesian."""
    from babel import Locale

    named = [(code, place_key(name)) for lang in LANGUAGES for code, name in Locale(lang).territories.items()]
    groups = {name for code, name in named if code.isdigit() or code in ("EU", "EZ")}
    return {name for _, name in named} - groups, groups


def by_name(names: Sequence[str]) -> dict[str, Reach]:
    """The places whose names say that they hold others: Indonesia among its regions, and Asia among countries."""
    if len(names) < 2:
        return {}
    countries, groups = _territories()
    keys, wholes = {name: place_key(name) for name in names}, _NATION | _WORLD | groups
    others = [key for key in keys.values() if key not in wholes]
    abroad = sum(key in countries for key in others) * 2 >= len(others) > 0
    return {
        name: "all" if key in _WORLD | _NATION else "some"
        for name, key in keys.items()
        if key in _WORLD or (key in groups or "income" in words(name) if abroad else key in _NATION)
    }


def _of_all_others(
    grid: Grid, names: Sequence[str], free: list[int], fixed: set[int], wholes: Collection[str]
) -> tuple[list[str], list[str]]:
    """The place, if any of the ``free`` ones, that is the sum of all the others; and warnings."""
    values = np.nan_to_num(grid)
    own = values * np.isin(range(len(names)), [i for i in free if names[i] not in wholes])[:, None]
    others, contributors = own.sum(axis=0) - own, (own > 0).sum(axis=0) - (own > 0)
    telling = ~np.isnan(grid) & (contributors > 1)
    agrees = telling & (others == values)
    equal = agrees.sum(axis=1)
    i = max((i for i in free if i not in fixed), key=lambda i: equal[i], default=None)
    if i is None or not equal[i]:
        return [], []
    regional = [k for k in free if meaning(names[k]).place in _REGIONS]
    by_name = names[i] in wholes or [i] == regional
    evidence = _proportions(own[:, agrees[i]])
    large = contributors[i].max() >= 3 and values[i].max() >= 30 and (evidence > 1 or equal[i] == 1)
    by_position = i in (free[0], free[-1]) and (large or (i in regional and equal[i] > 1))
    if equal[i] >= 0.7 * telling[i].sum() and (evidence >= 3 or by_name or by_position):
        differing = int((~np.isnan(grid[i]) & (others[i] != values[i])).sum())
        return [names[i]], [Message("cases.sum_differs", name=names[i], count=differing)] if differing else []
    return [], [Message("cases.maybe_total", name=names[i])] if equal[i] == telling[i].sum() else []


def _proportions(parts: Grid) -> int:
    """In how many ways the rows share the columns' sums. That 1 + 2 = 3, 2 + 4 = 6 and 3 + 6 = 9 is one coincidence."""
    parts = parts[:, parts.any(axis=0)]
    return len({column.tobytes() for column in (parts / parts.sum(axis=0)).T})


def _of_neighbours(values: Grid) -> list[int]:
    """The rows that equal the sum of several rows right above or below them, in enough counts to rule out chance."""
    weights = np.random.default_rng(0).integers(1, 2**63, values.shape[1], dtype=np.uint64)
    prints = values.astype(np.uint64) @ weights  # equal rows have equal prints, and prints add up as rows do
    running = np.cumsum(np.append(np.uint64(0), prints), dtype=np.uint64).tolist()
    position, found = {total: i for i, total in enumerate(running)}, []
    for i, own in enumerate(prints.tolist()):
        above, below = position.get((running[i] - own) % 2**64, i), position.get((running[i + 1] + own) % 2**64, i)
        parts = values[above:i] if above <= i - 2 else values[i + 1 : below]
        if len(parts) > 1 and len(np.unique(values[i][values[i] > 2])) >= 4 and _proportions(parts) > 1:
            found.append(i)
    return found
