"""What can be said of a model without running it."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wabah.base.files import Loaded, decode, read_bytes
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message, sentences, translate
from wabah.base.result import Result
from wabah.library import load
from wabah.model.arithmetic import evaluate
from wabah.model.definition import Model
from wabah.model.document import Document
from wabah.model.equations.mistaken import right_hand_side_mistakes
from wabah.model.expression import TIME, Expr, names_in
from wabah.model.fractions import as_shares, in_individuals, individuals, lacks_size
from wabah.model.limits import MAX_BYTES
from wabah.model.observation_checks import prior_warnings
from wabah.model.observations import Observation
from wabah.model.printing import to_text
from wabah.model.problems import Mistake, ModelError, Place, Problem
from wabah.model.selections import base_name
from wabah.model.strata.collapsing import collapsed
from wabah.model.strata.shapes import Shapes
from wabah.theory.checks.plausibility import plausibility_warnings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Check(Result):
    """A sound model, and the notes on what it lacks for some commands."""

    _feature = "check"
    seed = None

    model: Model
    notes: tuple[str, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.notes

    def to_frame(self) -> "pd.DataFrame":
        """A row for each transition, as a model file has it."""
        import pandas as pd

        rows = [(name, str(each)) for name, each in self.model.transitions.items()]
        return pd.DataFrame(rows, columns=["name", "transition"])

    def _fields(self, lang: str) -> dict[str, Any]:
        parts = ("compartments", "parameters", "transitions", "scenarios")
        derived = self.model.transitions if self.model.from_equations else FrozenMap()
        return {
            "name": translate(self.model.title, lang),
            **{part: list(getattr(self.model, part)) for part in parts},
            "derived_transitions": {key: str(each) for key, each in derived.items()},
            "strata": {stratum: list(labels) for stratum, labels in self.model.strata.items()},
            "stages": dict(self.model.stages),
            "totals": initial_totals(self.model),
            "observations": {column: _observed(self.model, each) for column, each in self.model.observations.items()},
            "priors": {name: prior.text for name, prior in self.model.priors.items()},
            "notes": [translate(note, lang) for note in self.notes],
        }


def _observed(model: Model, observation: Observation) -> dict[str, Any]:
    formulas = {key: to_text(formula) for key, formula in observation.formulas.items()}
    return {
        "incidence": list(observation.incidence),
        **{key: formulas.get(key) for key in ("prevalence", "reporting", "dispersion")},
        "noise": observation.noise,
        "by": list(observation.by),
        "series": Shapes(model).size(observation.by),
    }


def check(model: Model | str | os.PathLike[str]) -> Check:
    """Check a model, a bundled name or a path; raise ModelError if it is not sound.

    Beyond loading, this tries every rate at the initial state.
    """
    if isinstance(model, Model):
        return check_citing(model, None)
    return check_citing(load(model), Path(model) if Path(model).is_file() else None)


def check_citing(model: Model, file: Path | Loaded | None) -> Check:
    """The check, with errors at the lines of the ``file`` that the model came from."""
    if model.is_compact:
        from wabah.theory.checks.cells import impossible_rates

        mistakes = impossible_rates(model)
    else:
        mistakes = _impossible_rates(model) | right_hand_side_mistakes(model)
    if mistakes:
        if file is None:
            raise ModelError(model.name, [Problem(mistake.cause, mistake.mend) for mistake in mistakes.values()])
        document = Document(decode(read_bytes(file, MAX_BYTES), str(file))[0])
        raise ModelError(str(file), [document.problem(_place(model, n), m) for n, m in mistakes.items()])
    notes = [
        "" if lacks_size(model) else fractional_counts(model),  # a later warning asks for the size
        "" if model.infected else Message("check.no_infected"),
        "" if model.until else Message("check.no_until"),
        *_negative_later(collapsed(model) if model.is_compact and not model.strata else model),
        *plausibility_warnings(model),
        *prior_warnings(model),
    ]
    return Check(model, tuple(dict.fromkeys(filter(None, notes))))


def initial_totals(model: Model) -> dict[str, float]:
    """Each compartment's initial count over all its strata."""
    totals = dict.fromkeys(model.compartments, 0.0)
    for entry, count in model.initial_state.items():
        totals[entry if entry in totals else base_name(entry)] += count
    return totals


def _place(model: Model, name: str) -> Place:
    if model.from_equations:
        return "equations", next(iter(model.transitions[name].change))
    return "transitions", name


def fractional_counts(model: Model) -> str:
    """The sentence that names the initial counts that are not whole; empty if all are."""
    if lacks_size(model):
        return Message("fractions.not_counts")
    if model.fractions_of:
        return ""
    counts = [(name, count) for name, count in model.initial_state.items() if not count.is_integer()]
    shown = [Message("check.count", name=name, value=count) for name, count in counts[:5]]
    return Message("check.fractional", counts=[*shown, "..."] if counts[5:] else shown) if counts else ""


def _impossible_rates(model: Model) -> dict[str, Mistake]:
    counted = in_individuals(model)
    state, rates = counted.initial_state, counted.rates()
    mistakes = {}
    values = evaluate(rates, {**state, TIME: 0.0})
    for (name, transition), rate, value in zip(model.transitions.items(), rates, values, strict=True):
        # A fraction of an individual flows only in the ODE, which stops a transition at zero alone.
        present = all(state[c] >= needed or not state[c].is_integer() for c, needed in transition.left.items())
        if present and not 0 <= value < math.inf:
            used = _counts_in(rate, as_shares(model, state))
            where = Message("check.at_state", counts=used) if used else Message("check.at_start")
            mend = Message("check.negative_mend" if -math.inf < value < 0 else "check.infinite_mend")
            mistakes[name] = Mistake(
                Message("check.bad_rate", name=name, value=value / individuals(model), where=where), mend
            )
    return mistakes


def _negative_later(model: Model) -> Iterator[str]:
    """A minus sign copied from an ODE does not show at the start if the transition's source is empty."""
    if model.strata:
        return
    start = model.initial_state
    for (name, transition), rate in zip(model.transitions.items(), model.rates(), strict=True):
        if filled := {c: needed / individuals(model) for c, needed in transition.left.items() if not start[c]}:
            state = {c: filled.get(c, start[c]) for c in names_in(rate) if c != TIME}
            if state and (value := evaluate([rate], {**state, TIME: 0.0})[0]) < 0:
                where = Message("check.once_filled", counts=_counts_in(rate, state))
                cause = Message("check.bad_rate", name=name, value=value, where=where)
                yield sentences(cause, Message("check.negative_mend"))


def _counts_in(rate: Expr, state: Mapping[str, float]) -> list[str]:
    names = [c for c in names_in(rate) if c != TIME]
    return [Message("check.count", name=c, value=state[c]) for c in names[:8]]
