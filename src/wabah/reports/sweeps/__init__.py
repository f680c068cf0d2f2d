"""``wabah.sweep``: a model at many values, as a dataset and perhaps as a file."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wabah import FEATURES, PLOT
from wabah.base.errors import WabahError, check_language
from wabah.base.files import check_output
from wabah.base.messages import Message
from wabah.decisions.sweeps.running import SweepRequest, run_sweep
from wabah.engines.output.labelled import PlainDataset, as_xarray
from wabah.model.definition import Model
from wabah.reports.sweeps.presenter import Sweep

if TYPE_CHECKING:
    import xarray as xr


def sweep(
    model: Model,
    values: Any = None,
    *,
    samples: int | None = None,
    runs: int | None = None,
    until: float | None = None,
    every: float | None = None,
    method: str = "auto",
    dt: float | None = None,
    tolerance: float | None = None,
    cases: int | None = None,
    quantiles: Iterable[float] | None = None,
    variables: Iterable[str] | None = None,
    keep_runs: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    client: Any = None,
    output: str | os.PathLike[str] | None = None,
    lang: str = "en",
) -> "xr.Dataset":
    """Summaries of runs at many values of parameters and initial counts. Memory does not grow with the runs.

    For each outcome (``cases``, ``peak``, ``peak_time``, ``duration``, ``outbreak``), each variable over time (``I``)
    and each transition's total (``infection_total``), the dataset has ``NAME_mean``, ``NAME_sd`` and ``NAME_quantile``.
    Run k has the same random stream at every point. Arguments not listed here are those of ``wabah.simulate``.

    Args:
        values: Names to values, whose every combination is run, each name as a dimension. Values are a list, a text
            ``"LOW:HIGH:COUNT"`` with or without ``":log"``, or None for the parameter's ``range``. A DataFrame gives a
            point in each row, along the dimension ``sample``. With none, the model's own values are run.
        samples: Draw so many points in a Latin hypercube instead. Each name then takes ``(low, high)``,
            ``"LOW:HIGH:log"`` or None; without ``values``, all parameters that have a ``range`` are drawn.
        runs: How many at each point; 100 by default.
        cases: How many cases make an outbreak; 50 by default.
        quantiles: 0.05, 0.5 and 0.95 by default. The attribute ``error`` of ``NAME_quantile`` is the most that any of
            its values differs from the quantile of all the runs.
        variables: Those to follow over time; all by default.
        keep_runs: Add every run, as ``NAME_runs``.
        output: A file to write (.nc, .csv, .xlsx, .png, .svg or .pdf), with words in ``lang``. Until then progress
            is saved beside it, and the same call goes on from there after an interruption.
    """
    check_language(lang)
    request = SweepRequest(
        model=model,
        values=values,
        samples=samples,
        runs=runs,
        until=until,
        every=every,
        method=method,
        dt=dt,
        tolerance=tolerance,
        cases=cases,
        quantiles=quantiles,
        variables=variables,
        keep_runs=keep_runs,
        seed=seed,
        threads=threads,
        client=client,
    )
    return as_xarray(run_and_save(request, None if output is None else Path(output), lang))


def run_and_save(request: SweepRequest, output: Path | None, lang: str) -> PlainDataset:
    if output is not None:
        check_output(output, FEATURES["sweep"].suffixes)
        if request.keep_runs and output.suffix.lower() in PLOT:
            raise WabahError(Message("sweep.runs_need_file"))
    return run_sweep(request, output, lambda data, path: Sweep(request.model, data).save(path, lang))
