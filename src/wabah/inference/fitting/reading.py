"""``read_observed``: a model and its data, as the series that a likelihood is taken over."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.inference.fitting.gathering import THE_ONE, Gathered, gather
from wabah.inference.fitting.observed import Observed, ObservedSeries
from wabah.inference.fitting.observing import choose_observation, in_cell_names
from wabah.inference.fitting.series import on_one_clock
from wabah.model.definition import Model
from wabah.model.strata.naming import as_given, series_of
from wabah.surveillance.reading.choices import some


def kind_asked(model: Model, incidence: object, prevalence: object) -> bool | None:
    """Whether the one series that the options describe is a prevalence; None where ``[observations]`` decides."""
    return None if model.observations and not incidence and prevalence is None else prevalence is not None


def read_observed(
    model: Model,
    sources: Sequence[Any],
    options: Mapping[str, Any],
    *,
    incidence: str | Iterable[str] | None = None,
    prevalence: str | None = None,
    noise: str | None = None,
    reporting: object = None,
    origin: str | date | None = None,
    lead: float | None = None,
    place: str | None = None,
    start: object = None,
    end: object = None,
) -> Observed:
    """The series of the ``[observations]`` of a model that is worked out, or the one that the arguments describe.

    ``sources`` are files, uploads or tables, and ``options`` those of ``read_cases``. What is already ``Observed``
    passes through.
    """
    if len(sources) == 1 and isinstance(sources[0], Observed):
        return sources[0]
    given, kind = as_given(model), kind_asked(model, incidence, prevalence)
    if kind is None:
        observations = series_of(model)
        if reporting is not None or any(noise not in (None, each.noise) for each in observations.values()):
            raise WabahError(Message("fit.file_decides", option="--noise" if reporting is None else "--reporting"))
        written = {key: given.observations[key.column] for key in observations}
    else:
        asked = choose_observation(model, incidence, prevalence, reporting, "negbin" if noise is None else noise)
        written, observations = {THE_ONE: asked}, {THE_ONE: in_cell_names(model, asked)}
    if len(sources) == 1 and isinstance(sources[0], Gathered):
        found = sources[0]
    else:
        found = gather(model, sources, options if place is None else {**options, "place": place}, prevalence=kind)
    counts = {key.name: (data, observations[key].prevalence is not None) for key, data in found.series.items()}
    timed, warnings = on_one_clock(given, counts, place=found.place, window=(start, end), origin=origin, lead=lead)
    if lacking := [key.name for key in observations if key not in found.series]:
        warnings.insert(0, Message("fit.series_lacking", names=some(lacking, 6)))
    series = tuple(
        ObservedSeries(key.name, observations[key], timed[key.name], written[key])
        for key in found.series
        if key.name in timed
    )
    return Observed(series, (*warnings, *found.data.warnings), found.data, from_model=kind is None)
