"""The model, the files and the options of every command that takes a model's likelihood of some counts."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, cast

from typer import Option

from wabah.app.cli.options import ModelName, Scenario, Settings, open_model
from wabah.app.cli.reading import Read, reads_cases
from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.selections import partition_outside, split_outside

if TYPE_CHECKING:
    from wabah.inference.fitting.observed import Observed

Words = list[str] | None
Prevalence = Annotated[
    str | None, Option("--prevalence", metavar="X", help=Message("fit.help_prevalence")), Message("fit.one_series")
]


class ModelAndData(NamedTuple):
    """``model`` is as the user gave it. The last two are the arguments of ``wabah.fit`` with these names."""

    model: Model
    observed: "Observed"
    parameters: dict[str, tuple[float, float] | None] | None
    reporting: float | str | tuple[float, float] | None


Observe = Callable[[], ModelAndData]


def _observe(
    read: Read,
    model: ModelName,
    chosen: Annotated[Words, Option("--fit", metavar="NAME[=LOW:HIGH]", help=Message("fit.help_fit"))] = None,
    incidence: Annotated[Words, Option("--incidence", metavar="NAME", help=Message("fit.help_incidence"))] = None,
    prevalence: Prevalence = None,
    noise: Annotated[str | None, Option("--noise", metavar="NAME", help=Message("fit.help_noise"))] = None,
    reporting: Annotated[str | None, Option("--reporting", metavar="X", help=Message("fit.help_reporting"))] = None,
    origin: Annotated[str | None, Option("--origin", metavar="DATE", help=Message("fit.help_origin"))] = None,
    lead: Annotated[float | None, Option("--lead", metavar="TIME", help=Message("fit.help_lead"))] = None,
    start: Annotated[str | None, Option("--from", metavar="PERIOD", help=Message("fit.help_from"))] = None,
    end: Annotated[str | None, Option("--to", metavar="PERIOD", help=Message("fit.help_to"))] = None,
    scenario: Scenario = None,
    settings: Settings = None,
) -> ModelAndData:
    opened, parameters, share = open_model(model, scenario, settings), _parameters(chosen), _reporting(reporting)
    counted = incidence and [name.strip() for word in incidence for name in split_outside(word, ",")]

    from wabah.inference.fitting.gathering import gather
    from wabah.inference.fitting.reading import kind_asked, read_observed
    from wabah.inference.fitting.unknowns import worked_out_for

    plain = worked_out_for(opened, parameters)
    found = read(reader=partial(gather, plain, prevalence=kind_asked(plain, counted, prevalence)))
    series = {"incidence": counted, "prevalence": prevalence, "noise": noise, "reporting": share}
    clock = {"origin": origin, "lead": lead, "start": start, "end": end}
    return ModelAndData(opened, read_observed(plain, [found], {}, **cast(Any, series | clock)), parameters, share)


def observes(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command MODEL FILE..., the options that say what is fitted to what, and those of reading. Its first
    parameter gets an ``Observe``, to be called once the command's own arguments are checked."""
    read, *shared = inspect.signature(_observe).parameters.values()
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def joined(read: Read, **given: Any) -> None:
        command(partial(_observe, read, **{each.name: given.pop(each.name) for each in shared}), **given)

    vars(joined)["__signature__"] = inspect.Signature([read, *shared, *own])
    wrapper = reads_cases(joined)
    files, model, *rest = inspect.signature(wrapper).parameters.values()
    vars(wrapper)["__signature__"] = inspect.Signature([model, files, *rest])
    return wrapper


def _parameters(words: Words) -> dict[str, tuple[float, float] | None] | None:
    if not words:
        return None
    parts = (partition_outside(part, "=") for word in words for part in split_outside(word, ","))
    return {name.strip(): _bounds(name.strip(), ends) if sign else None for name, sign, ends in parts}


def _bounds(name: str, text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise WabahError(Message("fit.bad_bounds", name=name, value=f"'{text}'")) from None
    return low, high


def _reporting(word: str | None) -> float | str | tuple[float, float] | None:
    if word is None:
        return None
    with suppress(ValueError):
        return float(word)
    return _bounds(Message("fit.reporting_name"), word) if ":" in word else word
