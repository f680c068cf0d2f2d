"""The fitted model: its estimates, whole initial counts, and what was fitted to what."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message, sentences, translate
from wabah.inference.fitting.observed import ObservedSeries
from wabah.inference.fitting.results import Estimate, Fit
from wabah.inference.fitting.series import CountsAtTimes, TimedCounts, of_series
from wabah.model.definition import Model
from wabah.model.expression import call, names_in, number
from wabah.model.fractions import lacks_size
from wabah.model.parts import Parameter, Quantity
from wabah.model.printing import to_text
from wabah.model.selections import base_name
from wabah.model.strata.naming import worked_out
from wabah.surveillance.periods import SCALE_NAMES
from wabah.surveillance.whole_area import WHOLE_AREA

Part = TypeVar("Part", bound=Quantity)
_NOISES = {"negbin": "fit.negbin", "poisson": "fit.poisson", "binomial": "fit.binomial"}
_EXTENTS = {"": "fit.data_dates", "time": "fit.data_times", "day": "fit.data_days", "week": "fit.data_weeks"}


def with_whole_counts(model: Model) -> Model:
    """Formulas stay formulas. No infection is rounded away, since a run without it could have no cases."""
    if model.fractions_of or lacks_size(model):  # shares are no counts
        return model
    if model.is_compact:
        return _with_whole_cells(model)
    whole = {}
    for key, count in model.initial_state.items():
        if not count.is_integer():
            formula, least = model.compartments[key].value, float(key in model.infected and count < 0.5)
            rounded = call("max", formula, 1) if least else formula
            whole[key] = (
                call("floor", rounded + 0.5) if names_in(formula) else number(max(math.floor(count + 0.5), least))
            )
    return model.overriding(whole) if whole else model


def _with_whole_cells(model: Model) -> Model:
    broken = {base_name(key) for key, count in model.initial_state.items() if not count.is_integer()}
    formulas = {key: part.value for key, part in model.compartments.items()} | dict(model.entries)
    whole = {
        key: call("floor", (call("if", f > 0, call("max", f, 1), 0) if base_name(key) in model.infected else f) + 0.5)
        for key, f in formulas.items()
        if base_name(key) in broken
    }
    return model.overriding(whole) if whole else model


def account(fit: Fit) -> list[str]:
    """Sentences on what was fitted to what."""
    observed, origin = fit._observed, fit.origin.isoformat() if fit.origin else None
    if not observed.from_model:
        (only,) = observed.series
        said = [*_extent(only.timed), _counted(only, origin), _reported(fit, only)]
        said += [Message("fit.observations_unused")] if fit.model.observations else []
    else:
        groups: dict[int, list[ObservedSeries]] = {}
        for each in observed.series:
            groups.setdefault(id(each.written), []).append(each)
        said = [_of_observation(own) for own in groups.values()]
        said += [Message("fit.time_zero", origin=origin)] if origin else []
    if any(each.observation.noise == "binomial" for each in observed.series):
        said.append(Message("fit.binomial_as_poisson"))
    return said


def _extent(series: TimedCounts) -> list[str]:
    labels, known = series.labels, int(series.known.sum())
    place = Message("trend.whole_area", count=series.data.summed) if series.place == WHOLE_AREA else series.place
    extent = {
        "count": known,
        "first": labels[0],
        "last": labels[-1],
        "place": place and Message("fit.of_place", place=place),
    }
    said: list[str] = [
        Message(_EXTENTS[series.unit], **extent)
        if isinstance(series, CountsAtTimes)
        else Message("fit.data", scale=Message(SCALE_NAMES[series.calendar.scale]), **extent)
    ]
    return [*said, Message("fit.gaps", count=len(labels) - known)] if known < len(labels) else said


def _counted(series: ObservedSeries, origin: str | None) -> str:
    written, edges = series.written or series.observation, series.timed.edges()
    if written.prevalence is None:
        key = "fit.of_incidence" if origin else "fit.of_incidence_since"
        return Message(key, names=written.incidence, origin=origin, time=edges[0])
    key = "fit.of_prevalence" if origin else "fit.of_prevalence_at"
    return Message(key, text=to_text(written.prevalence), origin=origin, time=edges[1])


def _reported(fit: Fit, series: ObservedSeries) -> str:
    noise, share = Message(_NOISES[series.observation.noise]), fit.observation.reporting
    if share.op == "number":
        return Message("fit.reported", noise=noise, share=share.value)
    named = Message("fit.named_share", name=share.value, value=worked_out(fit.model).parameter_values[share.value])
    return Message("fit.reported", noise=noise, share=named)


def _of_observation(series: Sequence[ObservedSeries]) -> str:
    """One of the model's ``[observations]``, with all its series."""
    first, written = series[0], series[0].written or series[0].observation
    if len(series) == 1:
        name, said = first.name, _extent(first.timed)
    else:
        name, count = base_name(first.name), sum(int(each.timed.known.sum()) for each in series)
        said = [Message("fit.data_strata", count=count, series=len(series), strata=written.by)]
    if written.prevalence is None:
        said.append(Message("fit.is_incidence", names=written.incidence))
    else:
        said.append(Message("fit.is_prevalence", text=to_text(written.prevalence)))
    said.append(Message("fit.reported_as", noise=Message(_NOISES[written.noise]), share=to_text(written.reporting)))
    said += [Message("fit.dispersed_by", text=to_text(written.dispersion))] if written.dispersion is not None else []
    return of_series([name], sentences(*said))


def recorded(fit: Fit) -> Model:
    """The fit's model with the record in its sources, and a horizon that covers the counts."""
    model = fit.model
    lines = [*account(fit), Message("fit.record", names=list(fit.estimates) or "-", value=fit.log_likelihood)]
    if fit.dispersion:
        lines.append(Message("fit.record_dispersion", value=fit.dispersion.value))
    lines += [Message("reading.warning", text=warning) for warning in fit.warnings]

    def noted(parts: Mapping[str, Part]) -> FrozenMap[Part]:
        found = fit.estimates
        return FrozenMap({k: _noted(part, found[k], fit.level) if k in found else part for k, part in parts.items()})

    def joined(more: list[str], lang: str) -> str:
        return " ".join(translate(line, lang) for line in more)

    def before(own: str) -> list[str]:
        return [Message("fit.before_fit", text=own)] if own else []

    own_times = all(isinstance(s.timed, CountsAtTimes) and s.timed.unit == "time" for s in fit._observed.series)
    return replace(
        model,
        description=joined([Message("fit.fitted"), *before(model.description)], "en"),
        description_id=joined([Message("fit.fitted"), *before(model.description_id or model.description)], "id"),
        source=joined([*lines, *before(model.source)], "en"),
        source_id=joined([*lines, *before(model.source_id or model.source)], "id"),
        time_unit=model.time_unit if own_times else model.time_unit or "day",
        until=max(model.until or 0, float(fit._observed.times[-1])),
        compartments=noted(model.compartments),
        parameters=noted(model.parameters),
    )


def _noted(part: Part, estimate: Estimate, level: float) -> Part:
    source = Message("fit.source", value=estimate.value)
    if estimate.interval:
        low, high = estimate.interval
        source = Message("fit.source_interval", value=estimate.value, level=level, low=low, high=high)
        if wider := estimate.stochastic_interval:
            source = Message("fit.source_chance", text=source, low=wider[0], high=wider[1])
    if isinstance(part, Parameter) and part.range and not part.range[0] <= estimate.value <= part.range[1]:
        part = replace(part, range=(min(part.range[0], estimate.bounds[0]), max(part.range[1], estimate.bounds[1])))
    return replace(part, source=str(source), source_id=translate(source, "id"))
