"""Which strata each value and each transition has, and the mistakes in that.

An axis is a stratum's name. A matrix has a stratum twice, and the second time its name ends in a prime.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

from wabah.base.errors import suggestion
from wabah.base.messages import Message
from wabah.model.expression import TIME, Expr, walk
from wabah.model.operators import DRAWS
from wabah.model.parts import Transition
from wabah.model.problems import Mistake
from wabah.model.selections import NEXT, OTHER, Selection, Strata, split_entry
from wabah.model.structure import Structure

Axes = tuple[str, ...]
PRIME = "'"


def stratum_of(axis: str) -> str:
    return axis.removesuffix(PRIME)


def axes_by(by: Iterable[str]) -> Axes:
    found: list[str] = []
    for stratum in by:
        found.append(stratum + PRIME * (stratum in found))
    return tuple(found)


def unknown_stratum(strata: Strata, stratum: str) -> Mistake:
    return Mistake(Message("strata.unknown", name=stratum), suggestion(stratum, strata) or Message("strata.declare"))


def unknown_label(strata: Strata, stratum: str, label: str) -> Mistake:
    return Mistake(Message("strata.unknown_label", label=label, stratum=stratum), suggestion(label, strata[stratum]))


def _joined(*parts: Axes) -> Axes:
    return tuple(dict.fromkeys(axis for part in parts for axis in part))


class Shapes:
    """Of a model whose names are all known, and whose definitions make no circle."""

    def __init__(self, model: Structure) -> None:
        self.model, self.strata = model, model.strata
        self._known: dict[Expr, Axes] = {}

    @cached_property
    def ranks(self) -> Mapping[str, Mapping[str, int]]:
        return {stratum: {label: at for at, label in enumerate(labels)} for stratum, labels in self.strata.items()}

    def ordered(self, axes: Iterable[str]) -> Axes:
        """As cells are stored: in the order of the model's strata, and a matrix's second index last."""
        order = list(self.strata)
        return tuple(sorted(axes, key=lambda axis: (axis.endswith(PRIME), order.index(stratum_of(axis)))))

    def lengths(self, axes: Axes) -> tuple[int, ...]:
        return tuple(len(self.strata[stratum_of(axis)]) for axis in axes)

    def size(self, axes: Axes) -> int:
        return math.prod(self.lengths(axes))

    def of_name(self, name: str) -> Axes:
        model = self.model
        if name == TIME:
            return ()
        part = model.compartments.get(name) or model.parameters.get(name) or model.derived[name]
        if part.by is not None:
            return axes_by(part.by)
        return tuple(self.strata) if name in model.compartments else self.of(part.value)

    def of(self, expression: Expr) -> Axes:
        """In the order of the operand that has most, so that a factor does not turn a matrix round."""
        if expression not in self._known:
            for node in walk([expression]):
                if node not in self._known:
                    self._known[node] = self._of_node(node, [self._known[arg] for arg in node.args])
        return self._known[expression]

    def _of_node(self, node: Expr, args: list[Axes]) -> Axes:
        match node.op:
            case "name":
                return self.of_name(node.value)
            case "array":
                return axes_by(node.value.by)
            case "select":
                return tuple(self.selected(args[0], node.value, repr(node.args[0]))[1])
            case "sum":
                return tuple(axis for axis in args[0] if axis not in self.summed(node))
            case "@":
                inner = self.inner(node)
                kept = (axis for axis in args[1] if axis != stratum_of(inner))
                return _joined(tuple(axis for axis in args[0] if axis != inner), tuple(kept))
        own = node.value[1] if node.op in DRAWS and isinstance(node.value, tuple) else ()
        return _joined(*sorted(args, key=len, reverse=True), own)

    def selected(self, axes: Axes, selection: Selection, what: str) -> tuple[dict[str, int], dict[str, str]]:
        """The position that is fixed on some axes; and for each axis that is left, the one that it was."""
        fixed: dict[str, int] = {}
        for stratum, label in selection:
            if label in (NEXT, OTHER):
                raise Mistake(Message("strata.only_on_right", word=label[1:]), Message("strata.move_form"))
            if (axis := self._axis(axes, stratum + PRIME * (stratum in fixed), what)) in fixed:
                raise Mistake(Message("strata.too_often"))
            if label not in self.ranks[stratum]:
                raise unknown_label(self.strata, stratum, label)
            fixed[axis] = self.ranks[stratum][label]
        left = [axis for axis in axes if axis not in fixed]
        return fixed, {stratum_of(axis) if stratum_of(axis) in fixed else axis: axis for axis in left}

    def _axis(self, axes: Axes, axis: str, what: str) -> str:
        if stratum_of(axis) not in self.strata:
            raise unknown_stratum(self.strata, stratum_of(axis))
        if axis not in axes:
            cause = Message("strata.lacks_stratum", name=what, stratum=stratum_of(axis))
            raise Mistake(cause, Message("strata.give_by", stratum=stratum_of(axis)))
        return axis

    def summed(self, node: Expr) -> Axes:
        """Of a matrix's two indices, its stratum names the second first."""
        axes, found = self.of(node.args[0]), list[str]()
        for stratum in node.value:
            second = stratum + PRIME
            found.append(second if second in axes and second not in found else stratum)
            self._axis(axes, found[-1], repr(node.args[0]))
        return tuple(dict.fromkeys(found)) or axes

    def inner(self, node: Expr) -> str:
        """The axis of the matrix that ``@`` sums over."""
        left, right = map(self.of, node.args)
        second = [axis for axis in left if axis.endswith(PRIME)] or left[1:]
        if len(second) != 1:
            raise Mistake(Message("strata.no_matrix", text=repr(node.args[0])), Message("strata.no_matrix_mend"))
        if any(axis.endswith(PRIME) for axis in right):
            raise Mistake(Message("strata.two_matrices", text=repr(node.args[1])), Message("strata.two_matrices_mend"))
        if right and stratum_of(second[0]) not in right:
            raise Mistake(Message("strata.lacks_stratum", name=repr(node.args[1]), stratum=stratum_of(second[0])))
        return second[0]

    def of_entry(self, text: str) -> Axes:
        """The axes that an entry's selection leaves."""
        name, selection = split_entry(text)
        return tuple(self.selected(self.of_name(name), selection, name)[1])

    def of_transition(self, transition: Transition) -> Axes:
        """It exists once for each cell of these. A move to any other label has that label as a second index."""
        found, moved = list[Axes](), list[Axes]()
        for side in (transition.left, transition.right):
            for term in side:
                name, selection = split_entry(term)
                steps = tuple(item for item in selection if item[1] in (NEXT, OTHER) and side is transition.right)
                axes = self.of_name(name)
                found.append(tuple(self.selected(axes, tuple(i for i in selection if i not in steps), name)[1]))
                moved.append(tuple(self._axis(axes, s, name) + PRIME * (label == OTHER) for s, label in steps))
        axes = self.ordered(_joined(*found, *moved))
        if sum(axis.endswith(PRIME) for axis in axes) > 1:
            raise Mistake(Message("strata.one_other"))
        return axes

    def require_within(self, expression: Expr, axes: Axes, what: str) -> None:
        for axis in self.of(expression):
            if axis.endswith(PRIME) and axis not in axes:
                cause = Message("strata.further_index", name=what, stratum=stratum_of(axis))
                raise Mistake(cause, Message("strata.further_index_mend"))
            if axis not in axes:
                cause = Message("strata.further", name=what, stratum=axis)
                raise Mistake(cause, Message("strata.further_mend", stratum=axis))
