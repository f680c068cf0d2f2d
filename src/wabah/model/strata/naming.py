"""What a user's names mean in a model written out: the entries that are varied, and the totals that are looked at.

A command calls ``worked_out`` once, and then has a plain model. With a plain model, nothing here changes anything.
"""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.expression import Expr, fold, name, total
from wabah.model.fractions import is_share, prevalence_in_individuals, require_size
from wabah.model.observations import Observation, SeriesKey
from wabah.model.printing import to_text
from wabah.model.selections import STAGE, base_name, entry_name, selection_text, split_entry
from wabah.model.strata.shapes import Shapes, stratum_of
from wabah.model.strata.writing_out import WrittenOut, written_out

Value = TypeVar("Value")

START = "_start"  # I_start is the initial count of I


def as_given(model: Model) -> Model:
    """The compact model that one was written out from."""
    return model.compact if isinstance(model, WrittenOut) else model


def spelt(model: Model, word: Any) -> Any:
    """An entry in its one spelling."""
    model = as_given(model)
    if not (model.is_compact and isinstance(word, str) and "[" in word):
        return word
    return entry_name(model.strata, word)


def varied_name(model: Model, word: Any) -> Any:
    """As the model written out has it. An initial count is that of the first stage."""
    model, word = as_given(model), spelt(model, word)
    if not isinstance(word, str) or base_name(word) not in model.stages:
        return word
    named, selection = split_entry(word)
    return word if STAGE in dict(selection) else named + selection_text((*selection, (STAGE, "1")))


def by_varied_name(model: Model, values: Mapping[str, Value]) -> dict[str, Value]:
    found: dict[str, Value] = {}
    for word, value in values.items():
        if (key := varied_name(model, word)) in found:
            raise WabahError(Message("sweep.named_twice", name=key))
        found[key] = value
    return found


def worked_out(model: Model, varied: Iterable[Any] = ()) -> Model:
    """A plain model in which each of ``varied`` is one number, by its ``varied_name``. Unknown names are let pass."""
    if not as_given(model).is_compact:
        return model
    names = [varied_name(model, word) for word in varied if isinstance(word, str)]
    plain = model if isinstance(model, WrittenOut) and not names else written_out(model, names)
    compact = as_given(plain)
    for each in names:
        named, selection = split_entry(each)
        if named in compact.compartments and each not in plain.compartments:
            shapes, labels = Shapes(compact), tuple(item for item in selection if item != (STAGE, "1"))
            shapes.selected(shapes.of_name(named), labels, named)
            cause = Message("entries.several_counts", name=named + selection_text(labels))
            raise WabahError(cause, Message("entries.several_counts_mend", example=_example(compact, named)))
        if each in compact.parameters and each not in whole_parameters(plain):
            mend = Message("strata.vary_whole_mend", example=_example(compact, each))
            raise WabahError(Message("strata.vary_whole", name=each), mend)
    return plain


def detached(model: Model) -> Model:
    """Written out with no way back, for whoever goes on to add parts of their own."""
    plain = written_out(model)
    return model if plain is model else Model(**{each.name: getattr(plain, each.name) for each in fields(Model)})


def series_of(model: Model) -> dict[SeriesKey, Observation]:
    """Each observed series, in the names of ``worked_out(model)``, and with a prevalence in individuals."""
    plain, found = worked_out(model), {}
    keys = plain.series if isinstance(plain, WrittenOut) else {}
    if any(each.prevalence is None or is_share(plain, each.prevalence) for each in plain.observations.values()):
        require_size(plain)
    for column, each in plain.observations.items():
        counted = each.prevalence and prevalence_in_individuals(plain, each.prevalence)
        found[keys.get(column, SeriesKey(column))] = replace(each, prevalence=counted)
    return found


def whole_parameters(plain: Model) -> list[str]:
    """Those that are one number for all labels: what is varied unless the user names something."""
    compact = as_given(plain)
    patched = set(map(base_name, compact.entries))
    return [each for each in plain.parameters if each in compact.parameters and each not in patched]


def ranged_parameters(plain: Model) -> list[str]:
    """Of those, the ones that have a range, unless only observations use them."""
    idle = as_given(plain).only_observed
    return [each for each in whole_parameters(plain) if plain.parameters[each].range and each not in idle]


def _example(model: Model, named: str) -> str:
    strata = map(stratum_of, Shapes(model).of_name(named))
    return named + selection_text(tuple((stratum, model.strata[stratum][0]) for stratum in strata))


def members(plain: Model, word: str) -> list[str]:
    """The compartments or transitions whose sum a name, or a selection of it, stands for."""
    return plain.members(word) if isinstance(plain, WrittenOut) else [word]


def total_of(plain: Model, word: str, arrays: Mapping[str, Any]) -> Any:
    """That sum, from an array for each of the members."""
    first, *others = members(plain, word) or [""]
    return sum((arrays[each] for each in others), arrays[first]) if first else 0 * next(iter(arrays.values()))


def with_entries(model: Model, expression: Expr) -> Expr:
    """A user's expression in which each selection is a name, and ``sum(I)`` is ``I``: a name is its total anyway."""
    compact = as_given(model)

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op in ("select", "sum", "@") and not compact.strata and not (node.op == "select" and compact.stages):
            raise WabahError(Message("entries.no_strata", text=to_text(node)))
        if node.op == "select" and args[0].op == "name":
            named, selection = split_entry(args[0].value)
            return name(spelt(compact, named + selection_text((*selection, *node.value))))
        if node.op == "sum" and not node.value and args[0].op == "name" and _counted(compact, args[0].value):
            return args[0]
        if node.op in ("select", "sum", "@"):
            raise WabahError(Message("entries.not_a_total", text=to_text(node)), Message("entries.not_a_total_mend"))
        return Expr(node.op, tuple(args), node.value)

    return fold([expression], visit)[0]


def _counted(model: Model, word: str) -> bool:
    named = base_name(word)
    return named in model.transitions or named in model.compartments or _started(model, named) is not None


def _started(model: Model, named: str) -> str | None:
    own = named in model.parameters or named in model.derived or named in model.transitions
    stem = named.removesuffix(START)
    return stem if stem in model.compartments and named not in model.compartments and not own else None


def in_cells(plain: Model, expression: Expr) -> Expr:
    """An expression ``with_entries`` in the names of the model written out."""
    if not isinstance(plain, WrittenOut):
        return expression
    compact = plain.compact

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op != "name":
            return Expr(node.op, tuple(args), node.value)
        word, named = node.value, base_name(node.value)
        if stem := _started(compact, named):
            return total(name(each + START) for each in plain.members(stem + word.removeprefix(named)))
        if _counted(compact, word):
            return total(map(name, plain.members(word)))
        if word in plain.derived or word in whole_parameters(plain) or (word != named and word in plain.parameters):
            return node
        if word != named or named in compact.parameters or named in compact.derived:
            raise WabahError(Message("entries.not_a_total", text=word), Message("entries.not_a_total_mend"))
        return node

    return fold([expression], visit)[0]
