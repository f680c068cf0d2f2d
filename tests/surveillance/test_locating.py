"""Places are joined to their own shapes, or to none."""

import csv
import random
import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace

import pytest
from boundary_files import collection, row_of, table

from wabah import WabahError
from wabah.base.messages import code_of
from wabah.surveillance.geography import forget, load_boundaries, locate, remember
from wabah.surveillance.reading.read import case_data

TOWNS = collection(
    *(
        ({"KECAMATAN": name, "KABKOT": parent, "OBJECTID": 10 * start + at}, start + at)
        for parent, start, names in [
            ("Kota Semarang", 0, ["Tugu", "Mijen", "Genuk", "Gajahmungkur", "Ngaliyan"]),
            ("Demak", 40, ["Tugu", "Mijen", "Sayung", "Bonang"]),
        ]
        for at, name in enumerate(names)
    )
)


def joined(file, places, key, **match):
    return {place: own[key] for place, own in locate(table(*places), file, match).matched.items()}


def codes(location):
    return list(map(code_of, location.warnings))


def offered(location):
    """The corrections that the warnings say to type."""
    return [pair for warning in location.warnings for pair in re.findall(r'--match "([^="]+)=([^"]*)" for', warning)]


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("KEC. GAJAH MUNGKUR", "Gajahmungkur"),
        ("Kel.Muja-muju", "Muja Muju"),
        ("DKI Jakarta", "Daerah Khusus Ibukota Jakarta"),
        ("Prov. D.I. Yogyakarta", "Daerah Istimewa Yogyakarta"),
        ("NTB", "NUSA TENGGARA BARAT"),
        ("Kep. Riau", "Kepulauan Riau"),
        ("Jabar", "Provinsi Jawa Barat"),
        ("Ilir Barat I", "Ilir Barat Satu"),
        ("Kota Baru", "Kabupaten Kotabaru"),
        ("Kab. Kotabaru", "Kota Baru"),
        ("Kec. Kota Agung", "Kota Agung"),
        ("Jakarta Timur", "Kota Administrasi Jakarta Timur"),
        ("Bogor (Kota)", "Kota Bogor"),
        ("01. Tugu", "Tugu"),
    ],
)
def test_spellings_of_one_name(written, name):
    assert joined(row_of("Riau", name, "Ilir Barat II"), [written], "name") == {written: name}


def test_the_set_of_names_finds_the_district():
    assert set(joined(TOWNS, ["Tugu", "Mijen", "Genuk"], "KABKOT").values()) == {"Kota Semarang"}
    assert joined(TOWNS, ["Tugu", "Mijen", "Sayung"], "OBJECTID") == {"Tugu": 400, "Mijen": 401, "Sayung": 402}
    assert len(locate(table("Tugu", "Mijen", "Sayung"), TOWNS).shapes.others) == 1


def test_names_that_fit_two_districts_wait_for_one_correction():
    found = locate(table("Tugu", "Mijen"), TOWNS)
    assert (found.unmatched, codes(found)) == (["Tugu", "Mijen"], ["map.tied"] * 2)
    place, shape = offered(found)[1]
    assert joined(TOWNS, ["Tugu", "Mijen"], "KABKOT", **{place: shape}) == {"Tugu": "Demak", "Mijen": "Demak"}


def test_a_lone_name_far_from_the_rest_is_not_joined():
    found = locate(table("Tugu", "Mijen", "Genuk", "Ngaliyan", "Sayung"), TOWNS)
    assert (found.unmatched, codes(found)) == (["Sayung"], ["map.far"])
    bare = collection(*(({"name": name}, at) for name, at in zip("ABCDEF", [0, 1, 2, 50, 51, 52], strict=True)))
    assert locate(table(*"ABCE"), bare).unmatched == ["E"]


def test_an_island_is_joined_if_the_file_is_the_tables_own():
    file = collection(*(({"name": name}, at) for name, at in zip("ABCDE", [0, 1, 2, 3, 50], strict=True)))
    assert locate(table(*"ABCDE"), file).unmatched == []


def test_a_parent_in_brackets_chooses_among_namesakes():
    places = ["Tugu (Demak)", "Tugu (Kota Semarang)", "Genuk (Demak)"]
    assert joined(TOWNS, places, "OBJECTID") == {"Tugu (Demak)": 400, "Tugu (Kota Semarang)": 0}


def test_a_near_spelling_is_only_suggested():
    found = locate(table("Tugu", "Genuk", "Ngalian"), TOWNS)
    assert (found.unmatched, offered(found)) == (["Ngalian"], [("Ngalian", "KECAMATAN:Ngaliyan")])


def test_two_places_do_not_share_a_shape_in_silence():
    found = locate(table("Genuk", "Kec. Genuk", "Tugu", "Ngaliyan"), TOWNS)
    assert found.unmatched == ["Genuk", "Kec. Genuk"]
    told = locate(table("Genuk", "Bangetayu"), TOWNS, {"Genuk": "Genuk", "Bangetayu": "Genuk"})
    assert codes(told) == ["map.told_to_share"]


@pytest.mark.parametrize(
    "twins",
    [
        [{"name": "Kabupaten Bogor"}, {"name": "Kota Bogor"}],
        [{"name": "Bogor"}, {"name": "Kota Bogor"}],
        [{"name": "Bogor", "TYPE_2": "Kabupaten"}, {"name": "Bogor", "TYPE_2": "Kota"}],
        [{"name": "Bogor", "pcode": "ID3201"}, {"name": "Bogor", "pcode": "ID3271"}],
    ],
)
def test_a_kabupaten_and_a_kota_of_one_name(twins):
    file = collection(*((own | {"fid": at}, at) for at, own in enumerate(twins)))
    assert joined(file, ["KOTA BOGOR", "Kab. Bogor"], "fid") == {"KOTA BOGOR": 1, "Kab. Bogor": 0}
    assert joined(file, ["Kota Bogor", "Bogor"], "fid") == {"Kota Bogor": 1, "Bogor": 0}
    assert codes(locate(table("Bogor"), file)) == ["map.ambiguous"]


def test_a_kota_is_not_drawn_as_its_kabupaten():
    assert codes(locate(table("Kota Bogor"), row_of("Kabupaten Bogor", "Kota Depok"))) == ["map.other_kind"]
    assert locate(table("Bogor", "Depok"), row_of("Bogor", "Bogor", "Depok")).unmatched == ["Bogor"]
    assert codes(locate(table("Kota Bogor"), row_of("Bogor", "Depok"))) == ["map.kind_unchecked"]


def test_several_features_make_one_place():
    villages = [("Tugu", "a"), ("Tugu", "b"), ("Genuk", "c"), ("Genuk", "d"), ("Genuk", "e")]
    file = collection(*(({"kec": parent, "desa": name}, at) for at, (parent, name) in enumerate(villages)))
    found = locate(table("Tugu", "Genuk"), file)
    assert (found.matched, found.warnings) == ({"Tugu": {"kec": "Tugu"}, "Genuk": {"kec": "Genuk"}}, ())
    assert found.shapes.places["Genuk"].area / found.shapes.places["Tugu"].area == pytest.approx(1.5)
    pieces = locate(table("A", "B"), row_of("A", "B", "A"))
    assert (pieces.unmatched, codes(pieces)) == ([], ["map.pieces"])


def test_names_that_every_district_repeats_are_not_taken_for_pieces():
    names = [(name, f"33.{district:02}.{at:02}") for district in (1, 2, 3) for at, name in enumerate("ABC", 1)]
    features = [({"name": name, "code": code}, at) for at, (name, code) in enumerate([*names, ("D", "33.03.04")])]
    assert joined(collection(*features), "ABD", "code") == {"A": "33.03.01", "B": "33.03.02", "D": "33.03.04"}


def test_an_aggregate_is_neither_matched_nor_unmatched():
    found = locate(table("A", "B", "Total", contains={"Total": "all"}), row_of("A", "B", "Total"))
    assert (list(found.matched), found.unmatched) == (["A", "B"], [])


def test_corrections():
    places = ["Genuk", "Ngaliyan", "Barat", "Tugu"]
    assert joined(TOWNS, places, "OBJECTID", barat="Gajah Mungkur", Tugu="") == {"Genuk": 2, "Ngaliyan": 4, "Barat": 3}
    assert joined(TOWNS, places, "OBJECTID", Barat="objectid:1")["Barat"] == 1
    for match, words in [
        ({"Barrat": "Tugu"}, "Did you mean.*Barat"),
        ({"Barat": "Sayun"}, "no shape.*Sayung"),
        ({"Barat": "Mijen"}, "Several shapes.*Demak"),
        ({"Barat": "#99"}, "no shape"),
    ]:
        with pytest.raises(WabahError, match=words):
            locate(table(*places), TOWNS, match)


def test_what_is_remembered_serves_the_table_that_it_fits(home):
    places, other = table("Genuk", "Ngaliyan", "Tugu", "Barat"), table("A", "B", "C")
    given = locate(places, TOWNS, {"Barat": "Gajahmungkur"})
    assert (locate(places).boundaries, list(home.iterdir())) == (None, [])
    assert str(home) in remember(given).notes[-1]
    assert remember(given).notes == given.notes
    remember(locate(other, row_of(*"ABC")))
    assert locate(places).matched == given.matched
    assert list(locate(other).matched) == ["A", "B", "C"]
    assert locate(table("Tugu", "Mijen", "Sayung", "Bonang", "Barat")).unmatched == ["Barat"]
    assert locate(table("Genuk", "X", "Y", "Z")).boundaries is locate(places, "none").boundaries is None
    assert "2 files" in forget()
    assert locate(places).boundaries is None


@pytest.mark.parametrize(("suffix", "content"), [("copy", None), ("copy", b"{"), ("json", b"[1]"), ("json", b"\xff")])
def test_damage_to_what_is_remembered_is_a_warning_and_can_be_mended(home, suffix, content):
    places, file = table(*"ABC"), row_of(*"ABC")
    remember(locate(places, file))
    (path,) = home.rglob(f"*.{suffix}")
    path.unlink() if content is None else path.write_bytes(content)
    assert (locate(places).boundaries, codes(locate(places))) == (None, ["map.memory_damaged"])
    remember(locate(places, file))
    assert (locate(places).unmatched, locate(places).warnings) == ([], ())


def test_a_home_that_cannot_be_written_is_a_warning(home, monkeypatch):
    (home / "file").touch()
    monkeypatch.setenv("WABAH_HOME", str(home / "file"))
    assert codes(remember(locate(table(*"AB"), row_of(*"AB")))) == ["map.not_remembered"]


def test_shapely_is_not_loaded_without_boundaries():
    script = (
        "import sys, wabah; from wabah.base.files import Loaded;"
        "wabah.map(Loaded('a.csv', b'place,period,cases\\nA,2024,1\\nB,2024,2'))._repr_html_();"
        "sys.exit('shapely' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.fixture(scope="module")
def national(shared_data):
    files = {path.name.split(".")[0]: path for path in (shared_data / "geo").glob("*.geojson*")}
    return {name: load_boundaries(path) for name, path in files.items()}


@pytest.fixture(scope="module")
def districts(shared_data):
    with (shared_data / "geo" / "districts.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stripped(boundaries, *keys):
    """With these properties alone, and the code as a measure, which matching does not read."""
    (layer,) = boundaries.layers
    properties = [{key: own[key] for key in keys} | {"luas": own["code"]} for own in layer.properties]
    return replace(boundaries, layers=(replace(layer, properties=properties),))


@pytest.mark.parametrize(
    ("cases", "file", "keys", "count", "prefix"),
    [
        ("surveillance/DataDBD_2024.xlsx", "subdistricts", ["name", "code"], 16, "33.74."),
        ("surveillance/DataDBD_2024.xlsx", "subdistricts", ["name"], 16, "33.74."),
        ("surveillance/jabar_kasus.csv", "districts", ["name", "kind"], 27, "32."),
        ("surveillance/jabar_kasus.csv", "districts", ["name", "code"], 27, "32."),
        ("surveillance/provinsi_2023.csv", "provinces", ["name", "code"], 38, ""),
        ("panels/yogyakarta_villages.csv", "yogyakarta_villages", ["name", "code"], 45, "34.71."),
    ],
)
def test_real_tables(shared_data, national, cases, file, keys, count, prefix):
    found = locate(case_data([shared_data / cases], {}), stripped(national[file], *keys))
    assert len({own["luas"] for own in found.matched.values() if own["luas"].startswith(prefix)}) == count
    assert found.unmatched == []
    assert set(codes(found)) <= ({"map.by_neighbours"} if keys == ["name"] else set())


@pytest.mark.parametrize(("keys", "least"), [(["name", "code"], 0.999), (["name"], 0.98)])
def test_no_district_gets_a_subdistrict_of_another(national, keys, least):
    file, members, chance = stripped(national["subdistricts"], *keys), defaultdict(dict), random.Random(1)
    for own in national["subdistricts"].layers[0].properties:
        members[own["code"][:5]][own["name"]] = own["code"]
    right = asked = 0
    for truth in list(members.values())[:: 1 if "code" in keys else 4]:  # by names alone, each takes long
        for places in (list(truth), chance.sample(list(truth), min(len(truth), chance.randint(2, 6)))):
            found = joined(file, places, "luas")
            assert found.items() <= truth.items()
            right, asked = right + len(found), asked + len(places)
    assert len(members) == 514
    assert right >= least * asked


@pytest.mark.parametrize(
    ("column", "keys", "count"),
    [
        ("full_name", ["name", "kind"], 514),
        ("full_name", ["name", "bps_code"], 514),
        ("full_name", ["name"], 514 - 2 * 26),
        ("code", ["code", "bps_code"], 514),
        ("bps_code", ["code", "bps_code"], 514),
        ("bps_code", ["name", "code"], 0),
    ],
)
def test_all_districts_at_once(national, districts, column, keys, count):
    truth = {row[column]: row["code"] for row in districts}
    found = joined(stripped(national["districts"], *keys), truth, "luas")
    assert found.items() <= truth.items()
    assert len(found) == count


@pytest.mark.parametrize("column", ["code", "bps_code"])
def test_codes_without_dots_are_never_read_in_the_other_system(national, districts, column):
    provinces, undecided = defaultdict(dict), 0
    for row in districts:
        provinces[row["province_code"]][row[column].replace(".", "")] = row["code"]
    for truth in provinces.values():
        found = locate(table(*truth), national["districts"])
        assert {place: own["code"] for place, own in found.matched.items()}.items() <= truth.items()
        if found.unmatched:
            undecided += 1
            place, shape = next(pair for pair in offered(found) if pair[1].startswith(f"{column}:"))
            assert joined(national["districts"], truth, "code", **{place: shape}) == truth
    assert 0 < undecided < len(provinces)


def test_names_that_a_remembered_national_file_has_by_chance_get_no_map(shared_data, national):
    semarang = case_data([shared_data / "surveillance" / "DataDBD_2024.xlsx"], {})
    remember(locate(semarang, national["subdistricts"]))
    villages = [own["name"] for own in national["yogyakarta_villages"].layers[0].properties]
    for places in (villages, ["Utara", "Selatan", "Timur", "Barat"], ["Sukorejo", "Karanganyar", "Tegalrejo", "Bener"]):
        assert locate(table(*places)).boundaries is None
    assert len(locate(table("Ajung", "Ambulu", "Arjasa", "Balung")).matched) == 4
