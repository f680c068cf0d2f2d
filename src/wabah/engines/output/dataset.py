"""Runs as a labelled dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.version import __version__
from wabah.engines.expressions.function import Function
from wabah.engines.output.labelled import Data, PlainDataset, Variable
from wabah.model.definition import Model
from wabah.model.expression import TIME, name, names_in
from wabah.model.fractions import as_shares
from wabah.model.parts import Labelled

Arrays = Mapping[str, NDArray[np.generic]]

DRAWN = "drawn"  # the kind of a variable that has each run's value from a posterior


def computed(model: Model) -> list[str]:
    """The variables that follow from the recorded ones: derived values, and parameters that change with time."""
    formulas = model.expand(map(name, model.parameters), model.set_by_events)
    varying = [p for p, formula in zip(model.parameters, formulas, strict=True) if names_in(formula)]
    return [*model.derived, *(parameter for parameter in varying if parameter not in model.set_by_events)]


def labels_of(model: Model) -> dict[str, dict[str, object]]:
    """The attributes of each name as a variable of runs, in the dataset's order."""
    sections: dict[str, Mapping[str, Labelled]] = {
        "compartment": model.compartments,
        "transition": model.transitions,
        "derived": model.derived,
        "parameter": model.parameters,
    }
    return {key: _given(kind=kind, long_name=part.label) for kind, own in sections.items() for key, part in own.items()}


def described(model: Model) -> dict[str, dict[str, object]]:
    """The attributes of the variables that runs have."""
    changing = {*model.set_by_events, *computed(model)}
    return {key: own for key, own in labels_of(model).items() if key not in model.parameters or key in changing}


def totals(data: Data) -> PlainDataset:
    """The counts summed over their strata. Other values with strata are left out, as their sum may mean nothing."""
    variables = {
        str(key): Variable(("run", "time"), _summed(own.values), own.attrs)
        for key, own in data.data_vars.items()
        if len(own.dims) == 2 or own.attrs["kind"] in ("compartment", "transition")
    }
    return PlainDataset(variables, {key: Variable((key,), data[key].values) for key in ("run", "time")}, data.attrs)


def _summed(values: NDArray[Any]) -> NDArray[Any]:
    return values.reshape(*values.shape[:2], -1).sum(axis=2) if values.ndim > 2 else values


def attributes(model: Model, settings: Mapping[str, object]) -> dict[str, object]:
    """What a dataset records about how it was made."""
    given = _given(**settings, name=model.name, scenario=model.scenario_name, time_unit=model.time_unit)
    return {**given, **_given(fractions_of=model.fractions_of), "version": __version__, "model": model.text}


def to_dataset(
    model: Model, times: NDArray[np.float64], recorded: Arrays, settings: Mapping[str, object]
) -> PlainDataset:
    """The dataset of ``recorded`` arrays of ``(run, time)`` in individuals, with the derived values added."""
    recorded = as_shares(model, recorded)
    arrays = {**recorded, **derive(model, times, recorded)}
    variables = {key: Variable(("run", "time"), arrays[key], attrs) for key, attrs in described(model).items()}
    runs = np.arange(len(next(iter(recorded.values()))))
    coordinates = {"run": Variable(("run",), runs), "time": Variable(("time",), times)}
    return PlainDataset(variables, coordinates, attributes(model, settings))


def _given(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value is not None and value != ""}


def derive(model: Model, times: NDArray[np.float64], recorded: Arrays) -> dict[str, NDArray[Any]]:
    """The computed variables, from arrays of ``(run, time)``. A parameter among those overrides the model's."""
    wanted, runs = computed(model), len(next(iter(recorded.values())))
    formulas = model.expand(map(name, wanted), [parameter for parameter in model.parameters if parameter in recorded])
    inputs = list(dict.fromkeys([TIME, *names_in(*formulas)]))
    function, values = Function(formulas, inputs), np.empty((len(wanted), runs, len(times)))
    chunk = max(1, 100_000 // len(times))
    for first in range(0, runs if wanted else 0, chunk):
        target = values[:, first : first + chunk]
        columns = [
            np.tile(times, target.shape[1]),
            *(recorded[used][first : first + chunk].ravel() for used in inputs[1:]),
        ]
        target[...] = function(np.array(columns, dtype=np.float64)).reshape(target.shape)
    return dict(zip(wanted, values, strict=True))
