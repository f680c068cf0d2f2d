"""The roles of rows and columns in the officer's words: their names, their colours, and the menus that offer them."""

from typing import Any

from wabah.base.messages import text

# The colours, in the legend's order.
KINDS = {
    "period": "sheet.period", "place": "sheet.place", "label": "sheet.label", "cases": "sheet.cases",
    "deaths": "sheet.deaths", "other": "sheet.other", "total": "sheet.total", "not_chosen": "sheet.not_chosen",
    "left_out": "sheet.left_out", "unused": "sheet.unused", "heading": "sheet.heading", "open": "sheet.open",
}  # fmt: skip

# Each role's colour and name. A column of counts has its measure as its role.
ROLES = {
    "period": ("period", "sheet.period"),
    "date": ("period", "sheet.date"),
    "start": ("period", "sheet.start"),
    "end": ("period", "sheet.end"),
    "year": ("period", "officer.by_year"),
    "quarter": ("period", "officer.by_quarter"),
    "month": ("period", "officer.by_month"),
    "fortnight": ("period", "sheet.fortnight"),
    "week": ("period", "officer.by_week"),
    "place": ("place", "sheet.place"),
    "region": ("place", "sheet.region"),
    "code": ("label", "sheet.code"),
    "disease": ("label", "officer.disease"),
    "status": ("label", "sheet.status"),
    "group": ("label", "sheet.group"),
    "sex": ("label", "sheet.sex"),
    "age": ("label", "sheet.age"),
    "birth": ("label", "sheet.birth"),
    "outcome": ("deaths", "sheet.outcome"),
    "cases": ("cases", "sheet.cases"),
    "deaths": ("deaths", "sheet.deaths"),
    "population": ("other", "sheet.population"),
    "patients": ("other", "sheet.patients"),
    "recovered": ("other", "sheet.recovered"),
    "births": ("other", "sheet.births"),
    "all_deaths": ("other", "sheet.all_deaths"),
    "covariate": ("other", "sheet.covariate"),
    "total": ("total", "sheet.total"),
    "not_chosen": ("not_chosen", "sheet.not_chosen"),
    "left_out": ("left_out", "sheet.left_out"),
    "ignore": ("unused", "sheet.unused"),
    "?": ("open", "sheet.open"),
    "data": ("cases", "sheet.data"),
    "heading": ("heading", "sheet.heading"),
    "section": ("heading", "sheet.section"),
    "note": ("unused", "sheet.note"),
}

# Where a menu says more than the name.
_OFFERS = {
    "period": "sheet.offer_period", "region": "sheet.offer_region", "total": "sheet.offer_total",
    "left_out": "sheet.offer_left_out", "heading": "sheet.offer_heading", "section": "sheet.offer_section",
    "note": "sheet.offer_note", "covariate": "sheet.offer_covariate", "outcome": "sheet.offer_outcome",
    "status": "sheet.offer_status", "data": "sheet.offer_data",
}  # fmt: skip
_LABELS = ("date", "week", "month", "year", "region", "disease", "status", "age", "sex")

# The roles that each menu shows at once, and those under "More".
_MENUS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "column": (
        ("period", "place", "cases", "deaths", "population", "total", "ignore"),
        (*_LABELS, "outcome", "patients", "covariate"),
    ),
    "register_column": (("period", "place", "disease", "status", "age", "sex", "outcome", "ignore"), ("cases",)),
    "private_column": (("ignore",), ()),
    "row": (("data", "total", "left_out", "heading"), ("cases", "deaths", "population", "section", "note")),
    "stated_row": (("data", "total", "left_out"), ("cases", "deaths", "population", "section", "note")),
    "private_row": (("data", "total", "left_out", "note"), ()),
    "patient_row": (("data", "note"), ()),
    "heading_row": (("heading", "data", "note"), ()),
    "outer_row": (("heading",), ()),
    "fixed": ((), ()),
}


def name_of(role: str, lang: str) -> str:
    return text(ROLES[role][1], lang)


def menus(lang: str) -> dict[str, list[list[dict[str, Any]]]]:
    def offer(role: str) -> dict[str, Any]:
        kind, key = ROLES[role]
        return {"role": role, "kind": kind, "label": text(_OFFERS.get(role, key), lang)}

    return {name: [list(map(offer, roles)) for roles in parts] for name, parts in _MENUS.items()}
