"""Everything that the command prints. Answers go to standard output; notices and errors to standard error."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from wabah.app.cli.layout import lay_out
from wabah.base.errors import WabahError
from wabah.base.messages import text
from wabah.base.result import json_text
from wabah.reports.blocks import Block, plain

_language: ContextVar[str | None] = ContextVar("language", default=None)
_STAND_INS = {"–": "-", "—": "-", "−": "-", "→": "->", "·": "|", "×": "x", "≥": ">=", "≤": "<=", "∞": "inf"}


class OutputError(OSError):
    """Standard output cannot be written: a closed pipe, or a full disk."""


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """What a console without Unicode shows for a sign that it lacks."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    greek = unicodedata.name(sign, "").partition("GREEK SMALL LETTER ")[2].lower().replace("lamda", "lambda")
    bare = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return _STAND_INS.get(sign) or greek or bare or ascii(sign)[1:-1], error.start + 1


codecs.register_error("wabah", _stand_in)


@contextmanager
def opened() -> Iterator[None]:
    """The terminal for the length of one command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="wabah")
    token = _language.set(None)
    try:
        yield
    finally:
        _language.reset(token)


def speak(lang: str) -> None:
    """Use ``lang`` from here on."""
    _language.set(lang)


def language(default: str = "en") -> str:
    """The language that ``--lang`` chose."""
    return _language.get() or default


def write(content: str) -> None:
    """Text on standard output, as it is."""
    try:
        sys.stdout.write(content)
        sys.stdout.flush()
    except OSError as error:
        raise OutputError(error.errno, error.strerror) from None


def write_data(content: str) -> None:
    """Data on standard output: in UTF-8 if it goes to a file or a program, so that no name loses a letter."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    write(content)


def show(*blocks: Block) -> None:
    """A presentation on standard output."""
    write(lay_out(blocks, language()))


def show_json(data: object) -> None:
    """Strict JSON on standard output: a number that is not finite becomes null."""
    write(json_text(data))


def tell(message: str, lang: str | None = None) -> None:
    """A notice on standard error. Nobody listening there is no reason to stop."""
    try:
        print(plain(message, lang or language()), file=sys.stderr, flush=True)
    except OSError:
        return


def complain(error: WabahError) -> None:
    tell(text("cli.error", language(), message=error.render(language())))
