"""Mathematics as it is laid out, in no particular medium: the form that text, MathML and LaTeX are written from."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Letters:
    """A name, or a part of one. A Greek letter is held as itself, and ``spelling`` is how the model writes it."""

    text: str
    spelling: str = ""
    upright: bool = False
    bold: bool = False  # a matrix, which is thus told from a compartment V or a parameter K


@dataclass(frozen=True)
class Identifier:
    """A name with its subscripts. ``spelling`` is the whole of it for plain text."""

    base: Letters
    indices: tuple[Letters, ...] = ()
    marks: str = ""  # stars and primes
    spelling: str = ""


@dataclass(frozen=True)
class Numeral:
    """Digits in the reader's language, times ten to a power."""

    digits: str
    exponent: int | None = None


@dataclass(frozen=True)
class Sign:
    """An operator between two operands, before one, or a comma after one. The empty sign multiplies."""

    text: str
    role: Literal["between", "before", "after"] = "between"


@dataclass(frozen=True)
class Words:
    text: str


@dataclass(frozen=True)
class MathRow:
    parts: tuple["Box", ...]


@dataclass(frozen=True)
class Fraction:
    above: "Box"
    below: "Box"


@dataclass(frozen=True)
class Power:
    base: "Box"
    exponent: "Box"


@dataclass(frozen=True)
class Root:
    inner: "Box"


@dataclass(frozen=True)
class Bracketed:
    inner: "Box"


@dataclass(frozen=True)
class Bracket:
    """Half of a pair whose content runs over several lines."""

    text: str


@dataclass(frozen=True)
class Grid:
    """A matrix, or cases: rows of a value and when it holds."""

    rows: tuple[tuple["Box", ...], ...]
    kind: Literal["matrix", "cases"]


Box = Letters | Identifier | Numeral | Sign | Words | MathRow | Fraction | Power | Root | Bracketed | Bracket | Grid


def row(*parts: Box) -> MathRow:
    """Boxes side by side, with no row left inside another."""
    return MathRow(tuple(inner for part in parts for inner in (part.parts if isinstance(part, MathRow) else (part,))))


def separated(parts: list[Box], sign: Box) -> MathRow:
    """Boxes with a sign between each two."""
    return row(*[box for part in parts for box in (sign, part)][1:])


def width(box: Box) -> float:
    """About how wide a box is when typeset, in ems; rather too much than too little."""
    match box:
        case Letters() | Words() | Bracket():
            return sum(0.82 if letter.isupper() or letter in "mw" else 0.54 for letter in box.text)
        case Identifier():
            return width(box.base) + 0.75 * max(sum(map(width, box.indices)), 0.6 * len(box.marks)) + 0.05
        case Numeral():
            return 0.5 * len(box.digits) + (0 if box.exponent is None else 3.4)
        case Sign():
            return 0.17 if not box.text else 1.3 if box.role == "between" else 0.7
        case MathRow():
            return sum(map(width, box.parts))
        case Fraction():
            return max(width(box.above), width(box.below)) + 0.3
        case Power():
            return width(box.base) + 0.75 * width(box.exponent)
        case Root() | Bracketed():
            return width(box.inner) + 1.1
        case Grid():
            return sum(max(map(width, column)) + 1 for column in zip(*box.rows, strict=True)) + 0.8


def is_tall(box: Box) -> bool:
    """Whether a box is higher than a line of text, so that brackets round it must grow."""
    match box:
        case MathRow():
            return any(map(is_tall, box.parts))
        case Power():
            return is_tall(box.base)
        case Root() | Bracketed():
            return is_tall(box.inner)
    return isinstance(box, Fraction | Grid)
