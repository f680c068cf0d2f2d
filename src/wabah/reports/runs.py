"""A dataset of runs in a few numbers and words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message, sentences
from wabah.engines.labelled import Data
from wabah.model.definition import Model
from wabah.reports.blocks import Block, Code, Paragraph, Table
from wabah.reports.wording import method_name, model_title, moment, rounded, span, unit_note

QUANTILES = (0.05, 0.5, 0.95)
_SETTINGS = ("method", "seed", "dt", "tolerance", "time_unit", "version")


def total_of(data: Data, names: Sequence[str]) -> NDArray[Any]:
    """The sum of some variables, by run and time."""
    return np.asarray(sum(data[name].values for name in names))


def provenance(data: "Data | None") -> str:
    """The sentence that says how the runs were made."""
    if data is None:
        return ""
    attrs = data.attrs
    fields = {"method": method_name(attrs["method"]), "span": span(_until(data), attrs.get("time_unit"))}
    unit = unit_note(attrs.get("fractions_of"))
    if "seed" not in attrs:
        return sentences(Message("runs.solved", **fields), unit)
    return sentences(
        Message("runs.simulated", runs=attrs.get("runs") or data.sizes["run"], seed=str(attrs["seed"]), **fields),
        Message("runs.step", dt=attrs["dt"]) if "dt" in attrs else "",
        Message("runs.tolerance", tolerance=attrs["tolerance"]) if "tolerance" in attrs else "",
        unit,
    )


def _until(data: Data) -> float:
    return float(data["time"].values[-1])


def summarize(data: Data) -> dict[str, Any]:
    """The settings; the spread over runs of each value at the end (``final``) and of each transition's ``events``."""
    final, events = {}, {}
    for name, variable in data.data_vars.items():
        if variable.attrs["kind"] == "transition":
            events[str(name)] = _spread(variable.values.sum(axis=1))
        else:
            final[str(name)] = _spread(variable.values[:, -1])
    settings = {key: data.attrs.get(key) for key in _SETTINGS}
    return {**settings, "runs": data.sizes["run"], "until": _until(data), "final": final, "events": events}


def _spread(values: NDArray[Any]) -> dict[str, Any]:
    with np.errstate(all="ignore"):  # a derived value may be infinite or undefined
        quantiles = np.quantile(values, QUANTILES, method="linear" if np.isfinite(values).all() else "nearest")
        return {
            "mean": float(values.mean()),
            "sd": float((values - values[0]).std(ddof=1)) if len(values) > 1 else None,
            "quantiles": dict(zip(map(str, QUANTILES), map(float, quantiles), strict=True)),
        }


def summary_tables(model: Model, data: Data) -> tuple[Table, Table]:
    """The values at the end, and the events in all."""
    summary = summarize(data)
    labelled = {**model.compartments, **model.parameters, **model.derived, **model.transitions}
    many = summary["runs"] > 1
    first = Message("runs.mean") if many else Message("report.value")
    quantiles = Message("runs.low"), Message("runs.median"), Message("runs.high")
    columns = Message("report.name"), Message("report.meaning"), first, Message("runs.sd"), *quantiles

    def row(name: str, spread: dict[str, Any]) -> list[Any]:
        numbers = [spread["mean"], spread["sd"], *spread["quantiles"].values()]
        shown = [rounded(number) for number in numbers] if many else [numbers[0], None, None, None, None]
        return [Code(name), labelled[name].title, *shown]

    end = moment(summary["until"], model.time_unit)
    return (
        Table(columns, [row(*item) for item in summary["final"].items()], Message("runs.final", moment=end)),
        Table(columns, [row(*item) for item in summary["events"].items()], Message("runs.events", moment=end)),
    )


def summary_blocks(model: Model, data: Data) -> list[Block]:
    return [Paragraph(model_title(model), "lead"), Paragraph(provenance(data)), *summary_tables(model, data)]
