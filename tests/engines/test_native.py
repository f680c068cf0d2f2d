"""The clock decides whether a step is compiled, and size how a jump is made. Neither may change one bit of a run."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr

import wabah
from wabah.engines.ensembles import ensemble, specializing
from wabah.engines.kernel.native import NativeStep
from wabah.engines.methods import jumps

PLAIN = """
until = 20
[compartments]
S = 400
I = 5
R = 0
[parameters]
beta = 0.6
level = {level}
[derived]
push = "{push}"
[transitions]
infection = "S -> I: beta * push * S * I^1.01 / (S + I + R)"
recovery = "I -> R: 0.2 * I * exp(-R / 1000) + log(1 + I) / 100"
pairs = "2 R -> S: sqrt(R) / 10"
[[events]]
when = "I > 60"
set = {{ beta = 0.4 }}
[[events]]
at = 7
move = ["S -> R: 0.1"]
"""
MODELS = {
    "constant": wabah.loads(PLAIN.format(level=1, push="level")),
    "seasonal": wabah.loads(PLAIN.format(level=0.5, push="1 + level * sin(t)")),
    "table": wabah.loads(PLAIN.format(level="{ times = [0, 5, 20], values = [1, 2, 0.5] }", push="level")),
}
SETTINGS = {"dtmc": {"dt": 1e-4}, "binomial": {"dt": 0.05}, "sde": {"dt": 0.05}}


def simulate(model, method, runs):
    return wabah.simulate(
        MODELS[model], method=method, runs=runs, every=2, seed=3, threads=2, **SETTINGS.get(method, {})
    )


@pytest.fixture
def compiling(monkeypatch):
    """Sets whether steps are compiled, at once or never; returns those that have been."""
    made = []

    def record(*shape):
        made.append(NativeStep(*shape))
        return made[-1]

    def switch(on):
        specializing._record.cache_clear()
        monkeypatch.setattr(specializing, "BASE_SECONDS", -math.inf if on else math.inf)
        return made

    monkeypatch.setattr(specializing, "NativeStep", record)
    monkeypatch.setattr(ensemble, "_FIRST_STEPS", 3)
    return switch


@pytest.mark.parametrize(
    ("model", "method", "runs"),
    [
        *((model, "ssa", runs) for model in MODELS for runs in (3, 50)),
        ("constant", "dtmc", 3),
        ("seasonal", "dtmc", 50),
        ("table", "tau", 50),
        ("seasonal", "binomial", 3),
        ("constant", "sde", 50),
    ],
)
def test_a_compiled_step_gives_the_same_runs(compiling, model, method, runs):
    made = compiling(False)
    interpreted = simulate(model, method, runs)
    assert not made
    compiling(True)
    xr.testing.assert_identical(simulate(model, method, runs), interpreted)
    assert made


def test_compiled_code_is_shared_by_models_that_differ_only_in_their_numbers(compiling):
    sir = wabah.load("sir")
    compiling(False)
    expected = wabah.simulate(sir.with_values(beta=0.41), method="ssa", runs=2, seed=1)
    made = compiling(True)
    wabah.simulate(sir, method="ssa", runs=2, seed=1)
    xr.testing.assert_identical(wabah.simulate(sir.with_values(beta=0.41), method="ssa", runs=2, seed=1), expected)
    assert len(made) == 1


def test_threads_that_share_a_step_compile_it_once(compiling):
    made = compiling(True)
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda _: simulate("seasonal", "ssa", 50), range(4))
    assert len(made) == 1
    for other in others:
        xr.testing.assert_identical(other, first)


@pytest.mark.parametrize(("model", "method"), [("constant", "ssa"), ("table", "ssa"), ("seasonal", "dtmc")])
def test_jumps_made_lane_by_lane_give_the_same_runs(compiling, monkeypatch, model, method):
    compiling(False)
    together = simulate(model, method, 20)
    monkeypatch.setattr(jumps, "FEW_TRANSITIONS", 0)
    xr.testing.assert_identical(simulate(model, method, 20), together)
    compiling(True)
    xr.testing.assert_identical(simulate(model, method, 20), together)
