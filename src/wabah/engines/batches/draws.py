"""A posterior's draws as values of a model: which of them apply, in what order, and what a user should know of them."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError, suggestion
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.engines.batches.draw_files import DrawTable, read_draws
from wabah.engines.batches.points import Floats, Points, Starts
from wabah.engines.expressions.function import Function
from wabah.engines.system import System
from wabah.model.definition import Model
from wabah.model.editing import definitions
from wabah.model.expression import TIME, ZERO, Expr, name, names_in, number, substitute
from wabah.model.parts import Parameter
from wabah.model.problems import Mistake
from wabah.model.reader import loads
from wabah.model.selections import base_name, split_entry
from wabah.model.strata.naming import spelt, varied_name, worked_out

_FEW = 100  # draws: with fewer, the 95% point rests on less than five
_MOST_CHECKED = 2000  # transitions whose rates are looked at for every draw
_LISTED = 12  # names in a sentence


@dataclass(frozen=True, kw_only=True, eq=False)
class Draws:
    """``values[name][k]`` is the k-th draw to be used, which is row ``rows[k]`` of the table.

    ``model`` has the medians. A drawn parameter that the user changes in part has its draws under a new name there.
    """

    table: DrawTable
    model: Model
    values: Mapping[str, Floats]
    rows: NDArray[np.intp]
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.rows)

    def first(self, count: int) -> "Draws":
        values = {key: column[:count] for key, column in self.values.items()}
        return replace(self, values=values, rows=self.rows[:count])

    def written_out(self, varied: Iterable[str] = ()) -> tuple[Model, dict[str, Floats]]:
        """A plain model in which the drawn names and the ``varied`` are single numbers, and the draws by its names."""
        plain = worked_out(self.model, [*varied, *self.values])
        values = {varied_name(plain, key): column for key, column in self.values.items()}
        starts, possible = Starts(plain, list(values))(values, len(self))
        for draw in np.flatnonzero(~possible).tolist():
            self.require_valid(draw)
        if values and len(plain.transitions) <= _MOST_CHECKED:
            self._require_rates(plain, starts)
        return plain, values

    def _require_rates(self, plain: Model, starts: Mapping[str, Floats]) -> None:
        """A negative rate at the start, which the theory would not notice, nor runs that do not come to that draw."""
        system = System(plain, {key: (own.min(), own.max()) for key, own in starts.items() if key in plain.parameters})
        rates = Function(substitute(system.rates(whole=False), {TIME: ZERO}), list(starts))(
            np.array([*starts.values()])
        )
        for row, draw in np.argwhere(rates < 0).tolist():
            raise WabahError(self._refusal(draw), Message("draws.negative_rate", name=list(system.transitions)[row]))

    def _refusal(self, draw: int) -> str:
        shown = _some(Message("engine.value_of", name=key, value=own[draw]) for key, own in self.values.items())
        return Message("draws.refused", source=self.table.source, row=int(self.rows[draw]) + 1, values=shown)

    def points(self) -> Points:
        return Points(*self.written_out())

    def require_valid(self, draw: int) -> None:
        values = {key: float(column[draw]) for key, column in self.values.items()}
        try:
            self.model.with_values(values)
        except WabahError as error:
            raise WabahError(self._refusal(draw), *error.args) from None

    def to_dict(self) -> dict[str, Any]:
        total = len(next(iter(self.table.columns.values())))
        return {"draws": len(self), "total": total, "names": list(self.values), "converged": self.table.converged}


class DrawSource:
    """The draws that a user gives as ``posterior``, for ``model`` and for any scenario on top of it."""

    def __init__(self, given: Any, model: Model) -> None:
        known = [*model.parameters, *model.compartments]
        self.table = table = read_draws(given, known)
        if not table.columns:
            mend = suggestion(table.others[0], known) if table.others else ""
            raise WabahError(Message("draws.none_known", source=table.source, names=_some(table.others) or "-"), mend)
        self._rows = spread_order(len(next(iter(table.columns.values()))))
        self.columns: dict[str, Floats] = {}
        for word, column in table.columns.items():
            try:
                key = spelt(model, word)
            except Mistake as mistake:
                raise WabahError(Message("draws.bad_name", source=table.source, name=word), *mistake.args) from None
            if key in self.columns:
                raise WabahError(Message("draws.twice", source=table.source, name=key))
            self.columns[key] = column[self._rows]
        self._starting: Mapping[str, Expr] = getattr(getattr(given, "model", None), "_given", {})
        self.warnings = tuple(self._warnings(model))

    def set_in(self, model: Model) -> dict[str, Expr]:
        """What the user has set. A value that a result's own model has too was only where its sampler started."""
        return {key: value for key, value in model._given.items() if value is not self._starting.get(key)}

    def on(self, model: Model, searched: Collection[str] = ()) -> Draws:
        """The user's values win, and so do those ``searched``; a change such as ``0.5 * beta`` is made to each draw."""
        given, searched = self.set_in(model), [spelt(model, each) for each in searched]
        columns, fixed, formulas, medians = dict[str, Floats](), [], [], dict[str, float]()
        for key, column in self.columns.items():
            median = float(np.quantile(column, 0.5, method="lower"))
            touching = {each for each in (*given, *searched) if _overlap(each, key)}
            relative = key in given and key in names_in(given[key])
            in_part = key in model.parameters and (touching - {key} or key in map(base_name, model.entries))
            if key in searched or (key in given and not relative) or (touching - {key} and not in_part):
                fixed.append(key)
                medians |= {key: median} if key in searched and key not in given else {}
                continue
            if key not in given and (formula := definitions(model).get(key)) and names_in(formula):
                formulas.append(key)
            if relative or in_part:
                model, key = _apart(model, key, given.get(key, name(key)))
            columns[key], medians[key] = column, median
        warnings = [Message("draws.overridden", names=_some(fixed))] if fixed else []
        warnings += [] if columns else [Message("draws.none_left")]
        warnings += [Message("draws.replace_formula", names=_some(formulas))] if formulas else []
        draws = Draws(table=self.table, model=model, values=columns, rows=self._rows, warnings=tuple(warnings))
        for draw in sorted({int(pick(column)) for column in columns.values() for pick in (np.argmin, np.argmax)})[:40]:
            draws.require_valid(draw)
        try:
            return replace(draws, model=model.with_values(medians))
        except WabahError as error:
            raise WabahError(Message("draws.medians_refused", source=self.table.source), *error.args) from None

    def _warnings(self, model: Model) -> Iterator[str]:
        table = self.table
        if table.converged is False:
            yield Message("draws.not_converged")
        yield from (Message("draws.carried", text=each) for each in table.warnings)
        if table.model_text is not None:
            yield from _differences(table.model_text, model, [*self.columns, *model._given])
        if table.others:
            yield Message("draws.unknown", source=table.source, names=_some(table.others))
        if len(self._rows) < _FEW:
            yield Message("draws.few", count=len(self._rows))


def spread_order(count: int) -> NDArray[np.intp]:
    """Each row once, in steps of the golden section, so that any number of the first are spread over all chains."""
    step = max(1, round(count * (math.sqrt(5) - 1) / 2))
    while math.gcd(step, count) > 1:
        step += 1
    return np.arange(count, dtype=np.intp) * step % count


def _overlap(one: str, other: str) -> bool:
    """Whether two entries share a cell."""
    if base_name(one) != base_name(other):
        return False
    labels = dict(split_entry(other)[1])
    return all(labels.get(stratum, label) == label for stratum, label in split_entry(one)[1])


def _apart(model: Model, key: str, formula: Expr) -> tuple[Model, str]:
    """With a new parameter for the draws of ``key``, which becomes ``formula`` of it and keeps its entries."""
    new, taken = f"{key}_drawn", {*model.parameters, *model.compartments, *model.derived, *model.transitions}
    while new in taken:
        new += "_"
    changed = replace(model.parameters[key], value=substitute([formula], {key: name(new)})[0], prior=None)
    return replace(
        model, parameters=FrozenMap({**model.parameters, key: changed, new: Parameter(value=number(1))})
    ), new


def _differences(text: str, model: Model, excused: Collection[str]) -> Iterator[str]:
    """How the model differs from the one that the posterior was made for, but for the values of those ``excused``."""
    try:
        old, new = _parts(loads(text)), _parts(model)
    except WabahError:
        yield Message("draws.other_unreadable")
        return
    found = {
        "draws.added": [key for key in new if key not in old and "[" not in key],
        "draws.removed": [key for key in old if key not in new and "[" not in key],
        "draws.changed": [
            key
            for key in {**new, **old}
            if ("[" in key or (key in old and key in new))
            and old.get(key) != new.get(key)
            and key not in excused
            and base_name(key) not in excused
        ],
    }
    if changes := [Message(kind, names=_some(keys)) for kind, keys in found.items() if keys]:
        yield Message("draws.other_model", changes=changes)


def _parts(model: Model) -> dict[str, object]:
    """All that decides a run, by its name in the file."""
    parts: dict[str, object] = {**definitions(model), **model.strata}
    parts |= {key: part.value for key, part in model.derived.items()}
    parts |= {key: replace(each, label="", label_id="") for key, each in model.transitions.items()}
    whole = {"time_unit": model.time_unit, "fractions_of": model.fractions_of}
    events = tuple(replace(each, label="", label_id="") for each in model.events)
    return parts | {key: value for key, value in {**whole, "events": events}.items() if value}


def _some(names: Iterable[str]) -> list[str]:
    names = list(names)
    return [*names[:_LISTED], "..."] if len(names) > _LISTED else names
