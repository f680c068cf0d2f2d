"""The root of all errors that a user can cause."""

import difflib
import heapq
import unicodedata
from collections.abc import Iterable

from wabah.base.messages import LANGUAGES, Message, translate


class WabahError(Exception):
    """Bad input, or a question that the model or the data cannot answer."""

    def render(self, lang: str) -> str:
        """The error's text in ``lang``."""
        return " ".join(filter(None, (translate(part, lang) for part in self.args)))

    def __str__(self) -> str:
        return self.render("en")


def check_language(lang: str) -> None:
    if lang not in LANGUAGES:
        raise WabahError(Message("report.bad_language", name=str(lang), names=LANGUAGES))


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that ``word`` is probably a slip for."""

    def plain(name: str) -> str:
        return unicodedata.normalize("NFKC", name).casefold()

    spellings, typed = {plain(name): name for name in known}, plain(word)
    # difflib is slow, so among thousands it gets only those that share the most pairs of letters with the word.
    pairs = {typed[i : i + 2] for i in range(min(len(typed), 40) - 1)}
    likely = heapq.nlargest(300, spellings, key=lambda name: sum(map(name.__contains__, pairs)))
    matches = difflib.get_close_matches(typed, likely, n=1, cutoff=0.65)
    return spellings[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the near spelling, or else the choices."""
    choices = list(known)
    if near := nearest(word, choices):
        return Message("base.did_you_mean", name=near)
    if not choices:
        return ""
    return Message("base.choices", names=[*choices[:20], "..."] if len(choices) > 20 else choices)
