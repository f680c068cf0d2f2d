"""A posterior in words and tables."""

import numpy as np

from wabah.base.messages import Message, sentences
from wabah.inference.fitting.diagnosis import spoken
from wabah.inference.sampling.cautions import outside_band
from wabah.inference.sampling.results import EFFECTIVE, Marginal, Posterior, band_of
from wabah.model.selections import base_name
from wabah.reports.blocks import Block, Cell, Code, Paragraph, Table, warned
from wabah.reports.wording import method_name, moment, rounded

_SOURCES = {"range": "posterior.from_range", "default": "posterior.by_default", "option": "posterior.from_option"}


def _ends(each: Marginal) -> dict[str, float]:
    return {"low": each.quantiles["0.05"], "median": each.quantiles["0.5"], "high": each.quantiles["0.95"]}


def shown_name(found: Posterior, key: str) -> str:
    if key not in found._own:
        return spoken(f"#{key.rstrip('_')}")
    return Message("fit.initial", name=key) if base_name(key) in found.model.compartments else key


def answer(found: Posterior) -> list[Block]:
    """Chains that have not converged give no headline."""
    if not found.converged:
        return [Paragraph(Message("posterior.no_answer"), "lead"), *warned(found._own_warnings)]
    if found.r0 and np.ptp(found.r0.draws):
        above = float((found.r0.draws > 1).mean())
        chance = Message("posterior.above_one", share=above) if 0.005 < above < 0.995 else ""
        lead = sentences(Message("posterior.lead", name=found._symbol, **_ends(found.r0)), chance)
    else:
        key, first = next(iter(found.parameters.items()))
        lead = Message("posterior.lead", name=shown_name(found, key), **_ends(first))
    return [Paragraph(lead, "lead"), *warned(found._own_warnings)]


def estimates(found: Posterior) -> list[Block]:
    def row(name: Cell, each: Marginal) -> list[Cell]:
        ends, prior = _ends(each), each._prior
        figures = [rounded(value, 3) for value in (ends["median"], each.mean, each.sd)]
        text = prior.text if prior else ""
        text = Message(_SOURCES[prior.source], prior=text) if prior and prior.source in _SOURCES else text
        checks = [round(each.ess), round(each.r_hat, 3)] if np.isfinite(each.ess + each.r_hat) else [None, None]
        return [name, figures[0], Message("posterior.span", **ends), *figures[1:], *checks, text]

    names = {key: shown_name(found, key) for key in found.parameters}
    rows = [row(Code(key) if names[key] == key else names[key], each) for key, each in found.parameters.items()]
    rows += [row(found._symbol, found.r0)] if found.r0 else []
    columns = [
        "",
        Message("fit.median"),
        Message("fit.interval", level=0.9),
        Message("posterior.mean"),
        Message("posterior.sd"),
        "ESS",
        "R-hat",
        Message("posterior.prior"),
    ]
    return [Table(columns, rows), *(Paragraph(note, "note") for note in found._notes)]


def check(found: Posterior) -> list[Block]:
    pairs = zip(found._observed.series, found._predicted, strict=True)
    outside, known = np.sum([outside_band(each.timed.counts, drawn) for each, drawn in pairs], axis=0).tolist()
    how = "posterior.predicted_ahead" if found._sampling.particles else "posterior.predicted_by_ode"
    return [Paragraph(sentences(Message("posterior.inside", count=known - outside, known=known), Message(how)))]


def transmission(found: Posterior) -> list[Block]:
    said, end = [], moment(rounded(found._observed.times[-1]), found.model.time_unit)
    for key in found._moving[:4]:
        low, median, high = band_of(found._paths[key])
        ends = {"low": low[-1], "median": median[-1], "high": high[-1]}
        said.append(Message("posterior.moved", name=key, start=median[0], end=end, **ends))
    if EFFECTIVE in found._paths and np.isfinite(last := band_of(found._paths[EFFECTIVE][:, -1])).all():
        said.append(Message("posterior.effective_now", end=end, low=last[0], median=last[1], high=last[2]))
    return [Paragraph(sentences(*said))] if said else []


def sampling(found: Posterior) -> list[Block]:
    how, (chains, draws) = found._sampling, found._log_likelihoods.shape
    said = Message("posterior.chains", chains=chains, draws=draws, share=how.acceptance, seed=found.seed)
    if not how.particles:
        return [Paragraph(sentences(Message("posterior.by_ode"), said), "note")]
    filtered = Message(
        "posterior.by_filter", method=method_name(how.method.name), particles=how.particles, sd=how.noise
    )
    return [Paragraph(sentences(filtered, said), "note")]
