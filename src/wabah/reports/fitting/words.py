"""A fit in words and tables."""

from collections.abc import Sequence

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.inference.fitting.diagnosis import SAME_HEIGHT
from wabah.inference.fitting.filtering import FILTERS, Filtered
from wabah.inference.fitting.record import account
from wabah.inference.fitting.results import Estimate, Fit
from wabah.model.selections import base_name
from wabah.reports.blocks import Block, Cell, Code, Paragraph, Section, Table, warned


def fit_sections(fit: Fit, plots: Sequence[Block] = ()) -> list[Section]:
    later = fit.filtered.warnings if fit.filtered else ()
    reached = sum(fit.log_likelihoods[0] - height < SAME_HEIGHT for height in fit.log_likelihoods)
    likelihood = Message(
        "fit.likelihood", value=fit.log_likelihood, aic=fit.aic, reached=reached, count=len(fit.log_likelihoods)
    )
    estimates: list[Block] = [
        *warned([warning for warning in fit._own_warnings if warning not in later]),
        _estimates(fit),
        *_reproduction(fit),
        Paragraph(likelihood),
        *plots,
        *(Paragraph(line, "note") for line in (*account(fit), *_notes(fit))),
    ]
    sections = [Section(Message("fit.estimates"), estimates)]
    if fit.filtered:
        sections.append(Section(Message("fit.filter"), [*warned(later), *_filter(fit, fit.filtered)]))
    return sections


def _reproduction(fit: Fit) -> list[Block]:
    if not (found := fit.r0):
        return []
    said = [Message("fit.r0", r=found.symbol, value=found.value)]
    if found.interval:
        key, (low, high) = "fit.r0_profile" if found.method == "profile" else "fit.r0_delta", found.interval
        said.append(Message(key, level=fit.level, low=low, high=high))
    if wider := found.stochastic_interval:
        said.append(Message("fit.r0_chance", low=wider[0], high=wider[1]))
    said += [Message("fit.r0_bounded")] * found.bounded
    return [Paragraph(sentences(*said)), *(Paragraph(note, "note") for note in found.notes)]


def _notes(fit: Fit) -> list[str]:
    parts = {**fit.model.compartments, **fit.model.parameters}
    has_priors = any(parts[base_name(key)].prior for key in fit.estimates)
    notes: list[str] = [Message("fit.by_priors" if has_priors else "fit.by_default")] if fit.by_default else []
    notes += [Message("fit.priors_ignored")] * has_priors
    if fit.dispersion:
        notes.append(Message("fit.dispersion_is"))
    if any(each.stochastic_interval for each in fit.every_estimate):
        notes.append(Message("fit.stochastic_intervals_are"))
    elif any(each.interval for each in fit.every_estimate):
        notes.append(Message("fit.intervals_are"))
    return notes


def _estimates(fit: Fit) -> Table:
    stochastic = any(each.stochastic_interval for each in fit.every_estimate)

    def row(key: Cell, label: str, unit: str, each: Estimate) -> list[Cell]:
        bounds = None if each is fit.dispersion else each.bounds
        spans = [each.interval, *[each.stochastic_interval] * stochastic, bounds]
        shown = [span and Message("fit.span", low=span[0], high=span[1]) for span in spans]
        return [key, each.value, *shown, unit, label]

    parts = {**fit.model.compartments, **fit.model.parameters}
    rows = []
    for key, each in fit.estimates.items():
        shown = Message("fit.initial", name=key) if base_name(key) in fit.model.compartments else Code(key)
        rows.append(row(shown, parts[base_name(key)].title, parts[base_name(key)].units, each))
    for label, found in ((Message("fit.reporting"), fit.reporting), (Message("fit.dispersion"), fit.dispersion)):
        rows += [row(label, "", "", found)] if found else []
    intervals = [Message("fit.interval", level=fit.level), *[Message("fit.stochastic_interval")] * stochastic]
    return Table(["", Message("fit.estimate"), *intervals, Message("fit.bounds"), Message("fit.unit"), ""], rows)


def _filter(fit: Fit, found: Filtered) -> list[Block]:
    how = Message("fit.filter_how", filters=FILTERS, count=found.count, method=found.method, seed=found.seed)
    if found.state is None:
        return [Paragraph(how, "note")]
    labels, sizes = found.labels, found.effective
    rows: list[list[Cell]] = [
        [Code(key), middle, Message("fit.span", low=low, high=high), fit.model.compartments[key].title]
        for key, (low, middle, high) in found.state.items()
    ]
    columns = ["", Message("fit.median"), Message("fit.interval", level=fit.level), ""]
    least = {"least": np.nanmin(sizes), "period": labels[np.nanargmin(sizes)]}
    state = Message("fit.state" if fit.series.is_dated else "fit.state_at", period=labels[-1])
    key = "fit.stochastic" if found.reliable else "fit.stochastic_rough"
    key = "fit.stochastic_no_error" if found.error is None else key
    return [
        Paragraph(Message(key, value=found.log_likelihood, error=found.error)),
        Paragraph(Message("fit.effective", median=np.nanmedian(sizes), count=found.count, **least)),
        *warned([Message("fit.state_doubtful")] if fit.poor or fit.entangled else []),
        Table(columns, rows, state),
        Paragraph(Message("fit.state_is"), "note"),
        Paragraph(how, "note"),
    ]
