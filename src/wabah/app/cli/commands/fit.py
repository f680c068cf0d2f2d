"""``wabah fit``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.observing import Observe, observes
from wabah.app.cli.options import Json, Seed, Threads
from wabah.base.messages import Message


@observes
def command(
    observe: Observe,
    level: Annotated[float, Option("--level", metavar="P", help=Message("fit.help_level"))] = 0.9,
    no_profiles: Annotated[bool, Option("--no-profiles", help=Message("fit.help_no_profiles"))] = False,
    starts: Annotated[int | None, Option("--starts", metavar="N", help=Message("fit.help_starts"))] = None,
    particles: Annotated[int, Option("--particles", metavar="N", help=Message("fit.help_particles"))] = 500,
    method: Annotated[str, Option("--method", metavar="NAME", help=Message("fit.help_method"))] = "auto",
    seed: Seed = None,
    threads: Threads = None,
    outputs: Annotated[list[Path] | None, Option("-o", "--output", metavar="FILE", help=Message("fit.help_o"))] = None,
    json: Json = False,
) -> None:
    check_outputs("fit", *(outputs or ()))
    model, observed, parameters, reporting = observe()

    from wabah.inference.fitting.calibration import fit

    result = fit(
        model,
        observed,
        parameters=parameters,
        reporting=reporting,
        level=level,
        profiles=not no_profiles,
        starts=starts,
        particles=particles,
        method=method,
        seed=seed,
        threads=threads,
    )
    answer(result, *(outputs or ()), json=json)
