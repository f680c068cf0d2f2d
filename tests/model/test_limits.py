"""Past a limit comes a refusal that names it, and at the limit a model loads. One process tries them all, with its
memory capped where the system can, so that a missing limit fails here and harms nothing else."""

import json
import subprocess
import sys

import pytest

CHILD = """
import json, pathlib, wabah
try:
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
except (ImportError, ValueError):
    pass
said = {}
for path in pathlib.Path().glob("*.toml"):
    try:
        model = wabah.load(path)
        said[path.stem] = "loads" if model.rates() and model.with_values(I=2).text else ""
    except wabah.WabahError as error:
        said[path.stem] = str(error)
print(json.dumps(said))
"""


def model(top="", rate="I", **sections):
    lines = {"compartments": "I = 1\n", "transitions": f'end = "I -> : {rate}"\n'}
    body = "".join(f"[{name}]\n{lines.get(name, '')}{sections.get(name, '')}\n" for name in {**lines, **sections})
    return f"{top}\n{body}"


def rows(line, count):
    return "".join(f"{line.format(i=i, next=i + 1)}\n" for i in range(count))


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
    "points": (model(parameters='p = { file = "long.csv" }'), "limit of 200,000"),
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
}


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (text, _) in CASES.items():
        (folder / f"{name}.toml").write_text(text)
    (folder / "long.csv").write_text("1,1\n" * 200_200)
    done = subprocess.run([sys.executable, "-c", CHILD], cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", CASES)
def test_a_limit(said, name):
    assert CASES[name][1] in said[name]
