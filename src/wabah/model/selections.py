"""``N[age='child']``: the name of an entry of a value with strata; and the numbers that such a value holds."""

import re
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from wabah.base.messages import Message
from wabah.model.problems import Mistake

Selection = tuple[tuple[str, str], ...]  # each stratum with its label; a matrix has one twice
Strata = Mapping[str, tuple[str, ...]]

NEXT, OTHER = "\0next", "\0other"  # in place of a label, on the right side of a transition
STAGE = "stage"
NAME = r"[^\W\d][\w\u0300-\u036f]*"
BRACKETS = rf"""\[\s*{NAME}\s*=(?!=)(?:'[^']*+'|"[^"]*+"|[^\]'"])*+\]"""
_ITEM = re.compile(rf"""\s*({NAME})\s*=\s*(?:'([^']*)'|"([^"]*)"|([^,'"]*?))\s*(?:,|$)""")


def parse_selection(brackets: str) -> Selection:
    found, inner, at = [], brackets[1:-1], 0
    while at < len(inner):
        if not (item := _ITEM.match(inner, at)):
            raise Mistake(Message("strata.bad_selection", text=brackets), Message("strata.selection_form"))
        bare = item[4]
        if bare is not None and bare not in ("next", "other") and not bare.isdecimal():
            mend = Message("model.write", text=f"{item[1]}='{bare}'")
            raise Mistake(Message("strata.bare_label", text=bare), mend)
        label = f"\0{bare}" if bare in ("next", "other") else bare or item[2] or item[3] or ""
        found.append((item[1], label))
        at = item.end()
    return tuple(found)


def selection_text(selection: Selection) -> str:
    def written(stratum: str, label: str) -> str:
        if label in (NEXT, OTHER) or (stratum == STAGE and label.isdecimal()):
            return label.lstrip("\0")
        return f'"{label}"' if "'" in label else f"'{label}'"

    return f"[{', '.join(f'{stratum}={written(stratum, label)}' for stratum, label in selection)}]" if selection else ""


def split_entry(text: str) -> tuple[str, Selection]:
    """A name and its selection, which is empty for a plain name."""
    if "[" not in text:
        return text, ()
    if not (match := re.fullmatch(rf"\s*([^\[\s]+)\s*({BRACKETS})\s*", text)):
        raise Mistake(Message("strata.bad_selection", text=text), Message("strata.selection_form"))
    return match[1], parse_selection(match[2])


def base_name(text: str) -> str:
    return text.partition("[")[0].strip()


def entry_name(strata: Strata, text: str) -> str:
    """In its one spelling, with the strata in the model's order."""
    name, selection = split_entry(text)
    order = {stratum: rank for rank, stratum in enumerate(strata)}
    return name + selection_text(tuple(sorted(selection, key=lambda item: order.get(item[0], len(order)))))


def split_outside(text: str, signs: str, most: int = 0) -> list[str]:
    """As ``re.split`` at the pattern ``signs``, but never inside a selection."""
    masked = re.sub(BRACKETS, lambda found: "_" * len(found[0]), text) if "[" in text else text
    cuts = [found.span() for found in re.finditer(signs, masked)][: most or None]
    edges = [0, *(edge for cut in cuts for edge in cut), len(text)]
    return [text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]


def partition_outside(text: str, sign: str) -> tuple[str, str, str]:
    """As ``str.partition``, but never inside a selection."""
    before, *after = split_outside(text, re.escape(sign), 1)
    return before, sign * len(after), "".join(after)


@dataclass(frozen=True)
class Cells:
    """Numbers by the strata ``by``: ``values`` at their rising flat ``positions``, and elsewhere the ``default``."""

    by: tuple[str, ...]
    positions: bytes  # of 64-bit integers
    values: bytes  # of floats
    default: float = 0.0

    @classmethod
    def of(cls, by: tuple[str, ...], numbers: Iterable[tuple[int, float]], default: float = 0.0) -> Self:
        kept = sorted(each for each in numbers if each[1] != default)
        positions, values = array("q", (at for at, _ in kept)), array("d", (value for _, value in kept))
        return cls(by, positions.tobytes(), values.tobytes(), default)

    def numbers(self) -> dict[int, float]:
        return dict(zip(array("q", self.positions), array("d", self.values), strict=True))
