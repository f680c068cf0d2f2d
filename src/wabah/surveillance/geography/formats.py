"""The bytes of a file of boundaries to its layers. Sizes are checked before anything is unpacked or parsed."""

import codecs
import io
import json
import re
import struct
import warnings as python_warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.files import decode, is_mostly_utf8
from wabah.base.messages import Message
from wabah.surveillance.geography.boundaries import Layer, Unit
from wabah.surveillance.geography.polygons import Feature, layer_of, polygons_of
from wabah.surveillance.limits import BoundaryBudget
from wabah.surveillance.reading.files.archives import gunzipped, unpacked

_SHP = b"\x00\x00\x27\x0a"
_OTHER_FORMATS = {b"Rar!": "RAR", b"7z\xbc\xaf": "7z", b"SQLite format": "GeoPackage", b"%PDF": "PDF"}
_OTHER_MEMBERS = {".kml": "KMZ", ".gdbtable": "File Geodatabase", ".gpkg": "GeoPackage"}
_VERTEX_BYTES = {5: 16, 15: 24, 25: 16}  # at least, by the shapefile's type: Polygon, PolygonZ and PolygonM
_IN_METRES = re.compile(r"EPSG\D*(32[67]\d\d|238\d\d|94[6-9]\d)\b")  # UTM, and Indonesia's own zones
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, NotImplementedError, ValueError)


def read_layers(file: str, content: bytes, warnings: list[str]) -> list[Layer]:
    budget = BoundaryBudget(file)
    try:
        if content.startswith(b"PK"):
            layers = list(_zipped(file, content, budget, warnings))
        else:
            if content.startswith(b"\x1f\x8b"):
                content = _whole(partial(gunzipped, content), budget)
            layers = [_geojson(file, content, budget, warnings)]
    except _DAMAGE:
        raise WabahError(Message("map.damaged", file=file)) from None
    if not (layers := [layer for layer in layers if layer.properties]):
        raise WabahError(Message("map.no_polygons", file=file))
    if not any(any(layer.properties) for layer in layers):
        raise WabahError(Message("map.no_properties", file=file))
    return layers


def _whole(pieces: Callable[[], Iterable[bytes]], budget: BoundaryBudget) -> bytes:
    """Measured first, so that what is too large is never held."""
    for piece in pieces():
        budget.spend(size=len(piece))
    return b"".join(pieces())


def _geojson(file: str, content: bytes, budget: BoundaryBudget, warnings: list[str]) -> Layer:
    text = _json_text(file, content)
    budget.spend(layers=1, shapes=text.count('"geometry"'), vertices=text.count("["))

    def with_polygons(node: dict[str, Any]) -> dict[str, Any]:
        """As each feature is parsed, since lists of numbers take ten times the memory."""
        if _is_feature(node):
            node["geometry"] = polygons_of(file, node["geometry"])
        return node

    try:
        document = json.loads(text, object_hook=with_polygons, strict=False)
    except json.JSONDecodeError as error:
        raise WabahError(Message("map.bad_json", file=file, line=error.lineno, column=error.colno)) from None
    except (RecursionError, ValueError):
        raise WabahError(Message("map.not_boundaries", file=file)) from None
    top = document if isinstance(document, dict) else {"features": document}
    if top.get("type") == "Topology" or "spatialReference" in top:
        raise WabahError(Message("map.other_format", file=file, format="TopoJSON" if "type" in top else "Esri JSON"))
    listed = [top] if top.get("type") == "Feature" else top.get("features")
    if not isinstance(listed, list):
        raise WabahError(Message("map.no_properties" if "coordinates" in top else "map.not_boundaries", file=file))
    if not all(isinstance(each, dict) for each in listed):
        raise WabahError(Message("map.not_boundaries", file=file))
    unit: Unit = "metre" if _IN_METRES.search(str(top.get("crs"))) else ""
    features = [(_properties(each), each.get("geometry") if _is_feature(each) else None) for each in listed]
    return layer_of(file, features, unit, warnings)


def _is_feature(node: dict[str, Any]) -> bool:
    return "geometry" in node and ("properties" in node or node.get("type") == "Feature")


def _json_text(file: str, content: bytes) -> str:
    if content.startswith(_SHP):
        raise WabahError(Message("map.bare_shp", file=file))
    for start, name in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise WabahError(Message("map.other_format", file=file, format=name))
    try:
        text = decode(content, file)[0].rstrip("\x1a").lstrip("\ufeff")
    except WabahError:
        if content.lstrip(codecs.BOM_UTF8 + b" \r\n").startswith(b"{"):
            raise
        raise WabahError(Message("map.not_boundaries", file=file)) from None
    if "<kml" in text[:2000]:
        raise WabahError(Message("map.other_format", file=file, format="KML"))
    if not re.match(r"\s*[{\[]", text):
        raise WabahError(Message("map.not_boundaries", file=file))
    return text


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    own = feature.get("properties")
    return own if isinstance(own, dict) and own else {"id": feature["id"]} if "id" in feature else {}


def _zipped(file: str, content: bytes, budget: BoundaryBudget, warnings: list[str]) -> Iterator[Layer]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {PurePosixPath(each.filename.replace("\\", "/").lower()): each for each in archive.infolist()}
    members = {
        path: each for path, each in members.items() if path.name and not (each.is_dir() or path.name.startswith("._"))
    }
    if any(each.flag_bits & 1 for each in members.values()):
        raise WabahError(Message("map.encrypted", file=file))
    read = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".geojson", ".json")
    BoundaryBudget(file).spend(size=sum(each.file_size for path, each in members.items() if path.suffix in read))

    def part(path: PurePosixPath) -> bytes:
        return _whole(lambda: unpacked(archive, members[path]), budget) if path in members else b""

    if shapefiles := [path for path in members if path.suffix == ".shp"]:
        if not (named := [path for path in shapefiles if path.with_suffix(".dbf") in members]):
            raise WabahError(Message("map.no_dbf", file=file))
        for path in named:
            parts = {suffix: part(path.with_suffix(suffix)) for suffix in read[:5]}
            features = _shapefile(file, parts, budget)
            yield layer_of(PurePosixPath(members[path].filename).name, features, _unit(parts[".prj"]), warnings)
    elif texts := [p for p in members if p.suffix == ".geojson"] or [p for p in members if p.suffix == ".json"]:
        yield from (_geojson(path.name, part(path), budget, warnings) for path in texts)
    elif others := [_OTHER_MEMBERS[path.suffix] for path in members if path.suffix in _OTHER_MEMBERS]:
        raise WabahError(Message("map.other_format", file=file, format=others[0]))
    else:
        raise WabahError(Message("map.no_shp", file=file))


def _shapefile(file: str, parts: dict[str, bytes], budget: BoundaryBudget) -> list[Feature]:
    import shapefile

    shp, dbf = parts[".shp"], parts[".dbf"]
    (words,), (kind,) = struct.unpack_from(">i", shp, 24), struct.unpack_from("<i", shp, 32)
    if not shp.startswith(_SHP) or 2 * words > len(shp):
        raise EOFError
    budget.spend(layers=1)
    if kind not in _VERTEX_BYTES:
        return []
    (count,) = struct.unpack_from("<I", dbf, 4)
    budget.spend(shapes=count, vertices=len(shp) // _VERTEX_BYTES[kind])
    streams = {suffix[1:]: io.BytesIO(parts[suffix]) for suffix in (".shp", ".shx", ".dbf") if parts[suffix]}
    shapefile.VERBOSE = False
    try:
        with python_warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(**streams, encoding=_encoding(parts[".cpg"], dbf), encodingErrors="replace")
            # By number, since iterating skips a deleted record and would give each later shape its neighbour's name.
            records = (reader.record(number) for number in range(count))
            return [
                (record.as_dict(), polygons_of(file, shape.__geo_interface__ if shape.points else None))
                for record, shape in zip(records, reader.iterShapes(), strict=True)
                if record is not None
            ]
    except WabahError:
        raise
    except Exception as error:  # pyshp meets damage with errors of every kind
        raise EOFError from error


def _encoding(cpg: bytes, dbf: bytes) -> str:
    """The one that the .cpg file names, as ArcGIS or QGIS writes it; else UTF-8 or Windows-1252."""
    name = re.sub(r"^(ansi|oem)\s*", "", cpg[:40].decode("utf-8-sig", "ignore").strip().lower())
    name = re.sub(r"^8859-?", "iso8859-", name)
    try:
        b"a".decode(name := f"cp{name}" if name.isdigit() else name, "replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        records = dbf[struct.unpack_from("<H", dbf, 8)[0] :]
        return "utf-8" if is_mostly_utf8(records) else "cp1252"


def _unit(prj: bytes) -> Unit:
    """Web Mercator's metres are no metres on the ground."""
    text = prj[:10_000].decode("ascii", "ignore").lower()
    true_to_scale = "projc" in text and not re.search("pseudo|auxiliary|web_mercator", text)
    return "metre" if true_to_scale and re.search(r'unit\["met(er|re)', text) else ""
