"""Ways in which a paper's equations get into a model file, and what the commands make of them."""

from pathlib import Path

import pytest
import xarray as xr

import wabah as api
from wabah.theory.early.invasion import study_invasion

MODELS = Path(__file__).with_name("models")


def text_of(name):
    return (MODELS / f"{name}.toml").read_text()


def as_equations(name, **sides):
    head = text_of(name).replace('"e_in"', '"S_to_E"').partition("[transitions]")[0]
    return head + "[equations]\n" + "".join(f'{key} = "{side}"\n' for key, side in sides.items())


def test_one_term_on_two_lines_is_pointed_out(wabah):
    (note,) = wabah("check --json", str(MODELS / "terms_as_lines.toml")).json["notes"]
    assert "one transition (S -> E, E -> I, I -> R)" in note
    sides = {"S": "-beta*S*I/10000", "E": "beta*S*I/10000 - sigma*E", "I": "sigma*E - gamma*I", "R": "gamma*I"}
    Path("seir.toml").write_text(as_equations("terms_as_lines", **sides))
    assert 'E_to_I = "E -> I: sigma * E"' in wabah("check seir.toml").out
    assert wabah("check seir.toml --json").json["derived_transitions"]["I_to_R"] == "I -> R: gamma * I"
    assert study_invasion(api.load("seir.toml")).extinction.probability == pytest.approx(0.5)


def test_right_hand_sides_as_births_point_to_equations(wabah):
    result = wabah("analyze", str(MODELS / "right_hand_sides.toml"))
    assert result.code and "'dS'" in result.err and "[equations]" in result.err
    checked = wabah("check", str(MODELS / "right_hand_sides.toml"))
    assert "line 6" in checked.err and "[equations]" in checked.err
    assert list(api.load(MODELS / "right_hand_sides.toml").transitions) == ["dS", "dI", "dR"]  # as in every release
    meant = as_equations("right_hand_sides", S="-beta*S*I/10000", I="beta*S*I/10000 - gamma*I", R="gamma*I")
    assert study_invasion(api.loads(meant)).extinction.probability == pytest.approx(0.5)
    one_line = text_of("right_hand_sides").replace("-> S: -beta", "S -> : beta")
    assert any("'dI'" in note and "[equations]" in note for note in api.check(api.loads(one_line)).notes)


@pytest.mark.parametrize(
    "line",
    [
        "simulate {}",
        "simulate {} --method sde",
        "simulate {} -o runs.csv",
        "compare {} p=0.5",
        "distribution {}",
        "sweep {} --vary p=0.1,0.2",
        "threshold {} p --target outbreak<0.1",
        "threshold {} p --target cases<100",
    ],
)
def test_whatever_counts_individuals_asks_for_the_size(wabah, line):
    Path("f.toml").write_text(text_of("fractions"))
    result = wabah(line.format("f.toml"))
    assert result.code and "fractions_of" in result.err and "sde" not in result.err


def test_shares_without_a_size_still_have_their_ode_and_r0(wabah):
    Path("f.toml").write_text(text_of("fractions"))
    final = wabah("simulate f.toml --method ode --until 30 --json").json["final"]
    assert final["i"]["mean"] == pytest.approx(0.262, abs=5e-4)
    found = wabah("compare f.toml p=0.5 --method ode --json").json
    first = found["scenarios"][0]
    assert (first["r0"], first["duration"], first["cases"]) == (pytest.approx(3.513725), None, None)
    assert any("fractions_of" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("size", "prevalence"), [("", "763*i"), ("fractions_of = 763\n", "763*i"), ("fractions_of = 763\n", "i")]
)
def test_a_fit_keeps_the_shares(wabah, shared_data, size, prevalence):
    Path("school.toml").write_text(size + text_of("school_fractions"))
    counts = str(shared_data.parent / "faults" / "models" / "flu.csv")
    result = wabah(f"fit school.toml --prevalence {prevalence} --noise poisson --particles 0 -o out.toml", counts)
    assert result.code == 0, result.err
    saved = api.load("out.toml")
    assert dict(saved.initial_state) == {"s": 0.9987, "i": 0.0013, "r": 0}
    assert study_invasion(saved).r0 == pytest.approx(3.51, abs=0.005)


@pytest.mark.parametrize("command", ["simulate", "sweep --vary I=4,5", "distribution"])
def test_a_nul_in_a_label_or_a_name_is_no_obstacle_to_netcdf(wabah, command):
    Path("m.toml").write_text('name = "a\\u0000"\n' + text_of("nul_in_label"))
    assert wabah(f"{command} m.toml -o out.nc").code == 0
    with xr.open_dataset("out.nc") as saved:
        assert api.loads(saved.attrs["model"]).compartments["I"].label == "a\0b"
