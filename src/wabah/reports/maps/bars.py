"""Ranked bars, for places without boundaries."""

from collections.abc import Sequence

from wabah.base.messages import Message
from wabah.reports.blocks import plain
from wabah.reports.maps.legend import about, add_key, fill_of, name_of
from wabah.reports.maps.shading import Scale, Shading
from wabah.reports.maps.sketch import MARGIN, Patch, Sketch, Text, box, mark_width, shortened, text_width
from wabah.reports.palette import MUTED

_ROW = 20.0


def add_bars(sketch: Sketch, shading: Shading, scale: Scale, places: Sequence[str], lang: str, room: float) -> None:
    """As many rows as fit in ``room``. A status has no length: its places take columns, and have a key."""
    most = max(5, int(room / _ROW) - 2 * bool(shading.classes))
    widest = max((text_width(name_of(place, lang)) for place in places), default=0) + 40 + 25 * bool(shading.marks)
    columns = max(1, min(int((sketch.width - 2 * MARGIN) / widest), len(places) // 4)) if shading.classes else 1
    shown, width = shading.ranked(places)[: most * columns], (sketch.width - 2 * MARGIN) / columns
    names = [shortened(name_of(place, lang), width - 30 if shading.classes else 0.45 * width) for place in shown]
    marks = {place: plain(shading.marks[place], lang) for place in shown if place in shading.marks}
    indent = max((mark_width(mark) + 5 for mark in marks.values()), default=0)
    start = indent + max(map(text_width, names), default=0) + 8
    words = ["" if shading.classes else plain(shading.words(place), lang) for place in shown]
    longest = width - start - max(map(text_width, words), default=0) - 8
    top = 100 if shading.percent_breaks else max((abs(shading.value(each) or 0) for each in shown), default=0) or 1
    rows = -(-len(shown) // columns)
    for number, (place, name, said) in enumerate(zip(shown, names, words, strict=True)):
        x, y = MARGIN + width * (number // rows), sketch.height + _ROW * (number % rows)
        value, (colour, texture) = shading.value(place), fill_of(shading, scale, place)
        sketch.items.append(Patch([box(x, y, width - 4, _ROW)], "none", "none", 0, **about(shading, place, lang)))
        if shading.classes or value is None:
            length = 18.0
            sketch.swatch(x + start, y + 4, colour, texture)
        else:
            length = max(1.0, longest * abs(value) / top)
            sketch.items.append(Patch([box(x + start, y + 3, length, _ROW - 6)], colour))
        sketch.items.append(Text(x + start - 8, y + 14, name, anchor="end"))
        if said:
            sketch.items.append(Text(x + start + length + 5, y + 14, said, colour=MUTED))
        if place in marks:
            sketch.mark(x + indent / 2 - 1, y + _ROW / 2, marks[place])
    sketch.height += _ROW * rows + 2
    if len(places) > len(shown):
        sketch.write(plain(Message("map.more_places", count=len(places) - len(shown)), lang))
    if shading.classes:
        sketch.height += 8
        add_key(sketch, shading, scale, places, lang, "")
