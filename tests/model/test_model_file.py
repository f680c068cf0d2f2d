import dataclasses
import pickle
import random
import re

import pytest

import wabah
from wabah.base.progress import Watcher, watching
from wabah.model.writer import to_toml

FULL = """\
name = "A 'full' model"
time_unit = "week"
infected = ["I"]
until = "2 * 26"

[compartments]
S = "N - 3"
I = { value = 3, label = "Sick", label_id = "Sakit" }
R = 0

[parameters]
N = 1000
"β" = "R0 * gamma"  # [not = a, key]
R0 = { value = 2, range = [1, 4], control = true }
gamma = 0.5
rain = { times = [0, 10], values = [1, 2], interpolation = "step", period = 20 }

[derived]
force = "β * rain * I / N"

[transitions]
infection = "S -> I: force * S"
recovery = "I -> R: gamma * I"

[[events]]
at = [
  3,
  4,
]
move = ["S -> R: 0.1"]

[[events]]
when = "I > 100"
set = { R0 = 0.8 }

[scenarios.mild]
R0 = 1.5
I = 1
"""


def problems(text):
    with pytest.raises(wabah.ModelError) as error:
        wabah.loads(text)
    return error.value.problems


def test_a_full_file():
    model = wabah.loads(FULL)
    assert dict(model.initial_state) == {"S": 997, "I": 3, "R": 0}
    assert (model.parameter_values["β"], model.until, model.cases, model.text) == (1, 52, ("infection",), FULL)


@pytest.mark.parametrize("model", [wabah.loads(FULL), *map(wabah.load, wabah.models())], ids=lambda model: model.name)
def test_a_model_survives_writing_and_pickling(model):
    assert wabah.loads(to_toml(model)) == model == pickle.loads(pickle.dumps(model))


def test_changes_make_a_new_model_whose_text_holds_them():
    model = wabah.loads(FULL)
    changed = wabah.loads(model.scenario("mild").with_values({"gamma": "1 / 4"}, N=50).text)
    assert (changed.parameter_values["β"], changed.initial_state["S"], changed.initial_state["I"]) == (0.375, 47, 1)
    assert model.parameter_values["β"] == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.until = 3
    with pytest.raises(TypeError):
        model.parameters["N"] = 3


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"gama": 1}, "Did you mean 'gamma'"),
        ({"force": 1}, "derived value"),
        ({"N": 1}, "initial count of 'S' is -2"),
        ({"gamma": "β"}, "circle"),
        ({"gamma": float("nan")}, "not a finite number"),
        ({"gamma": "0,2"}, "decimal comma"),
        ({"gamma": None}, "Expected a number"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(wabah.WabahError, match=message):
        wabah.loads(FULL).with_values(**values)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("time_unit", "timeunit", 2, "Did you mean 'time_unit'"),
        ('"week"', '"weeks"', 2, "not one of day, week, month, or year"),
        ('["I"]', '["J"]', 3, "not a compartment"),
        ('"2 * 26"', "0", 4, "above zero"),
        ('"N - 3"', '"N - I"', 7, "only numbers and parameters"),
        ('"N - 3"', "N - 3", 7, 'Write: S = "N - 3"'),
        ("label_id", "labelid", 8, "Did you mean 'label_id'"),
        ("R = 0", "R = -1", 9, "cannot be negative"),
        ("R = 0", "R = true", 9, "Expected a number"),
        ("R = 0", 'R = 0\ninfected = ["I"]', 10, "Move it above"),
        ("N = 1000", "N = 1.000.000", 12, "more than one point"),
        ("N = 1000", "N = 1000\nt = 1", 13, "reserved"),
        ("N = 1000", "N = 1000\nN = 5", 13, "defined twice"),
        ("N = 1000", "N = 1000\nR = 5", 13, "already used"),
        ('"β" =', "β =", 13, 'Write: "β" ='),
        ("[1, 4]", "[4, 1]", 14, "lowest, highest"),
        ("gamma = 0.5", "gamma = 0,5", 15, "decimal comma: 0.5"),
        ("gamma = 0.5", "gamma = .5", 15, "gamma = 0.5"),
        ("gamma = 0.5", 'gamma = "1 / 0"', 15, "division by zero"),
        ("gamma = 0.5", 'gamma = "t"', 15, "Move this line to [derived]"),
        ("[0, 10]", "[10, 0]", 16, "must rise"),
        ("[1, 2]", "[1]", 16, "as many values as times"),
        ("rain * I / N", "rain * force", 19, "circle"),
        ("force * S", "forceS", 22, "force * S"),
        ("gamma * I", "gama * I", 23, "Did you mean 'gamma'"),
        ("gamma * I", "gamma * time", 23, "Write: t"),
        ('"I -> R: gamma * I"', "“I -> R: gamma * I”", 23, "curly quotes"),
        ("  4,", "  -4,", 26, "Times start at 0"),
        ("R: 0.1", "R: 10", 30, "from 0 to 1"),
        ("S -> R: 0.1", "2 S -> R: 0.1", 30, "not a move"),
        ('"I > 100"', '"I"', 33, "needs a condition"),
        ('"I > 100"', '"t == 5"', 33, "Use 'at'"),
        ('"I > 100"', '"I > 100"\nat = 3', 32, "exactly one of"),
        ("R0 = 0.8", "RO = 0.8", 34, "neither a parameter nor a compartment"),
        ("R0 = 1.5", "r0 = 1.5", 37, "Did you mean 'R0'"),
        ("I = 1\n", "I = -1\n", 38, "cannot be negative"),
    ],
)
def test_one_mistake_gives_one_error_with_its_line(old, new, line, words):
    (problem,) = problems(FULL.replace(old, new, 1))
    assert problem.line == line
    assert words in f"{problem.cause} {problem.mend}"


def test_all_errors_come_together_in_either_language():
    text = FULL.replace("gamma = 0.5", "gamma = 0,5").replace('"β" =', "β =").replace("force * S", "forse * S")
    with pytest.raises(wabah.ModelError) as error:
        wabah.loads(text.replace("R = 0", "R = -1"))
    assert [problem.line for problem in error.value.problems] == [9, 13, 15, 22]
    assert "baris 22: Nama 'forse' tidak dikenal." in pickle.loads(pickle.dumps(error.value)).render("id")


def test_a_damaged_file_never_crashes_the_reader():
    rng, refused = random.Random(3), 0
    noise = [*"[]{}=,.\"'#\n-:01tS", "true", "[[", "nan", "value", "2020-01-01", "\0"]
    for _ in range(600):
        start = rng.randrange(len(FULL))
        try:
            wabah.loads(FULL[:start] + rng.choice(noise) + FULL[start + rng.choice([0, 1, 3, 20]) :])
        except wabah.ModelError as error:
            refused += bool(error.render("id"))
    assert refused > 400


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_as_editors_save_them(tmp_path, encoding):
    path = tmp_path / "model.toml"
    path.write_bytes(FULL.replace("\n", "\r\n").encode(encoding))
    assert wabah.load(path) == wabah.loads(FULL)


@pytest.mark.parametrize(
    ("name", "message"), [("colera", "Did you mean 'cholera'"), ("a/b.toml", "no file"), ("../..", "folder")]
)
def test_a_model_that_is_not_there(name, message):
    with pytest.raises(wabah.WabahError, match=message):
        wabah.load(name)


def with_series(tmp_path, content, options=""):
    (tmp_path / "rain.csv").write_text(content, encoding="utf-8")
    (tmp_path / "m.toml").write_text(
        FULL.replace("times = [0, 10], values = [1, 2]", f'file = "rain.csv"{options}'), "utf-8"
    )
    return wabah.load(tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("week,mm\n0,1.5\n10,2\n", ""),
        ("0,1.5\n10,2", ""),
        ("\ufeffCurah hujan;\n\nminggu;mm\n10;2\n0;1,5\n;\n", ""),
        ("# note\nweek\ttemp\tmm\n0\t27\t1.5\n10\t28\t2\n", ', column = "mm"'),
        ("mm,temp,week\n1.5,27,0\n2,28,10\n", ', column = "MM", time_column = "week"'),
    ],
)
def test_a_table_from_a_file_is_kept_in_the_models_text(tmp_path, content, options):
    table = wabah.loads(with_series(tmp_path, content, options).text).parameters["rain"].value.value
    assert (table.times, table.values) == ((0, 10), (1.5, 2))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("week,temp,mm\n0,27,1\n", "not clear which column"),
        ("week,mm\n0,1\n10,\n", "Line 3 of 'rain.csv' has ''"),
        ("date,mm\n2024-01-01,1\n", "Times are numbers"),
        ("week;mm\n0;1.250\n10;900\n", "could group thousands"),
        ("mm,week\n5,0\n9,10\n2,20\n", "time_column"),
        ("week,mm\n0,1,5\n", "more cells"),
        ('week,mm\n0,0.5\n10,"1,200.5"\n', "Line 3 of 'rain.csv' has '1,200.5'"),
        ("week,mm\n", "holds no table"),
        ("week,mm\n0,1\n0,2\n", "must rise"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, content, message):
    with pytest.raises(wabah.ModelError, match=message):
        with_series(tmp_path, content)


def test_text_cannot_make_the_reader_open_a_file():
    (problem,) = problems(FULL.replace("times = [0, 10], values = [1, 2]", 'file = "rain.csv"'))
    assert "cannot read a file" in problem.cause


@pytest.mark.parametrize(
    ("right", "slip", "mend"),
    [
        ("β * rain * I /", "βrainI /", "Write: β * rain * I"),
        ("gamma * I", "gammaI", "Write: gamma * I"),
        ('"week"', '"weeks"', "Did you mean 'week'?"),
    ],
)
def test_a_papers_habits_get_their_mend(right, slip, mend):
    (problem,) = problems(FULL.replace(right, slip))
    assert problem.mend.endswith(mend)


def test_what_may_have_been_misread_is_told(tmp_path):
    def notices(text, encoding="utf-8"):
        heard, listener = [], Watcher()
        listener.notice = heard.append
        (tmp_path / "m.toml").write_bytes(text.encode(encoding))
        with watching(listener):
            wabah.load(tmp_path / "m.toml")
        return heard

    plain = FULL.replace("β", "b")
    for label, encoding in (("Больные", "cp1251"), ("感染者", "gbk"), ("β", "cp1253")):
        (notice,) = notices(plain.replace("Sick", label), encoding)
        assert f"Windows-1252: '{label.encode(encoding).decode('cp1252')}'" in notice
    assert notices(plain, "cp1252") == notices(FULL, "utf-16") == []
    for value in ("10.000", '"10.000 - 1"', "{ value = 10.000 }"):
        (notice,) = notices(FULL.replace("1000", value))
        assert re.fullmatch(r"Line 12: .* Write 10000 .* or else 10\.", notice)
    assert notices(FULL.replace("1000", "10.125 # = 1.000").replace("0.5", "0.500").replace("Sick", "1.000")) == []
