"""What is wrong with a model, as data: the line, the cause and the mend."""

from collections.abc import Iterable
from dataclasses import dataclass

from wabah.base.errors import WabahError
from wabah.base.messages import Message, text, translate
from wabah.model.limits import MAX_ERRORS

# Where something stands in a model file: ("parameters", "mu"), ("events", 0, "at").
Place = tuple[str | int, ...]


class Mistake(WabahError):
    """One cause and its mend, raised where the line is not yet known."""

    def __init__(self, cause: str, mend: str = "") -> None:
        super().__init__(cause, mend)
        self.cause, self.mend = cause, mend


def defined_twice() -> Mistake:
    return Mistake(Message("model.twice"), Message("model.twice_mend"))


@dataclass(frozen=True)
class Problem:
    """One error in a model. ``line`` counts from 1, and ``source`` is that line's text."""

    cause: str
    mend: str = ""
    line: int | None = None
    source: str = ""

    def render(self, file: str, lang: str) -> str:
        where = file if self.line is None else text("model.at_line", lang, file=file, line=self.line)
        cause, mend = (translate(part, lang) for part in (self.cause, self.mend))
        mend, blank, listing = mend.partition("\n\n")  # text to copy, which is of no use unless it is whole
        rows = [f"{where}: {_shortened(cause, 1000)}", _shortened(self.source.strip(), 160), _shortened(mend, 1000)]
        return "\n    ".join(row for row in rows if row) + blank + listing


def quoted(value: object) -> str:
    """The beginning of a user's value, for a message."""
    try:
        return str(value).lower() if isinstance(value, bool) else _shortened(repr(value), 60)
    except ValueError:  # an integer of thousands of digits
        return "..."


def _shortened(line: str, length: int) -> str:
    return line if len(line) <= length else f"{line[: length - 3]}..."


class ModelError(WabahError):
    """The errors of one model, in the order of their lines: all of them, up to MAX_ERRORS."""

    def __init__(self, file: str, problems: Iterable[Problem]) -> None:
        self.file = file
        self.problems = tuple(sorted(dict.fromkeys(problems), key=lambda problem: problem.line or 0)[:MAX_ERRORS])
        super().__init__(file, self.problems)

    def render(self, lang: str) -> str:
        more = [text("model.more_errors", lang, limit=MAX_ERRORS)] if len(self.problems) == MAX_ERRORS else []
        return "\n".join([*(problem.render(self.file, lang) for problem in self.problems), *more])
