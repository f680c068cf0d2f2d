"""Files of boundaries in every form, good and bad."""

import gzip
import json
import math
import random
from contextlib import suppress

import pytest
import shapefile
from boundary_files import collection, polygon, row_of, shapefile_parts, square, table, zipped
from generated_models import reworded

from wabah import WabahError
from wabah.base.files import Loaded
from wabah.base.messages import code_of
from wabah.surveillance import limits
from wabah.surveillance.geography import boundaries, load_boundaries, locate

RINGS = {"Ajung": square(0), "Panté": square(1)}
PARTS, TEXT = shapefile_parts(RINGS), row_of(*RINGS).content
SQUARE_KM = 11.12**2  # a tenth of a degree each way, on the equator
UTM = b'PROJCS["WGS_1984_UTM_Zone_49S",GEOGCS["GCS_WGS_1984",UNIT["Degree",0.0174]],UNIT["Meter",1.0]]'
FORMS = {
    "plain": TEXT,
    "marked": b"\xef\xbb\xbf" + TEXT,
    "utf-16": TEXT.decode().encode("utf-16"),
    "windows-1252": json.dumps(json.loads(TEXT), ensure_ascii=False).encode("cp1252"),
    "other capitals": TEXT.replace(b'"Feature"', b'"feature"', 1),
    "gzip": gzip.compress(TEXT),
    "zipped geojson": zipped({"a/b.geojson": TEXT}).content,
    "shapefile": zipped(PARTS).content,
    "no shx": zipped({name: PARTS[name] for name in ("batas.shp", "batas.dbf")}).content,
    "nested": zipped({f"a/b/{name.upper()}": own for name, own in PARTS.items()} | {"__MACOSX/._b.shp": b"x"}).content,
    "code page": zipped(shapefile_parts(RINGS, encoding="cp850") | {"batas.cpg": b"OEM 850"}).content,
    "unmarked code page": zipped(shapefile_parts(RINGS, encoding="cp1252")).content,
    "heights": zipped(shapefile_parts(RINGS, kind=shapefile.POLYGONZ)).content,
    "null shape": zipped(shapefile_parts({"Laut": None} | RINGS)).content,
    "layers": zipped(
        shapefile_parts({"Jember": square(0, side=2)}, "a")
        | shapefile_parts(RINGS, "lines", shapefile.POLYLINE)
        | PARTS
    ).content,
}


def areas(file, *places):
    return {place: shape.area / 1e6 for place, shape in locate(table(*places), file).shapes.places.items()}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_shapes(form):
    shapes = locate(table(*RINGS), Loaded("any name", FORMS[form])).shapes.places
    assert [shapes[place].area / 1e6 for place in RINGS] == pytest.approx([SQUARE_KM] * 2, rel=1e-3)
    assert shapes["Panté"].centroid.x - shapes["Ajung"].centroid.x == pytest.approx(11_120, rel=1e-3)


def test_a_deleted_record_does_not_shift_the_names():
    parts = shapefile_parts({"Lama": square(5, side=3)} | RINGS)
    parts["batas.dbf"] = parts["batas.dbf"].replace(b" Lama", b"*Lama")
    assert areas(zipped(parts), *RINGS) == pytest.approx(dict.fromkeys(RINGS, SQUARE_KM), rel=1e-3)


def test_awkward_geometries_keep_their_areas():
    a, b, c, d, _ = square(2)
    point = {"type": "Point", "coordinates": [110, 0]}
    file = collection(
        ({"name": "holed"}, polygon(square(0), square(0.25, 0.25, 0.5))),
        ({"name": "open"}, polygon(square(1)[:-1])),
        ({"name": "crossed"}, polygon([a, c, b, d, a])),
        ({"name": "islands"}, {"type": "MultiPolygon", "coordinates": [[square(3)], [square(5)], []]}),
        ({"name": "mixed"}, {"type": "GeometryCollection", "geometries": [point, polygon(square(4))]}),
        ({"name": "null"}, None),
        (None, 6),
    )
    shares = {"holed": 0.75, "open": 1, "crossed": 0.5, "islands": 2, "mixed": 1}
    assert areas(file, *shares, "null") == pytest.approx({k: v * SQUARE_KM for k, v in shares.items()}, rel=1e-3)
    assert list(map(code_of, load_boundaries(file).warnings)) == ["map.without_area"]


def test_degrees_narrow_with_the_latitude():
    found = areas(collection(({"name": "Oslo"}, polygon(square(0, 599.5)))), "Oslo")
    assert found["Oslo"] == pytest.approx(SQUARE_KM * math.cos(math.radians(60)), rel=1e-3)


def test_a_latitude_before_the_longitude_is_put_right():
    file = collection(*(({"name": name}, polygon([point[::-1] for point in ring])) for name, ring in RINGS.items()))
    found = locate(table(*RINGS), file)
    west, east = (shape.centroid for shape in found.shapes.places.values())
    assert (east.x - west.x, east.y - west.y) == pytest.approx((11_120, 0), abs=5)
    assert list(map(code_of, found.warnings)) == ["map.swapped"]


@pytest.mark.parametrize("prj", [{"batas.prj": UTM}, {}])
def test_a_projected_file_is_planar_and_has_a_scale_if_it_says_its_unit(prj):
    ring = [[430_000 + x, 9_220_000 + y] for x, y in [(0, 0), (0, 2000), (3000, 2000), (3000, 0), (0, 0)]]
    shapes = locate(table("Tugu"), zipped(shapefile_parts({"Tugu": ring}) | prj)).shapes
    assert (shapes.places["Tugu"].area, shapes.in_metres) == (6e6, bool(prj))


BAD = [
    (b"", "not a file of boundaries"),
    (b"place,cases\nA,1\n", "not a file of boundaries"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a file of boundaries"),
    (b'{"features": 3}', "not a file of boundaries"),
    (b"[1, 2]", "not a file of boundaries"),
    (b"[" * 200_000, "not a file of boundaries"),
    (TEXT[:150], "not valid JSON at line 1"),
    (b'{"type": "Topology", "objects": {}}', "TopoJSON"),
    (b'<?xml version="1.0"?><kml></kml>', "KML"),
    (b"Rar!\x1a\x07\0", "RAR"),
    (zipped({"doc.kml": b"<kml/>"}).content, "KMZ"),
    (zipped({"read me.txt": b""}).content, "no .shp"),
    (PARTS["batas.shp"], "only one part of a shapefile"),
    (zipped({"batas.shp": PARTS["batas.shp"]}).content, r"lacks the shapefile's \.dbf"),
    (zipped(PARTS).content[:-40], "damaged"),
    (gzip.compress(TEXT)[:-20], "damaged"),
    (zipped(PARTS | {"batas.shp": PARTS["batas.shp"][:-30]}).content, "damaged"),
    (zipped(PARTS | {"batas.dbf": shapefile_parts({"Ajung": square(0)})["batas.dbf"]}).content, "damaged"),
    (collection(({"name": "A"}, {"type": "Point", "coordinates": [110, 0]})).content, "no polygons"),
    (collection().content, "no polygons"),
    (collection(({}, 0)).content, "no names"),
    (json.dumps(polygon(square(0))).encode(), "no names"),
    (TEXT.replace(b"110.1", b"NaN", 1), "finite numbers"),
    (TEXT.replace(b"110.1", b"1e999", 1), "finite numbers"),
    (TEXT.replace(b"110.1", b"null", 1), "finite numbers"),
    (collection(({"name": "A"}, {"type": "Polygon", "coordinates": square(0)})).content, "finite numbers"),
    (collection(({"name": "A"}, polygon([{"x": 1}] * 4))).content, "finite numbers"),
]


@pytest.mark.parametrize(("content", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_a_bad_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(WabahError, match=f"odd.bin.* {cause}"):
        load_boundaries(Loaded("odd.bin", content))


@pytest.mark.parametrize("form", ["gzip", "zipped geojson", "shapefile"])
@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [("MAX_BOUNDARY_UNPACKED", 200, "unpacks to"), ("MAX_SHAPES", 1, "1 shapes"), ("MAX_VERTICES", 9, "9 points")],
)
def test_a_file_past_a_limit_is_refused_before_it_is_parsed(monkeypatch, form, limit, value, words):
    monkeypatch.setattr(limits, limit, value)
    monkeypatch.delattr(json, "loads")
    monkeypatch.delattr(shapefile, "Reader")
    with pytest.raises(WabahError, match=words):
        load_boundaries(Loaded("big", FORMS[form]))


def test_a_file_too_large_on_disk_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "big.geojson").write_bytes(TEXT)
    monkeypatch.setattr(boundaries, "MAX_BOUNDARY_BYTES", 100)
    with pytest.raises(WabahError, match=r"0\.0001 MB"):
        load_boundaries(path)


def test_a_mutated_file_is_read_or_refused():
    rng, outcomes = random.Random(0), 0

    def flipped(content):
        at = rng.randrange(len(content))
        return content[:at] + bytes([rng.choice([0, 255, rng.randrange(256)])]) + content[at + 1 :]

    files = [FORMS["shapefile"][:-3] + b"\x7f\0\0", zipped({"x": b""}).content.replace(b"x", b"\0")]
    for _ in range(40):
        part = rng.choice(list(PARTS))
        files += [reworded(rng, TEXT.decode()).encode(), zipped(PARTS | {part: flipped(PARTS[part])}).content]
        files += [flipped(FORMS["shapefile"]), flipped(FORMS["gzip"])]
    for content in files:
        with suppress(WabahError):
            shapes = locate(table(*RINGS), Loaded("odd.bin", content)).shapes
            assert shapes is None or all(shape.is_valid for shape in shapes.places.values())
            outcomes += 1
    assert 0 < outcomes < len(files)
