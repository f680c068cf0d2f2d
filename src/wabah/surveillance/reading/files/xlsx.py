"""The evidence in an xlsx file, found by searching its XML: a full parser would take ten times as long."""

import posixpath
import re
import zipfile
from xml.etree import ElementTree

from wabah.surveillance.reading.files.evidence import UNSAVED, Evidence, Merged, Position, kind_of_format

_BUILT_IN = {"9": "0%", "10": "0.00%", "17": "mmm-yy"}
_P = rb"(?:\w{1,20}:)?"  # the prefix of a namespace
_NAME = rb"([A-Za-z]{1,3})(\d{1,8})"
_MERGED = re.compile(rb"<" + _P + rb"""mergeCell\s+ref=["']""" + _NAME + b":" + _NAME)
_CELL = rb"<" + _P + rb"""c(?=\s)(?=[^<>]*?\sr=["']""" + _NAME + b")"
_VALUE = rb"(?:<" + _P + rb"v>([^<]*)<)?"
_FORMULA = rb"<" + _P + rb"f(?:\s[^<>]*?)?(?:/>|>[^<]*</" + _P + rb"f>)\s*"
_ERRORS = re.compile(_CELL + rb"""(?=[^<>]*?\st=["']e["'])[^<>]*>\s*(?:""" + _FORMULA + b")?" + _VALUE)
_FORMULAS = re.compile(_CELL + rb"([^<>]*)>\s*" + _FORMULA + _VALUE)


def column_number(letters: bytes) -> int:
    """Counted from 1."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[:8].upper()[::-1]))


def _position(letters: bytes, digits: bytes) -> Position:
    return max(int(digits) - 1, 0), column_number(letters) - 1


class Book:
    """Gathers the evidence of a workbook's sheets."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._members = archive, {name.lower(): name for name in archive.namelist()}
        book, links = self._elements("workbook.xml"), self._elements("workbook.xml.rels")
        targets = {each.get("Id"): posixpath.basename(each.get("Target", "")).lower() for each in links}
        self._names = {
            targets.get(link): each.get("name", "")
            for each in book
            for key, link in each.attrib.items()
            if key.endswith("}id") and _tag(each) == "sheet"
        }
        self._stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book)
        self._styles = self._formats()
        self._found: dict[str, Evidence] = {}
        self._zeros: list[tuple[Evidence, Position]] = []

    def _elements(self, ending: str) -> list[ElementTree.Element]:
        name = next((name for low, name in self._members.items() if low.endswith(ending)), None)
        return list(ElementTree.fromstring(self._archive.read(name)).iter()) if name else []

    def _formats(self) -> dict[bytes, str]:
        """The kind of format of each style that has one."""
        elements = self._elements("styles.xml")
        lists = {_tag(each): list(each) for each in elements if _tag(each) in ("numFmts", "cellXfs")}
        codes = _BUILT_IN | {each.get("numFmtId", ""): each.get("formatCode", "") for each in lists.get("numFmts", ())}
        kinds = (kind_of_format(codes.get(each.get("numFmtId", ""), "")) for each in lists.get("cellXfs", ()))
        return {b"%d" % index: kind for index, kind in enumerate(kinds) if kind}

    def inspect(self, member: str, xml: bytes) -> None:
        evidence = self._found[self._names.get(posixpath.basename(member), "")] = Evidence()
        for first, top, last, bottom in _MERGED.findall(xml, max(xml.rfind(b"sheetData"), 0)):
            evidence.merged.append(Merged(*_position(first, top), int(bottom), column_number(last)))
        if self._styles:
            styled = _CELL + rb"""(?=[^<>]*?\ss=["'](%b)["'])[^<>]*(?<!/)>""" % b"|".join(self._styles)
            evidence.formats = {_position(*name): self._styles[style] for *name, style in re.findall(styled, xml)}
        if b't="e"' in xml or b"t='e'" in xml:
            errors = _ERRORS.findall(xml)
            evidence.texts = {_position(*name): text.decode(errors="replace") for *name, text in errors if text}
        for *name, attributes, value in _FORMULAS.findall(xml) if b"f>" in xml else ():
            if not value and b"str" not in attributes:  # else its result is an empty text
                evidence.texts[_position(*name)] = UNSAVED
            elif value == b"0":
                self._zeros.append((evidence, _position(*name)))
            elif value:
                self._stale = False

    def evidence(self) -> dict[str, Evidence]:
        """Programs that cannot compute formulas store 0 for every one, and ask that the book be computed on opening."""
        for evidence, position in self._zeros if self._stale else ():
            evidence.texts[position] = UNSAVED
        return self._found


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]
