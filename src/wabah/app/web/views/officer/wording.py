"""The library's sentences name the command line's options and the methods. The page has words of its own."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, cast

from wabah.base.messages import Message

Content = TypeVar("Content")

# What a refusal adds for the command line. The page has its question and its sheet instead.
COMMAND_HINTS = ("cases.give", "cases.give_disease", "cases.give_status", "cases.or_layout")

# Each sentence of the page may use the fields of the one that it replaces.
REWORDED = {
    "cases.bad_year": "officer.cases_bad_year",
    "cases.bad_option": "officer.cases_bad_option",
    "cases.which_disease": "officer.cases_which_disease",
    "cases.from_option": "officer.cases_from_option",
    "cases.day_first": "officer.cases_day_first",
    "cases.iso_weeks": "officer.cases_iso_weeks",
    "cases.sunday_weeks": "officer.cases_sunday_weeks",
    "cases.dashes": "officer.cases_dashes",
    "cases.totals_by_sums": "officer.cases_totals_by_sums",
    "cases.maybe_total": "officer.cases_maybe_total",
    "cases.named_like_total": "officer.cases_named_like_total",
    "cases.cumulative": "officer.cases_cumulative",
    "cases.cumulative_yearly": "officer.cases_cumulative_yearly",
    "cases.maybe_cumulative": "officer.cases_maybe_cumulative",
    "cases.cannot_refine": "officer.cases_cannot_refine",
    "cases.limit_files": "officer.cases_limit_files",
    "cases.stamps_taken": "officer.cases_stamps_taken",
    "cases.maybe_region": "officer.cases_maybe_region",
    "cases.no_week_53": "officer.cases_no_week_53",
    "cases.misfit": "officer.cases_misfit",
    "cases.misfit_mend": "officer.cases_misfit_mend",
    "cases.misfit_names": "officer.cases_misfit_names",
    "cases.unlisted_rows": "officer.cases_unlisted_rows",
    "cases.maybe_counts": "officer.cases_maybe_counts",
    "cases.places_across": "officer.cases_places_across",
    "cases.lettered": "officer.cases_lettered",
    "klb.no_cases": "officer.klb_no_cases",
    "klb.reserved_name": "officer.klb_reserved_name",
    "klb.empty_places": "officer.klb_empty_places",
    "klb.after_gaps": "officer.klb_after_gaps",
    "klb.why_short_record": "officer.klb_why_short_record",
    "klb.unfinished": "officer.klb_unfinished",
    "klb.add_last_year": "officer.klb_add_last_year",
    "klb.more_rows": "officer.klb_more_rows",
    "evaluation.see_evaluate": "officer.evaluation_see_evaluate",
    "trend.curve": "officer.trend_curve",
    "trend.through": "officer.trend_through",
    "trend.no_counts": "officer.trend_no_counts",
    "trend.cumulative": "officer.trend_cumulative",
    "trend.one_place": "officer.trend_one_place",
    "forecast.bad_as_of": "officer.forecast_bad_as_of",
    "forecast.more": "officer.klb_more_rows",
    "forecast.incomplete": "officer.forecast_incomplete",
    "brief.more_places": "officer.brief_more_places",
    "brief.more_warnings": "officer.brief_more_warnings",
    "brief.no_population": "officer.brief_no_population",
    "brief.name": "officer.brief_name",
    "brief.assumptions_note": "officer.brief_assumptions_note",
    "policy.other_disease": "officer.policy_other_disease",
    "policy.no_disease": "officer.policy_no_disease",
    "policy.no_model": "officer.policy_no_model",
    "policy.incomplete": "officer.policy_incomplete",
    "policy.disease_named": "officer.policy_disease_named",
}


def reworded(content: Content) -> Content:
    """A sentence, or blocks or a page of them, at any depth."""
    return cast("Content", _reworded(content))


def _reworded(content: Any) -> Any:
    if isinstance(content, Message):
        given = {name: _reworded(value) for name, value in content.fields.items()}
        if content.key not in REWORDED and all(given[name] is value for name, value in content.fields.items()):
            return content
        return Message(REWORDED.get(content.key, content.key), **given)
    if isinstance(content, list | tuple):
        items = [_reworded(item) for item in content]
        return content if all(new is old for new, old in zip(items, content, strict=True)) else items
    if is_dataclass(content) and not isinstance(content, type):
        return replace(content, **{field.name: _reworded(getattr(content, field.name)) for field in fields(content)})
    return content
