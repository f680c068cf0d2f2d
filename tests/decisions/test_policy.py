"""The options of a brief, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wabah
from wabah.decisions.policy.advice import replanned
from wabah.decisions.policy.calibration import judge
from wabah.decisions.policy.options import rescaled, rescaled_at
from wabah.inference.sampling.tempering import tempered
from wabah.reports.brief import Brief

# Cases arrive at a steady rate, so a control at level c averts exactly c * effect of them. There is no control_start.
STEADY = """
name = "Steady"
time_unit = "day"
infected = ["I"]
cases = ["onset"]
[compartments]
I = 0
[parameters]
rate = { value = 3, range = [0.5, 20] }
reporting = 1
storm = 0
nets = { value = 0, unit = "share", range = [0, 1], control = true }
effect = { value = 0.5, range = [0.4, 0.8] }
[transitions]
onset = "-> I: rate * (1 - nets * effect) * (1 + storm * (t >= 731))"
recovery = "I -> : I / 10"
[scenarios.storm]
storm = 1
"""


def monthly(counts):
    periods = pd.period_range(end="2020-12", periods=len(counts), freq="M").astype(str)
    return pd.DataFrame({"place": "A", "period": periods, "cases": counts})


LEVEL = monthly(np.random.default_rng(1).poisson(200, 36))


@pytest.fixture(scope="module")
def stormy():
    chosen = {"model": wabah.loads(STEADY), "scenario": "storm", "values": {"nets": 0.25}}
    return wabah.brief(LEVEL, seed=1, target=0.05, **chosen).to_dict("en")


def test_the_share_averted_spans_the_range_of_the_assumed_effect(stormy):
    (option,) = stormy["options"]["controls"]
    for outcome in (*option["outcomes"], stormy["options"]["plan"]):
        share, level = outcome["share_averted"], outcome["values"]["nets"]
        found = [share["interval"][0], share["median"], share["interval"][1]]
        assert found == pytest.approx(level * np.array([0.42, 0.6, 0.78]), abs=0.01 * level)
    assert stormy["options"]["plan"]["values"] == {"nets": 0.25}
    assert stormy["options"]["start"] == "2021-01-01"


def test_a_scenario_of_the_future_moves_the_baseline(stormy):
    forecast = stormy["outlook"]["places"][0]["total"]["0.5"]
    assert forecast == pytest.approx(600, rel=0.1)
    assert stormy["options"]["baseline"]["cases"]["median"] == pytest.approx(2 * forecast, rel=0.02)


def test_the_least_intensity_is_the_first_that_stays_within_the_target(stormy):
    (option,) = stormy["options"]["controls"]
    # Doubled cases sit at criterion 4's threshold, and at full intensity they are back near the usual.
    assert stormy["options"]["baseline"]["klb_probability"] > 0.5
    above = [each["values"]["nets"] for each in option["outcomes"] if each["klb_probability"] > 0.055]
    assert option["least"]["nets"] == pytest.approx(max(above) + 0.1)


def test_a_plan_that_is_changed_afterwards_gives_what_it_would_have_from_the_start(stormy):
    advice = wabah.brief(LEVEL, seed=1, model=wabah.loads(STEADY), scenario="storm", values={"nets": 0.9})._advice
    assert Brief(replanned(advice, {"nets": 0.25}, 0.05), None).to_dict("en") == stormy
    assert replanned(advice, {"nets": 0}, 0.2).options.plan is None
    for plan, cause in (({"nets": 1.5}, "from 0 to 1"), ({"net": 0.5}, "nets")):
        with pytest.raises(wabah.WabahError, match=cause):
            replanned(advice, plan, 0.2)


def test_under_the_same_luck_more_control_never_gives_more_cases():
    counts, common_uniforms = np.full(4000, 40.0), np.random.default_rng(3).random(4000)
    ratios = [0, 0.5, 0.51, 1, 1.5]
    found = np.array([rescaled_at(counts, np.full(4000, ratio), common_uniforms) for ratio in ratios])
    assert (np.diff(found, axis=0) >= 0).all()
    assert found.mean(axis=1) == pytest.approx(40 * np.array(ratios), abs=4 * np.sqrt(20 / 4000))


def test_a_model_that_cannot_follow_the_counts_gives_no_options():
    waves = np.random.default_rng(2).poisson(np.exp(4 + 1.5 * np.cos(np.arange(48) * np.pi / 6)))
    data = wabah.brief(monthly(waves), model=wabah.loads(STEADY), seed=1).to_dict("en")
    assert data["options"] is None
    assert data["outlook"] is not None
    assert "does not follow" in data["left_out"]["options"]


def test_a_model_must_end_where_the_counts_do():
    counts = np.array([5.0, 500] * 10 + [90, 90, 90])
    assert judge(counts, counts, 3) == (1, (270, 270), "")
    assert "misses the present" in judge(counts, np.append(counts[:-3], [20, 20, 20]), 3)[2]


def test_tempering_finds_a_known_density():
    class Known:
        unknowns = range(3)

        def log_density(self, x, seeds):
            return stats.norm.logpdf(x[:, 0], 0.3, 0.01) + stats.beta.logpdf(x[:, 1], 2, 5)

    draws = tempered(Known(), 256, np.random.default_rng(1), lambda share: None)
    for column, law in zip(draws.T, (stats.norm(0.3, 0.01), stats.beta(2, 5), stats.uniform()), strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 0.001


@pytest.mark.parametrize(("ratio", "variance"), [(0.3, 10 * 0.3 * 0.7), (1, 0), (1.5, 5)])
def test_rescaled_counts_have_the_ratio_as_their_mean(ratio, variance):
    found = rescaled(np.full(40_000, 10.0), np.full(40_000, ratio), np.random.default_rng(1))
    assert found.mean() == pytest.approx(10 * ratio, abs=0.05)
    assert found.var() == pytest.approx(variance, rel=0.05)


@pytest.mark.parametrize("name", ["dengue", "cholera-control", "measles-control"])
def test_bundled_models_follow_the_convention(name):
    model = wabah.load(name)
    assert {"N", "reporting", "control_start"} <= set(model.parameters)
    assert all(part.source and part.source_id and part.label_id for part in model.parameters.values())
    controls = [part for part in model.parameters.values() if part.control]
    assert len(controls) >= 2
    assert all(0 == part.range[0] < part.range[1] <= 1 for part in controls)
