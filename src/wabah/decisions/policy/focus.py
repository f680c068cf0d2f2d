"""An assessment as a question about one series sees it."""

from dataclasses import replace

from wabah.surveillance.klb.assessment import Assessment


def seen_from(found: Assessment, row: int) -> Assessment:
    """The same assessment, in which a place stands where the whole area did."""
    return found if row == found.whole else replace(found, whole=row, parts=[])


def with_population(found: Assessment, population: float) -> Assessment:
    """For the rates of the whole area, in every period. No criterion depends on it."""
    scales = {}
    for scale, counts in found.scales.items():
        people = counts["population"].copy()
        people[found.whole] = population
        scales[scale] = replace(counts, values={**counts.values, "population": people})
    return replace(found, scales=scales)
