"""``wabah posterior``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from wabah.app.cli import terminal
from wabah.app.cli.answering import answer, check_outputs
from wabah.app.cli.observing import Observe, Words, observes
from wabah.app.cli.options import Json, Scheduler, Seed, Threads
from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.model.selections import partition_outside

_Count = int | None


@observes
def command(
    observe: Observe,
    priors: Annotated[Words, Option("--prior", metavar="NAME=PRIOR", help=Message("posterior.help_prior"))] = None,
    method: Annotated[str, Option("--method", metavar="NAME", help=Message("posterior.help_method"))] = "auto",
    dt: Annotated[float | None, Option("--dt", metavar="TIME", help=Message("cli.dt"))] = None,
    particles: Annotated[_Count, Option("--particles", metavar="N", help=Message("posterior.help_particles"))] = None,
    chains: Annotated[int, Option("--chains", metavar="N", help=Message("posterior.help_chains"))] = 8,
    draws: Annotated[_Count, Option("--draws", metavar="N", help=Message("posterior.help_draws"))] = None,
    seed: Seed = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    outputs: Annotated[
        list[Path] | None, Option("-o", "--output", metavar="FILE", help=Message("posterior.help_o"))
    ] = None,
    json: Json = False,
) -> None:
    check_outputs("posterior", *(outputs := outputs or []))
    given = dict(map(_prior, priors or ()))
    model, observed, parameters, reporting = observe()

    from wabah.inference.sampling.posterior import posterior

    result = posterior(
        model,
        observed,
        parameters=parameters,
        priors=given,
        reporting=reporting,
        method=method,
        dt=dt,
        particles=particles,
        chains=chains,
        draws=draws,
        seed=seed,
        threads=threads,
        client=scheduler,
        output=outputs,
        lang=terminal.language(),
    )
    answer(result, json=json, saved=outputs)


def _prior(word: str) -> tuple[str, str]:
    name, sign, text = (part.strip() for part in partition_outside(word, "="))
    if not (name and sign and text) or "(" in name:
        raise WabahError(Message("posterior.bad_prior_option", text=word))
    return name, text
