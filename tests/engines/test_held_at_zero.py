import pytest

import wabah
from wabah.base.messages import code_of
from wabah.engines.output.runs import Runs

PLACES = "[strata]\nplace = [{}]\n"


def warnings_of(rate, places=0, inflow=0, more="", **settings):
    strata = PLACES.format(", ".join(f'"p{n}"' for n in range(places))) if places else ""
    flows = f'[transitions]\ndose = "S -> V: {rate}"\nbirth = "-> S: {inflow}"\n'
    model = wabah.loads(f"until = 40\ncompartments = {{ S = 100, V = 0 }}\n{strata}{flows}{more}")
    return Runs(model, wabah.simulate(model, method="ode", **settings)).warnings


@pytest.mark.parametrize(
    ("settings", "time"),
    [
        ({}, 20),
        ({"inflow": 1}, 25),
        ({"record": ["V"]}, 20),
        ({"places": 2}, 20),
        ({"places": 120, "sum_over": ["place"]}, 20),
        ({"every": 40, "until": 40, "more": '[[events]]\nat = 21\nset = { S = "1000" }'}, 20),
    ],
)
def test_a_constant_outflow_is_said_to_be_stopped_when_it_has_emptied_its_source(settings, time):
    (warning,) = warnings_of("5", **settings)
    assert code_of(warning) == "engine.held_at_zero"
    assert warning.fields["time"] == pytest.approx(time, abs=0.05)
    assert {name[0] for name in warning.fields["names"]} <= {"S", "…"}


@pytest.mark.parametrize("places", [0, 120])
@pytest.mark.parametrize("rate", ["2", "3 * S", "min(5, 10 * S)", "if(t < 10, 5, 0)", "5 * S / (S + 1)"])
def test_nothing_is_said_if_the_written_rates_keep_the_count_from_going_negative(rate, places):
    assert warnings_of(rate, places) == ()


def test_the_command_says_it_in_words_and_in_json(tmp_path, capsys):
    from wabah.app.cli.dispatch import run

    text = 'until = 9\ncompartments = { x = 6 }\n[equations]\nx = "-2"'
    (path := tmp_path / "m.toml").write_text(text, encoding="utf-8")
    for more, words in (([], "take x below zero, first at about t = 3."), (["--json"], "engine.held_at_zero")):
        assert run(["simulate", str(path), "--method", "ode", *more]) == 0
        assert words in " ".join(capsys.readouterr().out.split())
