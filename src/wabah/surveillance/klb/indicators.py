"""What stands beside the criteria: rates, the endemic channel, and the EARS alarms.

EARS: Fricker, Hegler and Dunfee (2008), Stat. Med. 27, 3407. ``ears`` says how its C3 differs.
"""

import numpy as np

from wabah.base.intervals import z_value
from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.klb.criteria import lagged

CHANNEL = {"min": 0.0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1.0}
CHANNEL_YEARS, FEWEST_YEARS = 5, 2
EARS_BASELINE, EARS_ALPHA = 7, 0.001


def divided(top: Grid, bottom: Grid) -> Grid:
    """NaN where ``bottom`` is zero."""
    return top / np.where(bottom > 0, bottom, np.nan)


def indicators(counts: CaseData, rows: slice, *, with_ears: bool) -> dict[str, Grid]:
    """Every indicator of some places, by the name of its column. Alarms are 1, 0, or NaN if not assessable."""
    cases, deaths, population = (
        counts.values[measure][rows] if measure in counts.values else np.full_like(counts["cases"][rows], np.nan)
        for measure in ("cases", "deaths", "population")
    )
    unknown = np.full_like(cases, np.nan)
    seasonal = counts.calendar.scale in ("week", "month", "quarter")
    bands = channel(cases, counts.labels) if seasonal else dict.fromkeys((*CHANNEL, "years"), unknown)
    alarms = ears(cases) if with_ears else [unknown] * 3
    return {
        "cases": cases,
        "deaths": deaths,
        "population": population,
        "incidence": divided(1e5 * cases, population),
        "fatality_rate": divided(deaths, cases),
        **{f"channel_{name}": grid for name, grid in bands.items()},
        **{f"ears_c{number}": grid for number, grid in enumerate(alarms, 1)},
    }


def channel(cases: Grid, labels: list[str]) -> dict[str, Grid]:
    """The range and quartiles of the same period in the years before, and how many ``years`` had a count.

    Week 53, which few years have, is compared with week 52.
    """
    columns = {label: column for column, label in enumerate(labels)}
    sources = [
        [columns.get(f"{int(label[:4]) - back}{label[4:].replace('53', '52')}", -1) for label in labels]
        for back in range(1, CHANNEL_YEARS + 1)
    ]
    padded = np.pad(cases, ((0, 0), (0, 1)), constant_values=np.nan)
    ordered = np.sort(padded[:, np.transpose(sources)], axis=2)  # the unknown go last
    years = (~np.isnan(ordered)).sum(axis=2)
    bands = {}
    for name, level in CHANNEL.items():
        rank = level * np.maximum(years - 1, 0)
        low, high = (
            np.take_along_axis(ordered, end(rank).astype(np.intp)[..., None], axis=2)[..., 0]
            for end in (np.floor, np.ceil)
        )
        bands[name] = np.where(years >= FEWEST_YEARS, low + rank % 1 * (high - low), np.nan)
    return {**bands, "years": years.astype(np.float64)}


def ears(cases: Grid) -> list[Grid]:
    """The alarms of EARS C1, C2 and C3, as R's ``surveillance`` package gives them: 1, 0, or NaN if not assessable.

    Its C3 adds up the excesses of the two periods before, without the current one that the textbook form has.
    """
    z = z_value(1 - 2 * EARS_ALPHA)  # one-sided
    window = np.stack([lagged(cases, steps) for steps in range(1, EARS_BASELINE + 1)])
    mean, sd = window.mean(axis=0), window.std(axis=0, ddof=1)
    guarded_mean, guarded_sd = lagged(mean, 2), lagged(sd, 2)
    with np.errstate(divide="ignore", invalid="ignore"):  # a flat baseline
        excess = np.maximum((cases - guarded_mean) / guarded_sd - 1, 0)
        third = np.maximum(cases + guarded_sd * (z - lagged(excess) - lagged(excess, 2)), 0)
    bounds = (mean + z * sd, guarded_mean + z * guarded_sd, third)
    return [np.where(np.isnan(cases + bound), np.nan, cases > bound) for bound in bounds]
