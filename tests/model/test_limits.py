"""Past a limit comes a refusal that names it, and at the limit a model loads. One process tries them all, with its
memory capped where the system can, so that a missing limit fails here and harms nothing else."""

import gzip
import json
import os
import subprocess
import sys

import pytest
from boundary_files import row_of, zipped

CHILD = """
import json, pathlib, wabah
try:
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
except (ImportError, ValueError):
    pass
from wabah.engines.batches.draw_files import read_draws
from wabah.surveillance.geography import load_boundaries
from wabah.surveillance.reading.stated import load_layout

def load(path):
    model = wabah.load(path)
    return model.is_compact or (model.rates() and model.with_values(I=2).text)

readers = {"": load, ".layout": load_layout, ".map": load_boundaries, ".draws": lambda path: read_draws(path, ["a"])}
said = {}
for path in pathlib.Path("cases").iterdir():
    try:
        said[path.name] = "loads" if readers[path.suffix](path) else ""
    except wabah.WabahError as error:
        said[path.name] = str(error)
print(json.dumps(said))
"""


def model(top="", rate="I", **sections):
    lines = {"compartments": "I = 1\n", "transitions": f'end = "I -> : {rate}"\n'}
    body = "".join(f"[{name}]\n{lines.get(name, '')}{sections.get(name, '')}\n" for name in {**lines, **sections})
    return f"{top}\n{body}"


def rows(line, count):
    return "".join(f"{line.format(i=i, next=i + 1)}\n" for i in range(count))


def strata(*sizes, **parts):
    return model(strata="".join(f"s{at} = {list(range(size))}\n" for at, size in enumerate(sizes)), **parts)


def equation(factors, parameters=0):
    listed = rows("p{i} = 1", parameters)
    return f'compartments.I = 1\nequations.I = "-I * {" * ".join(factors)}"\n[parameters]\n{listed}'


def prior(length):
    return model(parameters=f'p = {{ value = 1, prior = "{"normal(0, 1)":{length}}" }}')


def layers(count):
    return zipped({f"{at}.geojson": row_of("A").content for at in range(count)}).content


STAGED = rows('e{i} = {{ value = "C{i} -> : C{i}", stages = 100 }}', 3)
OBSERVED = 'o = { prevalence = "I", by = ["s0", "s1"], noise = "poisson" }'
LAST_CELL = f"p = {{ by = {[f's{at}' for at in range(6)]}, values.1499.1499.1499.1499.1499.1499 = 1, default = 0 }}"
LAYOUT = '[[table]]\nheadings = [1]\ncolumns = { a = "cases" }\n'
CASES = {
    "size": ("#" * 10_000_001, "limit of 10 MB"),
    "keys": ("a=1\n" * 200_001, "limit of 200,000"),
    "items": (f"a = [{'1,' * 600_001}]", "limit of 600,000"),
    "brackets": (model("a = " + "[" * 50_000 + "]" * 50_000), "line 1: Lists, tables or the parts of a key"),
    "dots": (model("a." * 50_000 + "a = 1"), "limit of 20 levels"),
    "compartments": (model(compartments=rows("C{i} = 1", 2000)), "limit of 2,000"),
    "transitions": (model(transitions=rows("t{i} = 1", 10_000)), "limit of 10,000"),
    "parameters": (model(parameters=rows("p{i} = 1", 20_001)), "limit of 20,000"),
    "derived": (model(derived=rows("d{i} = 1", 10_001)), "limit of 10,000"),
    "events": (model() + "[[events]]\n" * 2001, "limit of 2,000"),
    "conditions": (model() + rows('[[events]]\nwhen = "I > {i}"\nset.I = 0', 201), "limit of 200."),
    "observations": (model(observations=rows("o{i} = 1", 201)), "limit of 200."),
    "scenarios": (model() + rows("[scenarios.s{i}]", 1001), "limit of 1,000"),
    "points": (model(parameters='p = { file = "../long.csv" }'), "limit of 200,000"),
    "characters": (model(derived=rows('d{i} = "' + "I+" * 400_000 + 'I"', 3)), "limit of 2,000,000"),
    "nesting": (model(rate="(" * 50 + "I" + ")" * 50), "more than 50 levels"),
    "name": (model(rate="a" * 201), "limit of 200"),
    "digits": (model(parameters="p = " + "1" * 5000), "line 9: The number"),
    "hexadecimal": (model(parameters="p = 0x" + "1" * 5000), "not a finite number"),
    "errors": (model(derived=rows('d{i} = "x{i}"', 60)), "Only the first 50"),
    "spaces": (model("a" + " " * 100_000 + "b"), "not valid TOML"),
    "quotes": (model("a = " + '"\\' * 100_000), "not valid TOML"),
    "most_compartments": (model(compartments=rows("C{i} = 1", 1999)), "loads"),
    "most_nesting": (model(rate="abs(" * 49 + "I" + ")" * 49), "loads"),
    "long_sum": (model(rate="+".join("I" * 10_000)), "loads"),
    "doubling": (model(rate="d0", derived=rows('d{i} = "d{next} + d{next}"', 1100) + 'd1100 = "I"'), "loads"),
    "strata": (strata(*[2] * 7), "line 8: [strata] has more entries than the limit of 6"),
    "most_strata": (strata(*[2] * 6), "loads"),
    "labels": (strata(20_001), "at most 20,000 labels"),
    "most_labels_and_series": (strata(20_000, 1, observations=OBSERVED), "loads"),
    "series": (strata(177, 113, observations=OBSERVED), "20,001 series, and the limit is 20,000"),
    "stages": (model(transitions='b = { value = "I -> : I", stages = 101 }'), "from 1 to 100"),
    "most_stages": (model(transitions='b = { value = "I -> : I", stages = 100 }'), "loads"),
    "cells": (strata(1000, 1001), "limit is 1,000,000"),
    "most_cells": (strata(1000, 1000), "loads"),
    "value": (strata(4473, rate="M @ I", parameters='M = { by = ["s0", "s0"], value = 1 }'), "limit is 20,000,000"),
    "position": (strata(*[1500] * 6, parameters=LAST_CELL), "limit is 20,000,000"),
    "all_cells": (strata(1000, 1000, transitions=rows('t{i} = "I -> : {i} * I"', 50)), "limit is 50,000,000"),
    "flows": (
        model(compartments=rows("C{i} = 1", 3), transitions=STAGED + 'all = "C0 + C1 + C2 -> : 1"'),
        "limit of 30,000",
    ),
    "prior": (prior(501), "500"),
    "longest_prior": (prior(500), "loads"),
    "terms": (equation([f"(p{at} + p{at + 1})" for at in range(19)], 20), "line 2: Multiplying out"),
    "coefficient": (equation(["1e-300"] * 1000), "more than 500,000 terms"),
    "size.layout": (LAYOUT.ljust(1_000_001, "#"), "limit of 1 MB"),
    "largest.layout": (LAYOUT.ljust(1_000_000, "#"), "loads"),
    "brackets.layout": ("a = " + "[" * 50_000, "limit of 20 levels"),
    "layers.map": (layers(101), "100 layers"),
    "most_layers.map": (layers(100), "loads"),
    "shapes.map": ("[" + '{"geometry":0},' * 100_001, "100,000 shapes"),
    "points.map": (gzip.compress(b"[" * 1_000_000) * 20 + gzip.compress(b"["), "20,000,000 points"),
    "lines.draws": ("a" + "\n" * 6_000_001, "6,000,000 lines"),
    "cells.draws": ("," * 30_000_001, "30,000,000 cells"),
}


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    (folder / "cases").mkdir()
    for name, (text, _) in CASES.items():
        (folder / "cases" / name).write_bytes(text.encode() if isinstance(text, str) else text)
    (folder / "long.csv").write_text("1,1\n" * 200_200)
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread's stack counts against the cap
    command = [sys.executable, "-c", CHILD]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", CASES)
def test_a_limit(said, name):
    assert CASES[name][1] in said[name]
