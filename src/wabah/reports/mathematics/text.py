"""Boxes as plain text. Names stay as the model spells them, and a space multiplies."""

from wabah.reports.mathematics.boxes import (
    Box,
    Bracket,
    Bracketed,
    Fraction,
    Grid,
    Identifier,
    Letters,
    MathRow,
    Numeral,
    Power,
    Root,
    Sign,
    Words,
)
from wabah.reports.mathematics.breaking import lines

_ASCII = {"≤": "<=", "≥": ">=", "≠": "!=", "·": "*", "×": "*", "…": "..."}
_INDENT = 4


def as_text(box: Box, columns: int) -> str:
    """Lines of at most ``columns`` characters, where the formula can be broken at all."""
    return f"\n{' ' * _INDENT}".join(_write(line).strip() for line in lines(box, columns, _INDENT, _length))


def _length(box: Box) -> float:
    return len(_write(box))


def _write(box: Box) -> str:
    match box:
        case Letters() | Identifier():
            return box.spelling
        case Words() | Bracket():
            return _ASCII.get(box.text, box.text)
        case Numeral():
            return box.digits if box.exponent is None else f"{box.digits}e{box.exponent}"
        case Sign():
            sign = _ASCII.get(box.text, box.text)
            return {"before": sign, "after": f"{sign} ", "between": f" {sign} " if sign else " "}[box.role]
        case MathRow():
            # Without brackets, "a / b c" could be read in two ways.
            multiplied = [after in (Sign(""), Sign("·")) for after in (*box.parts[1:], None)]
            pairs = zip(box.parts, multiplied, strict=True)
            return "".join(_write(Bracketed(p) if more and isinstance(p, Fraction) else p) for p, more in pairs)
        case Fraction(above=MathRow(parts=(Letters(text="d"), Identifier()))):
            return f"{_write(box.above)}/{_write(box.below)}"
        case Fraction():
            return f"{_write(Bracketed(box.above) if _is_loose(box.above) else box.above)} / {_tight(box.below)}"
        case Power():
            return f"{_write(box.base)}^{_tight(box.exponent)}"
        case Root():
            return f"sqrt({_write(box.inner)})"
        case Bracketed():
            return f"({_write(box.inner)})"
        case Grid(kind="cases"):
            return "{" + "; ".join(f"{_write(value)} {_write(when)}" for value, when in box.rows) + "}"
        case Grid():
            return "[" + "; ".join("  |  ".join(map(_write, cells)) for cells in box.rows) + "]"


def _tight(box: Box) -> str:
    return _write(Bracketed(box) if isinstance(box, MathRow | Fraction) else box)


def _is_loose(box: Box) -> bool:
    """Whether a numerator is more than a product."""
    if isinstance(box, MathRow):
        return any(part not in (Sign(""), Sign("·")) for part in box.parts if isinstance(part, Sign))
    return isinstance(box, Fraction)
