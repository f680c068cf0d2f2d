"""The names of a table's columns, and the codes in its cells, as words for a workbook. CSV and JSON keep the names."""

import re
from collections.abc import Collection, Sequence

from wabah.base.messages import Message, translate

# A column NAME has the key columns.FEATURE_NAME, or else columns.NAME. In English, a tidy table's are the names.
_COLUMNS = {
    "columns.place", "columns.period", "columns.cases", "columns.deaths", "columns.population", "columns.patients",
    "columns.disease", "columns.age", "columns.sex", "columns.weeks", "columns.contains", "columns.reported_as",
    "columns.coverage", "columns.run", "columns.time", "columns.variable", "columns.value", "columns.mean",
    "columns.sd", "columns.low", "columns.high", "columns.name", "columns.transition", "columns.figure",
    "columns.compartment", "columns.count", "columns.probability", "columns.parameter", "columns.outcome",
    "columns.measure", "columns.threshold_value", "columns.threshold_figure", "columns.met", "columns.scenario",
    "columns.r0", "columns.duration", "columns.averted", "columns.peak", "columns.peak_time", "columns.outbreak",
    "columns.cost", "columns.criterion", "columns.status", "columns.indicative", "columns.reason", "columns.baseline",
    "columns.ratio", "columns.small_numbers", "columns.from_zero", "columns.rules", "columns.letter",
    "columns.incidence", "columns.fatality_rate", "columns.channel_min", "columns.channel_q1", "columns.channel_median",
    "columns.channel_q3", "columns.channel_max", "columns.channel_years", "columns.ears_c1", "columns.ears_c2",
    "columns.ears_c3", "columns.alarm", "columns.scale", "columns.recorded_a_year", "columns.shape", "columns.size",
    "columns.length", "columns.false_alarm_chance", "columns.false_alarms_a_year", "columns.chance_without",
    "columns.chance", "columns.delay", "columns.seed", "columns.matched", "columns.expected", "columns.threshold",
    "columns.p_value", "columns.position", "columns.estimate", "columns.method", "columns.observed", "columns.series",
    "columns.chain", "columns.draw", "columns.error", "columns.rt_cases", "columns.rt_mean", "columns.dispersion",
    "columns.probability_above_1", "columns.verdict", "columns.flags",
}  # fmt: skip
_CODES = _COLUMNS | {
    "columns.status_met", "columns.status_not_met", "columns.status_not_assessable", "columns.status_alarm",
    "columns.status_quiet", "columns.status_missing", "columns.status_too_short", "columns.r0_susceptible",
    "columns.r_start", "columns.extinction", "columns.elasticity", "columns.derivative", "columns.prcc",
    "columns.first", "columns.total", "columns.sudden", "columns.gradual", "columns.any", "columns.day", "columns.week",
    "columns.fortnight", "columns.month", "columns.quarter", "columns.year", "columns.autoregression",
    "columns.mechanistic", "columns.blend", "columns.verdict_above", "columns.verdict_below", "columns.verdict_unclear",
    "columns.verdict_unknown", "columns.flags_start", "columns.flags_gap", "columns.flags_no_cases",
    "columns.flags_imported", "columns.flags_few_cases", "columns.flags_overdispersed", "columns.flags_weekdays",
    "columns.flags_last_low",
}  # fmt: skip
# The columns that hold codes.
CODED = ("place", "status", "figure", "outcome", "measure", "alarm", "scale", "shape", "method", "verdict", "flags")


def heading(name: str, feature: str = "") -> str:
    """A Message; or the name itself, if there are no words for it."""
    for key in (f"columns.{feature}_{name}", f"columns.{name}"):
        if key in _COLUMNS:
            return Message(key)
    if quantile := re.fullmatch(r"q([01]\.\d+|[01])", name):
        return Message("columns.quantile", share=float(quantile[1]))
    if name.startswith("widened_q"):
        return Message("columns.widened", name=heading(name.removeprefix("widened_")))
    stem, _, end = name.rpartition("_")
    if end in ("low", "high") and isinstance(words := heading(stem, feature), Message):
        return Message("columns.limit", name=words, limit=heading(end))
    return name


def headings(names: Sequence[str], lang: str, feature: str = "", verbatim: Collection[str] = ()) -> list[str]:
    """``verbatim`` are the user's own names. No column takes a heading that another has as its name."""
    said = [name if name in verbatim else translate(heading(name, feature), lang) for name in names]
    taken = {name for name, words in zip(names, said, strict=True) if name == words}
    return [name if words in taken else words for name, words in zip(names, said, strict=True)]


def code_words(column: str, code: str, lang: str) -> str:
    if column == "place":
        return translate(Message("columns.whole_area"), lang) if code == Message("columns.whole_area") else code
    if column == "flags" and " " in code:
        return "; ".join(code_words(column, each, lang) for each in code.split())
    keys = (f"columns.{column}_{code}", f"columns.{code}")
    return translate(next((Message(key) for key in keys if key in _CODES), code), lang)
