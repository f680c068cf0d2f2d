"""Boxes as MathML.

A browser can stretch a bracket or a radical, and slant a lone letter, only with a mathematics font, which many phones
and servers lack. So letters are slanted, and tall signs are drawn, by the classes in ``templates/style.css``.
"""

from html import escape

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
    is_tall,
    row,
)
from wabah.reports.mathematics.breaking import lines

_SPACING = {"between": ("0.25em", "0.25em"), "before": ("0", "0"), "after": ("0", "0.3em")}


def as_mathml(box: Box, ems: float) -> str:
    """One ``math`` element for each line."""
    return "".join(f'<math displaystyle="true">{_write(line)}</math>' for line in lines(box, ems))


def _write(box: Box, small: bool = False) -> str:
    match box:
        case Letters():
            style = ' class="bold"' if box.bold else "" if box.upright else ' class="slanted"'
            return f'<mi mathvariant="normal"{style}>{escape(box.text)}</mi>'
        case Identifier():
            return _scripts(box, box.marks and _operator(box.marks.replace("'", "′").replace("*", "∗")))
        case Power(base=Identifier(marks="") as base):
            return _scripts(base, _write(box.exponent, True))
        case Numeral(exponent=None):
            return f"<mn>{box.digits}</mn>"
        case Numeral():
            power = Power(Numeral("10"), Numeral(str(box.exponent).replace("-", "−")))
            return _write(power if box.digits == "1" else row(Numeral(box.digits), Sign("×"), power), small)
        case Sign():
            left, right = ("0", "0.14em") if not box.text else ("0", "0") if small else _SPACING[box.role]
            return _operator(box.text.replace("-", "−") or "\u2062", left, right)
        case Words():
            return f"<mtext>{escape(box.text).replace(' ', '&#160;')}</mtext>"
        case Bracket():
            return _operator(box.text)
        case MathRow():
            return f"<mrow>{''.join(_write(part, small) for part in box.parts)}</mrow>"
        case Fraction():
            return f"<mfrac>{_write(box.above, small)}{_write(box.below, small)}</mfrac>"
        case Power():
            return f"<msup>{_write(box.base, small)}{_write(box.exponent, True)}</msup>"
        case Root():
            return _drawn("root", "√", _write(box.inner, small), "")
        case Bracketed() if is_tall(box.inner):
            return _drawn("round", "(", _write(box.inner, small), ")")
        case Bracketed():
            return f"<mrow>{_operator('(')}{_write(box.inner, small)}{_operator(')')}</mrow>"
        case Grid():
            cells = ("".join(f"<mtd>{_write(cell)}</mtd>" for cell in cells) for cells in box.rows)
            table = f'<mtable displaystyle="true">{"".join(f"<mtr>{line}</mtr>" for line in cells)}</mtable>'
            return _drawn("square", "[", table, "]") if box.kind == "matrix" else _drawn("cases", "{", table, "")


def _operator(text: str, left: str = "0", right: str = "0") -> str:
    return f'<mo stretchy="false" lspace="{left}" rspace="{right}">{escape(text)}</mo>'


def _drawn(kind: str, opening: str, inner: str, closing: str) -> str:
    """Screen readers get the signs themselves, and the style sheet draws each at the height of what it holds."""
    return f'<mrow class="drawn {kind}">{_operator(opening)}<mrow>{inner}</mrow>{closing and _operator(closing)}</mrow>'


def _scripts(name: Identifier, above: str) -> str:
    if not (name.indices or above):
        return _write(name.base)
    # One depth for every letter, or the subscript of β would hang lower than that of α.
    base = f'<mpadded depth="0">{_write(name.base)}</mpadded>'
    below = f"<mrow>{_operator(',').join(map(_write, name.indices))}</mrow>" if name.indices else ""
    tag = "msubsup" if below and above else "msub" if below else "msup"
    return f"<{tag}>{base}{below}{above}</{tag}>"
