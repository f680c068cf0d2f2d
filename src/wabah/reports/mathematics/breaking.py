"""A long formula as lines of a given width. Neither LaTeX nor a browser breaks displayed mathematics by itself."""

from collections.abc import Callable, Iterator

from wabah.reports.mathematics.boxes import (
    Box,
    Bracket,
    Bracketed,
    Fraction,
    Grid,
    MathRow,
    Numeral,
    Power,
    Root,
    Sign,
    row,
    separated,
    width,
)

Measure = Callable[[Box], float]
_TIMES = Sign("×")
_HALF = row(Numeral("1"), Sign("/", "before"), Numeral("2"))
_WEAKEST_FIRST = (("=",), ("+", "-"), ("/",), ("×",), ("", "·"))


def lines(box: Box, limit: float, indent: float = 1.0, measure: Measure = width) -> list[MathRow]:
    """Lines that break at the weakest sign that will do. All but the first are to be indented."""
    if measure(box) <= limit:
        return [row(box)]
    room = limit - 2.3 * indent  # for the sign that opens a line, too
    filled: list[list[Box]] = [[]]
    used = 0.0
    for piece in _pieces(row(box), room, measure):
        if filled[-1] and used + measure(piece) > limit:
            if piece.parts[0] in (Sign(""), Sign("·")):
                piece = row(_TIMES, *piece.parts[1:])
            filled.append([])
            used = indent
        filled[-1].append(piece)
        used += measure(piece)
    return [row(*line) for line in filled]


def _pieces(whole: MathRow, room: float, measure: Measure) -> Iterator[MathRow]:
    """Parts that each fit a line, if anything can make them."""
    parts = whole.parts
    if measure(row(*parts[isinstance(parts[0], Sign) :])) <= room:
        yield whole
        return
    for signs in _WEAKEST_FIRST:
        cuts = [i for i, part in enumerate(parts) if i and part in [Sign(sign) for sign in signs]]
        cuts = cuts or [i + 1 for i, part in enumerate(parts[:-1]) if signs == ("=",) and _is_comma(part)]
        if cuts:
            if "" in signs:  # once written with a slash, a fraction would seem to divide by the next factor too
                parts = (*(_guarded(part, room, measure) for part in parts[:-1]), parts[-1])
            for start, end in zip([0, *cuts], [*cuts, len(parts)], strict=True):
                yield from _pieces(MathRow(parts[start:end]), room, measure)
            return
    i = max(range(len(parts)), key=lambda i: measure(parts[i]))
    pieces = _opened(parts[i], room, measure)
    pieces[0] = row(*parts[:i], pieces[0])
    pieces[-1] = row(pieces[-1], *parts[i + 1 :])
    yield from pieces


def _guarded(factor: Box, room: float, measure: Measure) -> Box:
    return Bracketed(factor) if isinstance(factor, Fraction) and measure(factor) > room else factor


def _is_comma(part: Box) -> bool:
    return isinstance(part, Sign) and part.role == "after"


def _opened(box: Box, room: float, measure: Measure) -> list[MathRow]:
    """A box that is too wide, as pieces that say the same in a line."""

    def between(opening: str, inner: Box, closing: Box) -> list[MathRow]:
        pieces = list(_pieces(row(inner), room - measure(row(Bracket(opening), closing)), measure))
        pieces[0] = row(Bracket(opening), pieces[0])
        pieces[-1] = row(pieces[-1], closing)
        return pieces

    def grouped(inner: Box) -> list[MathRow]:
        loose = isinstance(inner, MathRow | Fraction)
        return between("[", inner, Bracket("]")) if loose else _opened(inner, room, measure)

    if measure(box) <= room:
        return [row(box)]
    match box:
        case Bracketed():
            return between("(", box.inner, Bracket(")"))
        case Root():
            return between("[", box.inner, Power(Bracket("]"), _HALF))
        case Power(base=Bracketed(inner=inner)):
            return between("(", inner, Power(Bracket(")"), box.exponent))
        case Fraction():
            first, *rest = grouped(box.below)
            return [*grouped(box.above), row(Sign("/"), first), *rest]
        case Grid(kind="cases"):
            choices = [row(value, Sign(",", "after"), when) for value, when in box.rows]
            return between("[", separated(list(choices), Sign(";", "after")), Bracket("]"))
    return [row(box)]
