"""A dataset of runs in a few numbers and words."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message, sentences
from wabah.engines.output.dataset import totals
from wabah.engines.output.labelled import Data, as_xarray, write_netcdf
from wabah.engines.output.runs import Runs, last_time, summarize
from wabah.model.definition import Model
from wabah.model.printing import number_text
from wabah.reports.blocks import Block, Cell, Code, Paragraph, Table, warned
from wabah.reports.presenter import Presenter
from wabah.reports.wording import method_name, model_title, moment, rounded, span, unit_note

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def total_of(data: Data, names: Sequence[str]) -> NDArray[Any]:
    """The sum of some variables, by run and time."""
    return np.asarray(sum(data[name].values for name in names))


def provenance(data: "Data | None") -> str:
    """The sentence that says how the runs were made."""
    if data is None:
        return ""
    attrs = data.attrs
    fields = {"method": method_name(attrs["method"]), "span": span(last_time(data), attrs.get("time_unit"))}
    unit = unit_note(attrs.get("fractions_of"))
    if "posterior_draws" in attrs:
        key = "draws.simulated" if "seed" in attrs else "draws.solved"
        doubt = Message("draws.plot_not_converged") if attrs.get("posterior_converged") == 0 else ""
        unit = sentences(Message(key, count=attrs["posterior_draws"]), doubt, unit)
    if "seed" not in attrs:
        return sentences(Message("runs.solved", **fields), unit)
    return sentences(
        Message("runs.simulated", runs=attrs.get("runs") or data.sizes["run"], seed=str(attrs["seed"]), **fields),
        Message("runs.step", dt=attrs["dt"]) if "dt" in attrs else "",
        Message("runs.tolerance", tolerance=attrs["tolerance"]) if "tolerance" in attrs else "",
        Message("runs.step_error", error=100 * attrs["step_error"]) if "step_error" in attrs else "",
        unit,
    )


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


class RunsPresenter(Presenter[Runs]):
    def summary(self) -> list[Block]:
        model, data = self.result.model, self.result.dataset
        summed = [Paragraph(Message("runs.totals", strata=list(model.strata)))] if model.strata else []
        tables = [table for table in summary_tables(model, data) if table.rows]
        if drawn := summarize(data).get("posterior", {}).get("values"):
            rows: list[list[Cell]] = [
                [Code(key), *map(rounded, own["quantiles"].values())] for key, own in drawn.items()
            ]
            columns = Message("report.name"), Message("runs.low"), Message("runs.median"), Message("runs.high")
            tables += [Table(columns, rows, Message("draws.values"))] * bool(tables)
        if not tables:
            summed = [Paragraph(Message("runs.no_totals"))]
        return [Paragraph(model_title(model), "lead"), *self.receipt(), *summed, *tables]

    def receipt(self) -> list[Block]:
        return [*warned(self.result.warnings), Paragraph(provenance(self.result.dataset))]

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.bands import Bands

        model, data = self.result.model, as_xarray(totals(self.result.dataset))
        alone = data.attrs["method"] == "ode" and "posterior_draws" not in data.attrs
        return (Bands(model, None, data) if alone else Bands(model, data, None)).figure(lang)

    def tables(self, lang: str) -> Iterator[dict[str, Any]]:
        return self.result.tables()

    def verbatim(self) -> set[str]:
        return {*map(str, self.result.dataset.data_vars), *self.result.model.strata}

    def write_table(self, path: Path, lang: str) -> None:
        from wabah.reports.spreadsheet import write_csv

        write_csv(path, self.tables(lang), number_text)

    def write_other(self, path: Path, lang: str) -> None:
        write_netcdf(self.result.dataset, path)
