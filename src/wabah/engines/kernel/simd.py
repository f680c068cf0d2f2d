"""Eight lanes as one value, and arithmetic on such values that writes LLVM instructions.

LLVM maps the vectors to whatever the processor has: one AVX-512 register, two of AVX2 or four of NEON. A ``traced``
function is plain Python that is run once, to write its instructions wherever it is called: in the Numba kernel, or in
the code that ``native.py`` makes for one tape. So both compute the same bits.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
DOUBLE, WORD = ir.DoubleType(), ir.IntType(64)

# What the annotations of kernel code mean: eight floats, eight 64-bit words, eight truth values, a flat array.
Floats: TypeAlias = Any
Words: TypeAlias = Any
Mask: TypeAlias = Any
Array: TypeAlias = Any
Code = TypeVar("Code", bound=Callable[..., Any])


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, element: Any) -> None:
        super().__init__(f"wabah.{name}")
        self.layout = ir.VectorType(element, WIDTH)


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.layout))
FLOATS, WORDS, MASK = _Vector("floats", DOUBLE), _Vector("words", WORD), _Vector("mask", ir.IntType(1))


class Value:
    """A vector or a number in the code that is being written. Its operators are those of ``_INSTRUCTIONS``."""

    def __init__(self, builder: Any, code: Any) -> None:
        self.builder, self.code = builder, code

    def like(self, other: Any, layout: Any) -> Any:
        """The code of ``other`` in ``layout``: a number goes into every lane."""
        element = getattr(layout, "element", layout)
        if not isinstance(other, Value):
            number = element(float(other) if element == DOUBLE else other)
            return number if element == layout else layout([number] * WIDTH)
        if other.code.type == layout:
            return other.code
        number = other.code if other.code.type == element else self.builder.sitofp(other.code, element)
        first = self.builder.insert_element(layout(ir.Undefined), number, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


class Memory:
    """An array of floats in the code that is being written."""

    def __init__(self, builder: Any, start: Any) -> None:
        self.builder, self.start = builder, start

    def address(self, index: Any) -> Any:
        return self.builder.gep(self.start, [index.code if isinstance(index, Value) else WORD(index)])

    def after(self, index: Any) -> "Memory":
        """The part from ``index`` on."""
        return Memory(self.builder, self.address(index))

    def load(self, index: Any) -> Floats:
        pointer = self.builder.bitcast(self.address(index), FLOATS.layout.as_pointer())
        return Value(self.builder, self.builder.load(pointer, align=8))

    def store(self, index: Any, values: Floats) -> None:
        self.builder.store(values.code, self.builder.bitcast(self.address(index), FLOATS.layout.as_pointer()), align=8)


def _lowered(function: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = function(
            *(
                Memory(builder, context.make_array(kind)(context, builder, arg).data)
                if isinstance(kind, types.Array)
                else Value(builder, arg)
                for kind, arg in zip(signature.args, args, strict=True)
            )
        )
        return context.get_dummy_value() if result is None else result.code

    return lower


def traced(result: Any) -> Callable[[Code], Code]:
    """Let Numba code call a function of Values, which returns the Numba type ``result``."""

    def register(function: Code) -> Code:
        type_callable(function)(lambda context: functools.wraps(function)(lambda *kinds: result))
        lower_builtin(function, types.VarArg(types.Any))(_lowered(function))
        return function

    return register


# For each operator: its instruction for floats and for integers, and its sign if it compares.
_INSTRUCTIONS = {
    "add": ("fadd", "add"), "sub": ("fsub", "sub"), "mul": ("fmul", "mul"), "truediv": ("fdiv", ""),
    "and": ("", "and_"), "or": ("", "or_"), "xor": ("", "xor"), "lshift": ("", "shl"), "rshift": ("", "lshr"),
    "lt": ("fcmp_ordered", "", "<"), "le": ("fcmp_ordered", "", "<="), "gt": ("fcmp_ordered", "", ">"),
    "ge": ("fcmp_ordered", "", ">="), "eq": ("fcmp_ordered", "", "=="), "ne": ("fcmp_unordered", "", "!="),
}  # fmt: skip


def _define(name: str, on_floats: str, on_integers: str, *sign: str) -> None:
    def operate(a: Any, b: Any) -> Value:
        known = max((x for x in (a, b) if isinstance(x, Value)), key=lambda x: isinstance(x.code.type, ir.VectorType))
        layout = known.code.type
        instruction = getattr(known.builder, on_floats if layout in (DOUBLE, FLOATS.layout) else on_integers)
        return Value(known.builder, instruction(*sign, known.like(a, layout), known.like(b, layout)))

    def typer(a: Any, b: Any) -> Any:
        vector = a if isinstance(a, _Vector) else b if isinstance(b, _Vector) else None
        return MASK if vector and sign else vector

    setattr(Value, f"__{name}__", operate)
    setattr(Value, f"__r{name}__", lambda b, a: operate(a, b))
    function = getattr(operator, f"__{name}__")
    type_callable(function)(lambda context: typer)
    for pair in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *pair)(_lowered(operate))


for _name, _instructions in _INSTRUCTIONS.items():
    _define(_name, *_instructions)


def _intrinsic(name: str, *args: Floats) -> Floats:
    known = next(arg for arg in args if isinstance(arg, Value))
    shape = ir.FunctionType(FLOATS.layout, [FLOATS.layout] * len(args))
    function = cgutils.get_or_insert_function(known.builder.module, shape, f"llvm.{name}.v{WIDTH}f64")
    return Value(known.builder, known.builder.call(function, [known.like(arg, FLOATS.layout) for arg in args]))


@traced(FLOATS)
def sqrt(x: Floats) -> Floats:
    return _intrinsic("sqrt", x)


@traced(FLOATS)
def floor(x: Floats) -> Floats:
    return _intrinsic("floor", x)


@traced(FLOATS)
def absolute(x: Floats) -> Floats:
    return _intrinsic("fabs", x)


def library_log(x: Floats) -> Floats:
    return _intrinsic("log", x)


def power(x: Floats, y: Floats) -> Floats:
    return _intrinsic("pow", x, y)


def multiply_add(x: Floats, y: Floats, z: Floats) -> Floats:
    return _intrinsic("fmuladd", x, y, z)


@traced(FLOATS)
def load(array: Array, index: Any) -> Floats:
    """Eight floats from ``index`` on."""
    return array.load(index)


@traced(types.none)
def store(array: Array, index: Any, values: Floats) -> None:
    array.store(index, values)


def as_words(x: Floats) -> Words:
    return Value(x.builder, x.builder.bitcast(x.code, WORDS.layout))


def as_floats(x: Words) -> Floats:
    return Value(x.builder, x.builder.bitcast(x.code, FLOATS.layout))


def as_integers(x: Floats) -> Floats:
    """Whole numbers as the bits of 64-bit integers."""
    return as_floats(Value(x.builder, x.builder.fptosi(x.code, WORDS.layout)))


def transposed(rows: list[Floats]) -> list[Floats]:
    """Of eight vectors: three times, each is interleaved with the one four places on."""
    builder, half = rows[0].builder, WIDTH // 2
    picks = ir.VectorType(ir.IntType(32), WIDTH)
    halves = [picks([start + i // 2 + WIDTH * (i % 2) for i in range(WIDTH)]) for start in (0, half)]
    for _ in range(3):
        pairs = zip(rows[:half], rows[half:], strict=True)
        rows = [Value(builder, builder.shuffle_vector(a.code, b.code, own)) for a, b in pairs for own in halves]
    return rows


@traced(FLOATS)
def spread(x: Any) -> Floats:
    """A number in every lane."""
    return Value(x.builder, x.like(x, FLOATS.layout))


@traced(FLOATS)
def where(mask: Mask, a: Floats, b: Floats) -> Floats:
    """``a`` in the lanes of ``mask``, ``b`` in the others."""
    return Value(mask.builder, mask.builder.select(mask.code, *(mask.like(x, FLOATS.layout) for x in (a, b))))


@traced(MASK)
def without(mask: Mask, others: Mask) -> Mask:
    """The lanes of ``mask`` that are not in ``others``."""
    return mask & (others ^ 1)


@traced(types.int64)
def lane_bits(mask: Mask) -> Any:
    """The mask as an integer, with lane 0 in the lowest bit; true if any lane is."""
    return Value(mask.builder, mask.builder.zext(mask.builder.bitcast(mask.code, ir.IntType(WIDTH)), WORD))


def _lanes(x: Floats) -> list[Any]:
    return [Value(x.builder, x.builder.extract_element(x.code, ir.IntType(32)(i))) for i in range(WIDTH)]


@traced(types.float64)
def lane_sum(x: Floats) -> Any:
    return functools.reduce(operator.add, _lanes(x))


@traced(types.float64)
def greatest_lane(x: Floats) -> Any:
    return functools.reduce(lambda a, b: Value(a.builder, a.builder.select((a > b).code, a.code, b.code)), _lanes(x))
