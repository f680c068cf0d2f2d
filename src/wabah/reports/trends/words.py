"""A trend in words and tables."""

from collections.abc import Sequence

import numpy as np
from babel.dates import get_month_names

from wabah.base.messages import LANGUAGES, Message, bilingual, sentences
from wabah.reports.areas import place_name
from wabah.reports.blocks import Block, Cell, Paragraph, Section, Table, warned
from wabah.reports.wording import moment, rounded, span
from wabah.surveillance.trends.curves import POLYNOMIALS, Curve
from wabah.surveillance.trends.cycles import LEVEL, Cycle
from wabah.surveillance.trends.results import Series, Trend
from wabah.surveillance.trends.season import NEAR, Season
from wabah.surveillance.trends.window import Interpolation

METHOD_NAMES = {
    "pchip": "trend.pchip", "linear": "trend.linear", "quadratic": "trend.quadratic", "cubic": "trend.cubic",
    "bspline": "trend.bspline", "newton": "trend.newton", "lagrange": "trend.lagrange",
}  # fmt: skip
_FORMS = {"newton": ("trend.divided", "trend.newton_form"), "lagrange": ("trend.factor", "trend.lagrange_form")}
_ROWS = 30  # in the terminal; a page has them all
_FEW_REPEATS = 5
_DIGITS = 7


def part_name(scale: str, part: int) -> str:
    """A month, or another period, of the year."""
    if scale != "month":
        return moment(part, scale)
    return bilingual(*(get_month_names("wide", locale=lang)[part] for lang in LANGUAGES))


def extent(result: Trend, series: Series) -> str:
    """The total, the first and the last period, and the highest."""
    known, top, labels = np.flatnonzero(~np.isnan(series.cases)), int(np.nanargmax(series.cases)), result.periods
    length = span(len(known), result.window.calendar.scale)
    ends = {"first": labels[known[0]], "last": labels[known[-1]]}
    return sentences(
        Message("trend.extent", total=float(np.nansum(series.cases)), length=length, **ends),
        Message("trend.highest", cases=float(series.cases[top]), period=labels[top]) if series.cases[top] else "",
    )


def summary(result: Trend) -> list[Block]:
    """For the terminal."""
    lead = result.series[0]
    return [
        Paragraph(place_name(lead.place, result.data), "lead"),
        Paragraph(extent(result, lead)),
        *warned(result._own_warnings),
        *sections(result, rows=_ROWS),
    ]


def sections(result: Trend, pictures: Sequence[Sequence[Block]] = ((),) * 4, rows: int | None = None) -> list[Section]:
    """The first series in full, with ``pictures`` of its curve, years, season and cycle; then the other places."""
    lead = result.series[0]
    words = [
        (Message("trend.curve"), _curve(lead, rows)),
        (Message("trend.years"), _years(lead)),
        (Message("trend.season"), _season(lead, rows)),
        (Message("trend.cycles"), _cycles(result, lead)),
    ]
    found = []
    for (title, blocks), shown in zip(words, pictures, strict=True):
        cut = next((i for i, block in enumerate(blocks) if isinstance(block, Table)), len(blocks))
        if blocks or shown:
            found.append(Section(title, [*blocks[:cut], *shown, *blocks[cut:]]))
    return found + ([Section(Message("trend.places"), _places(result, rows))] if len(result.series) > 1 else [])


def limited(table: Table, rows: int | None = _ROWS) -> list[Block]:
    """The table, or its first rows and a word on the rest."""
    if rows is None or len(table.rows) <= rows:
        return [table] if table.rows else []
    more = Paragraph(Message("trend.more_rows", count=len(table.rows) - rows), "note")
    return [Table(table.columns, table.rows[:rows], table.caption), more]


def _curve(series: Series, rows: int | None) -> list[Block]:
    if (found := series.interpolation) is None:
        return [Paragraph(series.reasons["interpolation"])]
    curve, labels, gaps = found.curve, found.window.labels, found.gaps
    method = Message(METHOD_NAMES[curve.method])
    low, high = int(curve.x[0]), int(curve.x[-1])
    ends = {"first": labels[low], "last": labels[high], "low": low, "high": high}
    opening = Message("trend.through", method=method, count=len(curve.x), **ends)
    blocks = [
        Paragraph(sentences(opening, Message("trend.gaps", count=len(gaps)) if gaps else "")),
        *warned(found.warnings),
        *limited(_values(found), None),
    ]
    estimates = [(period, round(value, 1)) for period, value in gaps]
    blocks += limited(
        Table((Message("trend.period"), Message("trend.estimate")), estimates, Message("trend.gap_table")), rows
    )
    if curve.method in POLYNOMIALS:
        return blocks + _polynomial(curve)
    return blocks + (_pieces(curve) if len(curve.x) <= _ROWS and curve.method != "pchip" else [])


def _values(found: Interpolation) -> Table:
    def kind(value: float | None, estimate: bool) -> str:
        return Message("trend.outside" if value is None else "trend.is_estimate" if estimate else "trend.is_reported")

    rows = [
        (v["position"], v["period"], v["value"] and rounded(v["value"], 6), kind(v["value"], v["estimate"]))
        for v in found.values
    ]
    return Table(("x", Message("trend.period"), Message("trend.value"), ""), rows, Message("trend.value_table"))


def _polynomial(curve: Curve) -> list[Block]:
    heading, form = _FORMS[curve.method]
    columns = curve.x, curve.y, curve.coefficients["power"], curve.coefficients[curve.method]
    rows: list[Sequence[Cell]] = [
        (k, float(x), float(y), *(Message("trend.coefficient", value=float(term)) for term in terms))
        for k, (x, y, *terms) in enumerate(zip(*columns, strict=True))
    ]
    return [
        Table(("k", "x_k", "y_k", Message("trend.power"), Message(heading)), rows, Message("trend.coefficients")),
        Paragraph(sentences(Message(form), Message("trend.rounded")), "note"),
    ]


def _pieces(curve: Curve) -> list[Block]:
    breaks, pieces = curve.coefficients["breaks"].tolist(), curve.coefficients["pieces"].round(10).tolist()
    rows = [(*breaks[i : i + 2], *(rounded(term, _DIGITS) for term in terms)) for i, terms in enumerate(pieces)]
    columns = "a", "b", *(f"c_{k}" for k in range(len(pieces[0])))
    return [Table(columns, rows, Message("trend.coefficients")), Paragraph(Message("trend.piece_form"), "note")]


def _years(series: Series) -> list[Block]:
    if not series.yearly:
        return [Paragraph(Message("trend.no_whole_year"))]
    changes: list[Sequence[Cell]] = []
    for year, total in series.yearly.items():
        before = series.yearly.get(str(int(year) - 1))
        changes.append((year, total, round(100 * (total / before - 1)) if before else None))
    columns = Message("trend.year"), Message("trend.cases"), Message("trend.change")
    return [Table(columns, changes, Message("trend.whole_years"))]


def _season(series: Series, rows: int | None) -> list[Block]:
    if (season := series.season) is None:
        return [Paragraph(series.reasons["season"])]
    high, low = season.highest, season.lowest
    said = Message(
        "trend.season_peak",
        high=part_name(season.scale, high),
        low=part_name(season.scale, low),
        most=rounded(season.mean[high - 1], 3),
        least=rounded(season.mean[low - 1], 3),
    )
    near = span(NEAR[season.scale], season.scale)
    regular = Message("trend.season_regular", count=season.peaked_near, years=season.complete_years, near=near)
    blocks: list[Block] = [
        Paragraph(sentences(said, regular if season.complete_years > 1 and NEAR[season.scale] else ""))
    ]
    return blocks + ([_profile(season)] if rows is None and season.scale == "month" else [])


def _profile(season: Season) -> Table:
    spread = np.column_stack([season.mean, season.lower_quartile, season.median, season.upper_quartile]).round(1)
    rows = [
        (part_name(season.scale, i + 1), *(None if np.isnan(v) else v for v in values), int(season.years[i]))
        for i, values in enumerate(spread.tolist())
    ]
    keys = "trend.month", "trend.mean", "trend.lower", "trend.median", "trend.upper", "trend.year_count"
    return Table([Message(key) for key in keys], rows)


def _verdict(cycle: Cycle) -> str:
    key = "trend.cycle_found" if cycle.significant else "trend.cycle_not_found"
    repeats = Message("trend.repeats", years=cycle.years, repeats=round(cycle.repeats, 1))
    few = "trend.few_found" if cycle.significant else "trend.few_not_found"
    verdict = Message(key, period=round(cycle.period, 1), p=cycle.p_value)
    return sentences(verdict, repeats, Message(few) if cycle.repeats < _FEW_REPEATS else "")


def _cycles(result: Trend, series: Series) -> list[Block]:
    blocks: list[Block] = [Paragraph(_verdict(series.cycle) if series.cycle else series.reasons["cycle"])]
    if cycle := series.cycle:
        ends = {"shortest": rounded(cycle.searched[0], 3), "longest": rounded(cycle.searched[-1], 3)}
        blocks.append(Paragraph(Message("trend.test", runs=cycle.simulations, seed=result.seed, **ends), "note"))
    if series.periodogram:
        peaks = [span(round(peak, 1), result.window.calendar.scale) for peak in series.periodogram]
        repeats = round(int((~np.isnan(series.cases)).sum()) / max(series.periodogram), 1)
        blocks.append(Paragraph(Message("trend.periodogram", peaks=peaks, repeats=repeats), "note"))
    return blocks


def _places(result: Trend, rows: int | None) -> list[Block]:
    def row(each: Series) -> Sequence[Cell]:
        season, cycle, total = each.season, each.cycle, float(np.nansum(each.cases))
        return (
            place_name(each.place, result.data),
            total,
            result.periods[int(np.nanargmax(each.cases))] if total else None,
            part_name(season.scale, season.highest) if season else None,
            round(cycle.period, 1) if cycle else None,
            rounded(cycle.p_value, 2) if cycle else None,
            Message("trend.dips") if each.interpolation and each.interpolation.curve.below_zero else None,
        )

    others = result.series[1:]
    keys = "trend.place", "trend.cases", "trend.top", "trend.season_top", "trend.candidate"
    blocks = limited(Table([*map(Message, keys), "p", ""], [row(each) for each in others]), rows)
    if tested := [each.cycle for each in others if each.cycle]:
        passed, expected = sum(cycle.significant for cycle in tested), LEVEL * len(tested)
        chance = Message("trend.many_tests", count=len(tested), passed=passed, expected=expected, seed=result.seed)
        blocks.append(Paragraph(chance, "note"))
    return [*blocks, Paragraph(Message("trend.one_place"), "note")]
