"""Boxes and words as LaTeX that needs only amsmath, in plain ASCII."""

import unicodedata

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
from wabah.reports.mathematics.naming import GREEK

_SIGNS = {
    "": r"\,", "·": r"\cdot", "×": r"\times", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "…": r"\ldots", "→": r"\to",
    "µ": r"\mu", **{letter: f"\\{spelling}" for spelling, letter in GREEK.items()},
}  # fmt: skip
_SPECIAL = {
    **{letter: f"\\{letter}" for letter in "&%#_{}"},
    **{letter: f"${command}$" for letter, command in _SIGNS.items() if letter},
    "\\": r"$\backslash$", "$": r"{\char36}", "~": r"\~{}", "^": r"\^{}", "<": "$<$", ">": "$>$", "|": "$|$",
    "[": "{[}", "]": "{]}", "*": "{*}", '"': "''", "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''",
    "°": r"$^\circ$", "±": r"$\pm$", "−": "$-$", "ß": r"\ss{}", "ø": r"\o{}", "æ": r"\ae{}",
}  # fmt: skip
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030c\u0327", "`'^~=u.\"rvc", strict=True))


def escaped(text: str) -> str:
    """Any text, so that it is set as text. A character that LaTeX's own fonts lack is given by its code."""
    parts: list[str] = []
    for letter in unicodedata.normalize("NFKD", " ".join(text.split("\n"))):
        if letter in _ACCENTS and parts:
            parts[-1] = f"\\{_ACCENTS[letter]}{{{parts[-1]}}}"
        else:
            plain = " " if letter.isspace() else letter if " " <= letter <= "~" else f"(U+{ord(letter):04X})"
            parts.append(_SPECIAL.get(letter, plain))
    return "".join(parts)


def as_latex(box: Box, ems: float) -> list[str]:
    """The lines of a formula, for mathematics mode."""
    return [_write(line) for line in lines(box, ems)]


def _write(box: Box) -> str:
    match box:
        case Letters():
            return _letters(box)
        case Identifier():
            below = f"_{{{','.join(map(_write, box.indices))}}}" if box.indices else ""
            above = "^{" + box.marks.replace("'", r"\prime") + "}" if box.marks else ""
            return f"{_write(box.base)}{below}{above}"
        case Numeral(exponent=None):
            return box.digits.replace(",", "{,}")
        case Numeral():
            power = Power(Numeral("10"), Numeral(str(box.exponent)))
            return _write(power if box.digits == "1" else row(Numeral(box.digits), Sign("×"), power))
        case Sign():
            return _SIGNS.get(box.text, box.text) + (r"\;" if box.role == "after" else "")
        case Words():
            return _SIGNS.get(box.text) or rf"\text{{{escaped(box.text)}}}"
        case Bracket():
            return rf"\bigl{box.text}" if box.text in "([" else rf"\bigr{box.text}"
        case MathRow():
            return " ".join(map(_write, box.parts))
        case Fraction():
            return rf"\frac{{{_write(box.above)}}}{{{_write(box.below)}}}"
        case Power():
            return f"{_write(box.base)}^{{{_write(box.exponent)}}}"
        case Root():
            return rf"\sqrt{{{_write(box.inner)}}}"
        case Bracketed():
            return rf"\left({_write(box.inner)}\right)" if is_tall(box.inner) else f"({_write(box.inner)})"
        case Grid():
            tall = any(is_tall(cell) for cells in box.rows for cell in cells)
            style, gap = (r"\displaystyle ", r" \\[2ex] ") if tall else ("", r" \\ ")
            body = gap.join(" & ".join(style * is_tall(cell) + _write(cell) for cell in cells) for cells in box.rows)
            environment = "bmatrix" if box.kind == "matrix" else "cases"
            return rf"\begin{{{environment}}} {body} \end{{{environment}}}"


def _letters(box: Letters) -> str:
    if box.bold:
        return rf"\mathbf{{{box.text}}}"
    if all(letter in _SIGNS or (letter.isascii() and letter.isalnum()) for letter in box.text):
        text = "".join(f"{_SIGNS[letter]} " if letter in _SIGNS else letter for letter in box.text).strip()
        return rf"\mathrm{{{text}}}" if box.upright and len(box.text) > 1 and not text.isdigit() else text
    return rf"\text{{{escaped(box.text)}}}"
