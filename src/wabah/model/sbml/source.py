"""An SBML file, screened before libsbml sees it, and the problems found in it."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

import libsbml

from wabah.base.files import decode, read_bytes
from wabah.base.messages import Message
from wabah.model.limits import MAX_BYTES, MAX_ERRORS
from wabah.model.problems import Mistake, ModelError, Problem

ANNOTATION = "urn:wabah:model:1"
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
# libsbml recurses into elements, and into each further term of a sum or product, so either could overflow its stack.
MAX_DEPTH = 300
MAX_HEIGHT = 3_000


def read_source(path: Path) -> "SbmlSource":
    content = read_bytes(path, MAX_BYTES)
    if declared := re.match(rb"<\?xml[^>]*encoding\s*=\s*[\"']((?!utf)[\w-]+)", content, re.I):
        with suppress(LookupError, ValueError):
            content = content.decode(declared[1].decode()).encode()
    return SbmlSource(decode(content, str(path))[0], str(path))


def unsupported(feature: str, mend: str = "") -> Mistake:
    return Mistake(Message("sbml.unsupported", feature=feature), mend)


class SbmlSource:
    """``model`` is libsbml's, and ``annotation`` the line and the text of our own annotation, if there is one."""

    def __init__(self, text: str, file: str) -> None:
        self.file, self._lines = file, text.split("\n")
        self.problems: list[Problem] = []
        self.annotation: tuple[int, list[str]] | None = None
        declaration = re.match(r"\s*<\?xml\s[^>]*\?>|", text)
        assert declaration is not None
        text = DECLARATION + "\n" * declaration[0].count("\n") + text[declaration.end() :]
        self._screen(text)
        self._document = libsbml.readSBMLFromString(text)  # owns all the elements
        self.model = self._document.getModel()
        for index in range(self._document.getNumErrors()):
            error = self._document.getError(index)
            if (error.isError() or error.isFatal()) and error.getErrorId() != libsbml.RequiredPackagePresent:
                detail = error.getMessage().strip().rpartition("\n")[2].strip()
                reason = f"{error.getShortMessage().rstrip('.')}. {detail}"
                self.complain(error, Mistake(Message("sbml.invalid", reason=reason)))
        if self.model is None and not self.problems:
            self.complain(None, Mistake(Message("sbml.no_model")))
        if self.model is None or len(self.problems) > self._packages:
            self.fail()

    def complain(self, where: Any, mistake: Mistake) -> None:
        """Record a mistake at a line, or at that of anything of libsbml's."""
        line = where if where is None or isinstance(where, int) else where.getLine()
        known = line is not None and 1 <= line <= len(self._lines)
        position = (line, self._lines[line - 1]) if known and line else (None, "")
        if (problem := Problem(mistake.cause, mistake.mend, *position)) not in self.problems:
            self.problems.append(problem)
        if len(self.problems) >= MAX_ERRORS:
            self.fail()

    def refuse(self, where: Any, feature: str, mend: str = "") -> None:
        self.complain(where, unsupported(feature, mend))

    def fail(self) -> NoReturn:
        raise ModelError(self.file, self.problems) from None

    def _screen(self, text: str) -> None:
        """Stop at what is not XML, not SBML or a danger to the parser. Nothing is expanded or fetched."""
        parser = expat.ParserCreate(namespace_separator=" ")
        heights = [0]  # of each open element, so far

        def doctype(*_: object) -> None:
            raise Mistake(Message("sbml.doctype"), Message("sbml.doctype_mend"))

        def start(tag: str, attributes: dict[str, str]) -> None:
            if len(heights) == 1:
                self._root(tag.rpartition(" ")[2], attributes, parser.CurrentLineNumber)
            if tag == f"{ANNOTATION} model":
                self.annotation = (parser.CurrentLineNumber, [])
                parser.CharacterDataHandler = self.annotation[1].append
            heights.append(0)
            if len(heights) > MAX_DEPTH:
                raise Mistake(Message("sbml.too_deep", limit=MAX_DEPTH))

        def end(tag: str) -> None:
            parser.CharacterDataHandler = None
            height = heights.pop()
            heights[-1] = max(heights[-1], height) + ("MathML " in tag and not tag.endswith(" math"))
            if height > MAX_HEIGHT:
                raise Mistake(Message("sbml.too_long", limit=MAX_HEIGHT))

        parser.StartDoctypeDeclHandler, parser.StartElementHandler, parser.EndElementHandler = doctype, start, end
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            self.complain(error.lineno, Mistake(Message("sbml.not_xml", reason=expat.ErrorString(error.code))))
            self.fail()
        except Mistake as mistake:
            self.complain(parser.CurrentLineNumber, mistake)
            self.fail()
        self._packages = len(self.problems)

    def _root(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if tag != "sbml":
            raise Mistake(Message("sbml.not_sbml", name=tag))
        if attributes.get("level", "").strip() == "1":
            raise unsupported(Message("sbml.level_1"), Message("sbml.level_1_mend"))
        for attribute, value in attributes.items():
            namespace, _, key = attribute.rpartition(" ")
            if key == "required" and value.strip() in ("true", "1"):
                package = re.search(r"/(\w+)/version\d+$", namespace)
                self.refuse(line, Message("sbml.package", name=package[1] if package else namespace))
