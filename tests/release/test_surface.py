"""Names, arguments, flags, routes and keys that users' scripts rely on."""

import csv
import io
import json

import pytest
from release import surface

import wabah
from wabah.app.cli import main


def test_the_surface_is_the_listed_one():
    promised, internal = surface.listed()
    found = surface.current(promised, internal)
    assert sorted(promised - found) == [], "These are promised to users, and are gone or changed."
    assert sorted(found - promised) == [], "These are new. The head of surface.txt says how to list them."


def paths(data, prefix=""):
    """``a.b`` for the key b of the object a, and ``a[].b`` for that of the objects in the list a."""
    if isinstance(data, dict):
        return {path for key, value in data.items() for path in (prefix + key, *paths(value, f"{prefix}{key}."))}
    items = data if isinstance(data, list) else []
    return {path for item in items for path in paths(item, f"{prefix.removesuffix('.')}[].")}


def promised_keys():
    lines = surface.LIST.with_name("keys.txt").read_text(encoding="utf-8").splitlines()
    return [line.split(": ") for line in lines if not line.startswith("#")]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"Ajung,{2020 + month // 12}-{month % 12 + 1:02},{20 + month % 7},," for month in range(52)]
    table = "\n".join(["place,period,cases,deaths,population", *rows])
    (tmp_path / "counts.csv").write_text(table, encoding="utf-8")
    (tmp_path / "draws.csv").write_text("gamma\n0.1\n0.12\n", encoding="utf-8")
    groups = 'strata = { age = ["young", "old"] }\n' + wabah.load("sir").text
    (tmp_path / "groups.toml").write_text(groups, encoding="utf-8")


@pytest.mark.parametrize(("line", "keys"), promised_keys(), ids=[line.split()[0] for line, _ in promised_keys()])
def test_an_output_has_its_keys(folder, capsys, line, keys):
    assert main(line.split()) == 0
    output = capsys.readouterr().out
    if "--json" in line:
        assert set(keys.split()) - paths(json.loads(output)) == set()
    else:
        assert next(csv.reader(io.StringIO(output)))[:5] == keys.split()
