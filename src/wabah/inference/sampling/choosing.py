"""What a posterior is of, and under which priors."""

import math
from collections.abc import Mapping
from dataclasses import replace

from wabah.base.errors import WabahError, suggestion
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.observing import DISPERSION, REPORTING
from wabah.inference.fitting.unknowns import Bounds, choose_unknowns
from wabah.inference.sampling.priors import Source, Uncertain, prior_over, uncertain
from wabah.model.definition import Model
from wabah.model.priors import Prior, read_prior
from wabah.model.problems import Mistake
from wabah.model.selections import base_name
from wabah.model.strata.naming import by_varied_name

_OF_DISPERSION = Prior("lognormal", (math.log(0.05), 2.0), "lognormal(log(0.05), 2)")


def read_priors(model: Model, texts: Mapping[str, str]) -> tuple[Model, dict[str, Prior]]:
    """The model with these priors in place of its own; and all of them, by the names of the unknowns."""
    parts, found = {**model.compartments, **model.parameters}, {}
    for key, text in texts.items():
        if key not in parts and f"#{key}" not in (REPORTING, DISPERSION):
            mend = Message("posterior.r0_prior") if str(key).lower() == "r0" else suggestion(str(key), parts)
            raise WabahError(Message("model.not_settable", name=str(key)), mend)
        try:
            found[key if key in parts else f"#{key}"] = read_prior(text)
        except Mistake as mistake:
            said = [Message("posterior.prior_marks")] if ";" in str(text) else mistake.args
            raise WabahError(Message("posterior.bad_prior", name=key), *said) from None
    changed = {
        kind: FrozenMap({k: replace(part, prior=found.get(k, part.prior)) for k, part in getattr(model, kind).items()})
        for kind in ("compartments", "parameters")
    }
    return replace(model, **changed) if found else model, found  # type: ignore[arg-type]


def choose_uncertain(
    model: Model,
    chosen: Mapping[str, Bounds | None] | None,
    observed: Observed,
    reporting: object,
    given: Mapping[str, Prior],
) -> list[Uncertain]:
    """What ``fit`` would estimate. Without a prior, each has one that is even between its bounds there."""
    found, asked = [], by_varied_name(model, chosen or {})
    for each in choose_unknowns(model, chosen, observed, reporting):
        part = model.parameters.get(each.name) or model.compartments.get(each.name)
        stated = asked.get(each.name) or getattr(part, "range", None)
        stated = (each.low, each.high) if each.name == REPORTING and reporting != "fit" else stated
        source: Source = "option" if base_name(each.name) in given else "file"
        if not (prior := given.get(each.name) or (part and part.prior)):
            source, prior = "range" if stated else "default", prior_over(each.low, each.high)
            if each.name == REPORTING and not stated:
                prior = prior_over(0, 1)
            prior = _OF_DISPERSION if each.name == DISPERSION else prior
        least = -math.inf if each.name in model.parameters else 0
        bounds = stated or (least, 1 if each.name == REPORTING else math.inf)
        found.append(uncertain(each.name, prior, (float(bounds[0]), float(bounds[1])), source))
    if unused := set(given) - {base_name(each.name) for each in found}:
        raise WabahError(Message("posterior.prior_unused", names=sorted(key.lstrip("#") for key in unused)))
    return found
