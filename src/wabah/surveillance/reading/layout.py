"""Which of a table's columns hold its counts, and what sets them apart: periods, places, diseases or sexes."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import filterfalse

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.reading.choices import Ambiguous, NoTable, some
from wabah.surveillance.reading.columns import Column
from wabah.surveillance.reading.context import Context
from wabah.surveillance.reading.sheets import letter
from wabah.surveillance.reading.tables import Table
from wabah.surveillance.reading.vocabulary import DISEASES, meaning, words


@dataclass(frozen=True)
class Layout:
    """``values`` is empty in a list with one row a patient."""

    columns: list[Column]
    values: list[Column]

    def of(self, *roles: str) -> list[Column]:
        """The columns with these roles; if the user named some of them, those alone."""
        found = [column for column in self.columns if column.role in roles]
        return [column for column in found if column.chosen] or found


def find_layout(context: Context, columns: list[Column]) -> Layout:
    layout = Layout(columns, [column for column in columns if column.role == "value"])
    if not layout.of("time"):
        for column in layout.of("end"):
            column.role = "time"
    if _is_line_list(context.table, layout):
        return Layout(columns, [])
    placed = layout.of("place")
    values = [column for column in layout.values if not (placed and _counts_places(column))]
    if not values:
        raise NoTable(Message("cases.no_counts", where=context.table.where), Message("cases.name_cases_column"))
    _check_first_heading(context.table, values)
    if any(any(column.moment[1:]) for column in values) or sum(bool(c.moment.year) for c in values) > 1:
        values = [column for column in values if any(column.moment) or not column.label or column.measure]
    _name_diseases(values)
    _name_places(layout, values)
    if any(column.place for column in values):  # the population of the whole area is no place's
        values = [column for column in values if column.place or column.measure != "population"]
    values = _name_measures(context, layout, values)
    _name_all_patients(values)
    for facet in ("disease", "status"):
        _drop_shared(values, facet)
    values = _one_each(context, values)
    for column in set(layout.values) - set(values):
        column.role = "unused"
    return Layout(columns, values)


def _check_first_heading(table: Table, values: list[Column]) -> None:
    """Refuse counts like the periods' that stand before the first period's heading: the headings are then shifted."""
    first, *rest = [column for column in values if column.measure != "population"] or values
    if any(first.moment) or first.total or len(table.header_rows) < 2:
        return
    *above, own = table.sheet.grid[list(table.header_rows)]
    alike = any(any(column.moment) and own[column.index] == own[first.index] != 0 for column in rest)
    if alike and not any(row[first.index] for row in above):
        raise WabahError(Message("cases.shifted_headings", where=table.where, column=letter(first.index)))


def _counts_places(column: Column) -> bool:
    """Whether a column is such as "Jumlah desa"."""
    said = meaning(column.heading)
    return said.only_total and said.place is not None and not (column.measure or column.disease or any(column.moment))


def _repeats_ones(table: Table, layout: Layout) -> bool:
    """Whether every row counts one case, and some rows are the same: they are then different patients."""
    if len(layout.values) != 1 or not layout.values[0].ones or len(table.rows) < 3:
        return False
    return not table.tells_rows_apart([column.index for column in layout.columns])


def _is_line_list(table: Table, layout: Layout) -> bool:
    personal = len(layout.of("personal", "age", "sex"))
    named = (personal >= 2 and bool(layout.of("personal"))) or _repeats_ones(table, layout)

    def counts(column: Column) -> bool:
        """Beside a patient's name, "Jumlah trombosit" and a column of ones are no counts of cases."""
        claims = column.total or column.measure == "cases" or bool(column.disease)
        return column.chosen or any(column.moment) or (claims and not (named and (column.label or column.ones)))

    counted = any(map(counts, layout.values))
    if counted or not layout.of("time") or any(c.measure in ("population", "patients") for c in layout.values):
        return False
    # Sex and age alone beside one unknown column of numbers are as likely a table of counts.
    return not layout.values or named or (personal >= 2 and len(layout.values) > 1)


def _name_diseases(values: list[Column]) -> None:
    """Beside several diseases, as on a weekly report, "Diare Akut" and "Sindrom Jaundis" are diseases too."""
    if len({DISEASES[word] for column in values for word in words(column.disease) if word in DISEASES}) < 2:
        return
    for column in values:
        if not column.disease and column.measure in ("", "cases", "deaths"):
            column.disease = column.label
        if column.disease:
            column.label = "" if column.label == column.disease else column.label
            column.status = "" if column.status == column.disease else column.status


def _name_places(layout: Layout, values: list[Column]) -> None:
    """Headings that are not understood are places, where they differ and nothing else can be."""
    unknown = [column for column in values if column.label and not meaning(column.label).measure]
    if layout.of("place") or len({column.label for column in unknown}) < 2:
        return
    plain = [c for c in values if c.measure == "cases" and not c.label and not c.total]
    if (layout.of("time") or all(any(column.moment) for column in unknown)) and (
        not plain or all(c.measure for c in unknown)
    ):
        for column in unknown:
            column.place, column.label = column.label, ""


def _name_measures(context: Context, layout: Layout, values: list[Column]) -> list[Column]:
    """Decide what the columns count that do not say it, and leave out the numbers that are no counts."""
    said = {column.measure for column in values}
    explicit = any(c.measure == "cases" and not c.total and not c.label for c in values)
    default = "cases" if said - {"", "cases", "population"} else context.measure(with_file=True) or "cases"
    if default in said - {"cases"}:
        default = "cases"

    def understood(c: Column) -> bool:
        described = any(c.moment) or c.place or c.split or c.disease or c.status or c.total
        return bool(c.measure or (not c.label and (described or not explicit)))

    known = list(filter(understood, values))
    unknown = list(filterfalse(understood, values))
    if unknown and not any((column.measure or default) == default for column in known):
        if len({column.label for column in unknown}) > 1:
            headings = [column.heading for column in unknown]
            cause = Message("cases.which_counts", where=context.table.where, names=some(headings))
            raise Ambiguous(cause, option="cases_column", choices=headings)
        known += unknown if not known or said <= {"", "population"} else []
    own = context.measure(with_file=False)
    for column in known:
        # "Jumlah kasus" on a sheet named "Meninggal" counts deaths.
        overruled = own == "deaths" and said <= {"", "cases", "population"} and column.measure == "cases"
        column.measure = own if overruled and not column.chosen else column.measure or default
    return known


def _name_all_patients(values: list[Column]) -> None:
    """Beside the cases, "Pasien baru" are the patients with any disease."""
    cases = [column for column in values if column.measure == "cases"]
    patients = {
        column
        for column in cases
        if _noun(column) in ("pasien", "patients")
        and not (column.chosen or column.label or column.disease or column.status)
    }
    others = {(column.moment, column.split) for column in cases if column not in patients and not column.label}
    for column in patients:
        if (column.moment, column.split) in others and not column.cumulative:
            column.measure = "patients"


def _noun(column: Column) -> str:
    """The word by which a heading says what it counts."""
    return next((word for word in words(column.heading) if meaning(word).measure), "")


def _drop_shared(values: list[Column], facet: str) -> None:
    """Reduce "Kasus DBD" and "Meninggal DBD" to the disease, and forget one that sets no column apart."""
    for column in values:
        text = getattr(column, facet)
        kept = [word for word in words(text) if word in DISEASES or meaning(word).kind_of_case or meaning(word).rest]
        setattr(column, facet, text if len(kept) == len(words(text)) else " ".join(kept).upper())
    if len({getattr(column, facet).casefold() for column in values} - {""}) < 2:
        for column in values:
            column.label = column.label or (column.status if facet == "status" else "")
            setattr(column, facet, "")


def _plainest(rivals: list[Column]) -> list[Column]:
    """New cases go before "Kasus"; but "Penderita baru" may be something else, and does not."""
    alike = len({_noun(column).removesuffix("s") for column in rivals if not column.label} - {""}) < 2
    ranks = [(c.cumulative, bool(c.label), alike and not c.new, not meaning(c.heading).measure) for c in rivals]
    return [column for column, rank in zip(rivals, ranks, strict=True) if rank == min(ranks)]


def _one_each(context: Context, values: list[Column]) -> list[Column]:
    """Of columns that claim the same counts, the plainest: "Kasus" before "Kasus lama" and "Kasus kumulatif"."""
    chosen = {column.measure for column in values if column.chosen}
    values = [column for column in values if column.chosen or column.measure not in chosen]
    groups = defaultdict(list)
    for c in values:
        groups[c.measure, c.moment, c.place, c.disease, c.status, c.split, c.index if c.subtotal else 0].append(c)
    plain_measures = {column.measure for column in values if not column.label}
    kept = []
    for (measure, *_), rivals in groups.items():
        best = _plainest(rivals) if len(rivals) > 1 else rivals
        if len(best) > 1:
            headings = [column.heading for column in best]
            option = f"{measure}_column" if measure in ("cases", "deaths", "population", "patients") else ""
            fields = {"names": some(headings), "option": option.replace("_", "-") or "cases-column"}
            raise Ambiguous(
                Message("cases.rival_columns", where=context.table.where, **fields), option=option, choices=headings
            )
        if not best[0].label or measure not in plain_measures or any(best[0].moment):
            kept += best
    return sorted(kept, key=lambda column: column.index)
