"""TOML with line numbers, and with all its syntax errors explained at once."""

import json
import re
import tomllib
from contextlib import suppress
from functools import cached_property
from typing import Any

from wabah.base.messages import Message
from wabah.base.version import __version__
from wabah.model.limits import MAX_ERRORS, MAX_ITEMS, MAX_KEYS, MAX_TOML_DEPTH
from wabah.model.parsing import comma_in_number
from wabah.model.problems import Mistake, Place, Problem, defined_twice, quoted
from wabah.model.selections import base_name, split_entry

# Stands in for the value of a line that could not be read, so that the rest of the file is still checked.
UNREAD = "\0unread"
FORMAT = 1  # the latest ``format`` of model files and rule sets; a file without that key has format 1
_REREAD = 1_000_000  # characters that may be parsed again in search of further errors
_LONGEST_DIAGNOSED = 2_000
# A string that is never closed ends with its line or the text, so that nothing is searched twice.
_STRING = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\[^\n])*+"?'
    r"|'[^'\n]*+'?"
)
_DOTTED = re.compile(rf"\.(?:[\w \t-]++\.){{{MAX_TOML_DEPTH - 1}}}")
_TOKEN = re.compile(rf"(?P<comment>#[^\n]*)|(?P<word>{_STRING}|[^\s\[\]{{}}=,.#\"']+)|(?P<sign>[\[\]{{}}=,\n])", re.S)
_ASSIGNMENT = re.compile(r"""\s*+("[^"]*"|'[^']*'|[^=\[#]*[^=\[#\s])\s*+=\s*+(.*)""")


class Document:
    """A model file's data, the line of every key, and the syntax errors. ``complete`` is false if reading gave up."""

    def __init__(self, text: str) -> None:
        self.lines = text.split("\n")
        self.problems: list[Problem] = []
        self.data: dict[str, Any] = {}
        self.complete = False
        self._mended, self._allowance = list(self.lines), _REREAD
        if excess := _excess(text):
            line, mistake = excess
            self.problems.append(self._at(line, mistake) if line else Problem(mistake.cause))
            return
        while not self.complete and len(self.problems) < MAX_ERRORS:
            try:
                self.data = tomllib.loads("\n".join(self._mended))
                self.complete = True
            except ValueError as error:
                self._allowance -= len(text)
                if not self._recover(str(error)) or self._allowance < 0:
                    break
        self._take_format()

    def _take_format(self) -> None:
        """A file of a later format gets that one error: its other keys may mean something else."""
        found = self.data.pop("format", 1)
        if type(found) is not int or found < 1:
            mistake = Mistake(Message("model.bad_format"), Message("model.bad_format_mend"))
            self.problems += [] if found == UNREAD else [self.problem(("format",), mistake)]
        elif found > FORMAT:
            cause = Message("model.newer_format", found=quoted(found), version=__version__, known=FORMAT)
            self.problems = [self.problem(("format",), Mistake(cause, Message("model.newer_format_mend")))]
            self.complete = False

    @cached_property
    def _places(self) -> dict[Place, int]:
        return _locate("\n".join(self._mended)) if self.complete else {}

    def problem(self, place: Place, mistake: Mistake) -> Problem:
        """The mistake at the line of ``place``, or of the nearest thing around it."""
        while place and place not in self._places:
            last = str(place[-1])
            place = (*place[:-1], self._around(place[:-1], last)) if "[" in last else place[:-1]
        return self._at(self._places[place], mistake) if place else Problem(mistake.cause, mistake.mend)

    def _around(self, table: Place, entry: str) -> str:
        """The table's last key that holds the entry, however it is spelt; or else the name of the whole."""
        whole = base_name(entry)
        keys = (str(place[-1]) for place in reversed(self._places) if place[:-1] == table)
        for key in (key for key in keys if "[" in key and base_name(key) == whole):
            with suppress(Mistake):
                if {*split_entry(key)[1]} <= {*split_entry(entry)[1]}:
                    return key
        return whole

    def _at(self, line: int, mistake: Mistake) -> Problem:
        return Problem(mistake.cause, mistake.mend, line, self.lines[line - 1])

    def _recover(self, error: str) -> bool:
        """Record the error, and put a stand-in on its line. False if the rest cannot be trusted."""
        mended = self._mended
        if "integer string" in error:  # Python's own limit, which names no line
            line = next((n for n, row in enumerate(mended, 1) if re.search(r"(?<![\d_])[\d_]{600}", row)), 1)
            self.problems.append(self._at(line, Mistake(Message("model.huge_number", text="..."))))
            return False
        found = re.search(r"at line (\d+), column \d+\)$", error)
        line = int(found[1]) if found else len(mended)
        reason = error.partition(" (at ")[0]
        start = next((n for n in range(line, max(line - 100, 0), -1) if self._parses(n - 1)), line)
        mistake = _diagnose(mended[start - 1], reason)
        if self.problems and self.problems[-1].line == start:
            mended[start - 1] = ""
            return True
        self.problems.append(self._at(start, mistake))
        assignment = _ASSIGNMENT.fullmatch(mended[start - 1])
        if assignment is None or start < line:
            return False
        key = json.dumps(assignment[1].strip("\"'“”"), ensure_ascii=False)
        mended[start - 1] = f"{key} = {json.dumps(UNREAD)}"
        return True

    def _parses(self, count: int) -> bool:
        """Whether the first ``count`` lines are valid; once the allowance is spent, false without a look."""
        if self._allowance < 0:
            return False
        text = "\n".join(self._mended[:count])
        try:
            tomllib.loads(text)
        except ValueError:
            self._allowance -= len(text) // 4
            return False
        return True


def _excess(text: str) -> tuple[int | None, Mistake] | None:
    """The line, if there is one, where the text passes a limit. The TOML parser itself has none."""
    bare = re.sub(rf"{_STRING}|#.*", lambda match: "_" + "\n" * match[0].count("\n"), text)
    if bare.count("=") + bare.count("[") > MAX_KEYS:
        return None, Mistake(Message("model.too_many_keys", limit=MAX_KEYS))
    if bare.count(",") > MAX_ITEMS:
        return None, Mistake(Message("model.too_many_items", limit=MAX_ITEMS))
    found, depth = _DOTTED.search(bare), 0
    for bracket in () if found else re.finditer(r"[][{}]", bare):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > MAX_TOML_DEPTH:
            found = bracket
            break
    if found is None:
        return None
    return bare.count("\n", 0, found.start()) + 1, Mistake(Message("model.toml_too_deep", limit=MAX_TOML_DEPTH))


def _diagnose(line: str, reason: str) -> Mistake:
    code = re.sub(rf"({_STRING})|#.*", lambda match: match[1] or "", line).strip()
    bare = re.sub(_STRING, '""', code)
    general = Message("model.toml", reason=reason)
    if len(code) > _LONGEST_DIAGNOSED:
        return Mistake(general, Message("model.toml_closing"))
    if re.search("[“”‘’]", bare):
        return Mistake(Message("model.curly_quotes"), Message("model.write", text=re.sub("[“”‘’]", '"', code)))
    if "\u00a0" in bare:
        return Mistake(Message("model.hard_space"), Message("model.hard_space_mend"))
    if "overwrite" in reason or "twice" in reason or "Duplicate" in reason:
        return defined_twice()
    assignment = _ASSIGNMENT.fullmatch(code)
    if assignment is None:
        return Mistake(general, Message("model.toml_section" if code.startswith("[") else "model.toml_form"))
    key, value = assignment.groups()
    for word in re.findall(r"(\w+)\s*=(?!=)", bare):
        if not word.isascii():
            mended = re.sub(rf"(?<!\w){word}(?=\s*=)", f'"{word}"', code, count=1)
            return Mistake(Message("model.quote_key", name=word), Message("model.write", text=mended))
    if " " in key and key[0] not in "\"'":
        return Mistake(Message("model.bad_name", name=key), Message("model.bad_name_mend"))
    if comma := re.search(r"=\s*(-?[\d.]+(?:,\d+)+(?:\.\d+)?(?:[eE][-+]?\d+)?)", bare):
        return comma_in_number(comma[1])
    if re.fullmatch(r"\d+(\.\d{3}){2,}", value):
        return Mistake(Message("model.two_points", text=value), Message("model.no_grouping"))
    if re.fullmatch(r"-?(\.\d+|\d+\.|0\d+)", value):
        return Mistake(general, Message("model.write", text=f"{key} = {float(value)}"))
    if not value:
        return Mistake(Message("model.no_value", name=key))
    if value[0] not in "\"'[{":
        return Mistake(Message("model.quote_value"), Message("model.write", text=f'{key} = "{value}"'))
    return Mistake(general, Message("model.toml_closing"))


def _locate(text: str) -> dict[Place, int]:
    """The line of each key and table in valid TOML."""
    places: dict[Place, int] = {}
    repeats: dict[Place, int] = {}
    table: Place = ()
    owner: Place = ()  # the key whose value is being read
    nests: list[tuple[str, Place]] = []  # the open arrays and inline tables
    words: list[str] = []
    line, header, in_value = 1, 0, False

    def keys() -> Place:
        return tuple(next(iter(tomllib.loads(f"{word} = 0"))) if word[0] in "\"'" else word for word in words)

    def record(place: Place) -> Place:
        for length in range(1, len(place) + 1):
            places.setdefault(place[:length], line)
        return place

    for token in _TOKEN.finditer(text):
        sign = token["sign"]
        if token["word"]:
            words.append(token["word"])
        elif sign == "=":
            owner, in_value = record((*(nests[-1][1] if nests else table), *keys())), True
        elif sign == "[" and not in_value:
            header += 1
        elif sign == "]" and header:
            table = keys()
            if header == 2:
                repeats[table] = repeats.get(table, -1) + 1
            if table[:1] in repeats:
                table = (table[0], repeats[table[:1]], *table[1:])
            record(table)
            header = 0
        elif sign == "{" and nests and nests[-1][0] == "[":
            array = nests[-1][1]
            repeats[array] = repeats.get(array, -1) + 1
            nests.append((sign, record((*array, repeats[array]))))
        elif sign in ("[", "{"):
            nests.append((sign, owner))
        elif sign in ("]", "}") and nests:
            nests.pop()
        elif sign == "\n" and not nests:
            in_value = False
        if sign:
            words = []
        line += token.group().count("\n")
    return places
