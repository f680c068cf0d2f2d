"""Posteriors against quadrature and conjugate priors; their diagnostics against closed forms."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats
from small_models import build

import wabah
from wabah.app.cli import main
from wabah.inference.sampling import checkpoint, convergence
from wabah.inference.sampling.priors import uncertain
from wabah.inference.sampling.sampler import Sampler
from wabah.model.priors import read_prior

COUNTS = [3, 1, 4, 2, 6, 2]
TABLE = pd.DataFrame({"time": range(1, 7), "y": COUNTS})


def arrivals(
    parameters='r = { value = 1, prior = "gamma(2, 0.5)" }', noise='noise = "binomial", reporting = 0.5', more=""
):
    """The counts are Poisson with the mean r / 2, so r is gamma(2 + 18, 0.5 + 3) under the usual prior."""
    return build(
        "-> X: r", f'[parameters]\n{parameters}\n[observations]\ny = {{ incidence = "t0", {noise} }}\n{more}', X=0
    )


def assert_marginal(found, mean, sd):
    assert found.mean == pytest.approx(mean, abs=0.15 * sd)
    assert found.sd == pytest.approx(sd, rel=0.15)


def codes(result):
    return result.to_dict()["warning_codes"]


@pytest.fixture(scope="module")
def conjugate():
    return wabah.posterior(arrivals(), TABLE, seed=1)


def test_the_known_posterior_at_the_default_settings(shared_data, tmp_path, capsys):
    folder, files = shared_data.parent / "workloads", [tmp_path / name for name in ("p.nc", "p.html")]
    words = ["posterior", str(folder / "small_sir.toml"), str(folder / "small_sir.csv"), "--seed", "2", "--json"]
    assert main([*words, "-o", str(files[0]), "-o", str(files[1]), "--lang", "id"]) == 0
    data = json.loads(capsys.readouterr().out)
    known = {
        "beta": (0.53976, 0.13031, 0.35766, 0.52351, 0.77704),
        "gamma": (0.20117, 0.07220, 0.10112, 0.19172, 0.33336),
        "r0": (2.9156, 0.9538, 1.7427, 2.7394, 4.6792),
    }
    for key, (mean, sd, *quantiles) in known.items():
        found = data["parameters"].get(key) or data[key]
        assert found["mean"] == pytest.approx(mean, abs=0.15 * sd)
        assert found["sd"] == pytest.approx(sd, rel=0.15)
        assert [found["quantiles"][level] for level in ("0.05", "0.5", "0.95")] == pytest.approx(
            quantiles, abs=0.3 * sd
        )
        assert found["ess"] > 400
        assert found["r_hat"] < 1.01
    assert (data["converged"], data["warnings"]) == (True, [])
    inside = sum(
        each["quantiles"]["0.05"] <= each["observed"] <= each["quantiles"]["0.95"] for each in data["predictive"]
    )
    assert f"{inside} dari 20 data" in files[1].read_text(encoding="utf-8")
    assert "dengan peluang 90%" in files[1].read_text(encoding="utf-8")
    assert sorted(tmp_path.iterdir()) == sorted(files)
    with xr.open_datatree(files[0], engine="h5netcdf") as tree:
        draws, states = tree["posterior"].to_dataset(), tree["states"].to_dataset()
        np.testing.assert_allclose(draws["r0"], draws["beta"] / draws["gamma"])
        assert (states["S"] + states["I"] + states["R"] == 60).all()
        assert (states["infection"].values[..., 1:] >= tree["observed_data"]["cases"].values).all()
        np.testing.assert_allclose(states["r_effective"], (draws["r0"] * states["S"] / 60), rtol=1e-6)


def test_a_conjugate_posterior_with_its_hidden_counts_and_predictions(conjugate):
    law = stats.gamma(20, scale=1 / 3.5)
    assert_marginal(conjugate.parameters["r"], law.mean(), law.std())
    groups = conjugate.to_datasets()
    missed = groups["states"]["t0"].values[..., 1:] - COUNTS  # Poisson too, whatever was reported
    assert missed.mean() == pytest.approx(law.mean() / 2, rel=0.06)
    assert groups["posterior_predictive"]["y"].mean() == pytest.approx(law.mean() / 2, rel=0.06)
    assert groups["prior"]["r"].mean() == pytest.approx(4, rel=0.06)
    assert (conjugate.r0, conjugate.warnings) == (None, ())


def test_the_ode_with_a_prior_from_a_range_and_one_from_an_option():
    model = arrivals("r = { value = 2, range = [1, 5] }", 'noise = "poisson", reporting = 0.5')
    found = wabah.posterior(model, TABLE, method="ode", seed=1)
    cut = stats.gamma(19, scale=1 / 3)
    mean, square = (cut.expect(lambda x, k=k: x**k, lb=1, ub=5, conditional=True) for k in (1, 2))
    assert_marginal(found.parameters["r"], mean, math.sqrt(square - mean**2))
    assert found.to_dict()["parameters"]["r"]["prior"]["source"] == "range"
    assert "uniform(1, 5), from its range" in found._repr_html_()
    assert codes(found) == ["posterior.against_bound"]
    found = wabah.posterior(
        arrivals("r = 1", 'noise = "poisson"'), TABLE, priors={"r": "gamma(9, 1)"}, method="ode", seed=1
    )
    assert_marginal(found.parameters["r"], 27 / 7, math.sqrt(27) / 7)


def test_two_modes_are_both_found_in_their_proportions():
    model = arrivals('r = "a^2"\na = { value = 1, prior = "normal(0.2, 1)" }', 'noise = "poisson"')
    draws = wabah.posterior(model, TABLE, method="ode", seed=1).parameters["a"].draws
    grid = np.linspace(-4, 4, 4001)
    density = stats.norm.pdf(grid, 0.2) * grid**36 * np.exp(-6 * grid**2)
    assert (draws > 0).mean() == pytest.approx(density[grid > 0].sum() / density.sum(), abs=0.05)


def test_transmission_through_time_follows_a_fall():
    walk = "[[events]]\nevery = 1\nset = { r = 'r * exp(0.3 * random_normal())' }"
    model = arrivals('r = { value = 40, prior = "lognormal(log(40), 0.5)" }', 'noise = "poisson"', walk)
    counts = [41, 38, 44, 40, 25, 15, 10, 9, 11, 10]
    found = wabah.posterior(model, pd.DataFrame({"time": range(1, 11), "y": counts}), draws=100, seed=1)
    band = found.to_dict()["transmission"]["r"]
    assert band["0.05"][2] < 40 < band["0.95"][2] < 60
    assert 5 < band["0.05"][8] < 10 < band["0.95"][8] < 20


@pytest.mark.parametrize(
    ("parameters", "counts", "code"),
    [
        ('r = { value = 3, prior = "normal(3, 0.05)" }', COUNTS, "posterior.says_little"),
        ('r = { value = 1, prior = "lognormal(log(0.3), 0.5)" }', COUNTS, "posterior.conflict"),
        ("r = { value = 1, range = [0.5, 1] }", COUNTS, "posterior.against_bound"),
        ("r = 1", COUNTS, "posterior.guessed_prior"),
        ('r = { value = 1, prior = "gamma(1, 0.1)" }', [0, 60, 1, 55, 2, 70, 0, 58], "posterior.outside"),
    ],
)
def test_doubts_are_told(parameters, counts, code):
    table = pd.DataFrame({"time": np.arange(len(counts)) + 1, "y": counts})
    found = wabah.posterior(arrivals(parameters, 'noise = "poisson"'), table, method="ode", draws=40, seed=1)
    assert code in codes(found)
    assert (found.converged, codes(found)[0]) == (False, "posterior.not_converged")
    assert "No answer yet" in found._repr_html_()


def test_a_posterior_beyond_the_samplers_reach_is_no_answer():
    model = arrivals('r = { value = 1000, prior = "normal(1000, 100)" }', 'noise = "poisson"')
    found = wabah.posterior(model, TABLE.assign(y=170), method="ode", draws=20, seed=1)
    assert (found.converged, codes(found)[0]) == (False, "posterior.cut_off")


def test_a_stopped_run_goes_on_to_the_same_draws(conjugate, tmp_path, monkeypatch):
    advance, file, steps = Sampler.advance, tmp_path / "p.csv", []

    def stopping(self, stage):
        steps.append(stage.step)
        if len(steps) in (3, 9):
            raise KeyboardInterrupt
        return advance(self, stage)

    monkeypatch.setattr(Sampler, "advance", stopping)
    monkeypatch.setattr(checkpoint, "SAVE_SECONDS", 0)
    for seed in (1, None):
        with pytest.raises(KeyboardInterrupt):
            wabah.posterior(arrivals(), TABLE, seed=seed, output=file)
    wabah.posterior(arrivals(), TABLE, threads=1, output=file)
    assert len(steps) == len(set(steps)) + 2
    np.testing.assert_allclose(pd.read_csv(file)["r"], conjugate.parameters["r"].draws.ravel())
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (arrivals(), {"priors": {"r": "gamma(2)"}}, "prior of r"),
        (arrivals(), {"priors": {"q": "gamma(2, 1)"}}, "'q'"),
        (arrivals(), {"priors": {"dispersion": "gamma(2, 1)"}}, "not estimated"),
        (arrivals(), {"chains": 1}, "at least 2"),
        (arrivals(), {"output": "p.docx"}, r"\.nc"),
        (arrivals(noise='noise = "binomial", reporting = 0'), {"particles": 2}, "count of 1"),
    ],
)
def test_refusals(model, options, cause):
    with pytest.raises(wabah.WabahError, match=cause):
        wabah.posterior(model, TABLE, **options)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("normal(1, 2)", stats.norm(1, 2)),
        ("lognormal(-1, 0.5)", stats.lognorm(0.5, scale=math.exp(-1))),
        ("uniform(0.1, 3)", stats.uniform(0.1, 2.9)),
        ("loguniform(0.01, 3)", stats.loguniform(0.01, 3)),
        ("gamma(3, 8)", stats.gamma(3, scale=1 / 8)),
        ("beta(2, 5)", stats.beta(2, 5)),
    ],
)
def test_priors_are_scipys_also_when_cut(text, law):
    ranks = np.array([0.001, 0.3, 0.999])
    for bounds in ((-math.inf, math.inf), (0.2, 0.4), tuple(law.isf([1e-4, 1e-7]))):
        low, high = law.sf(bounds)
        values = uncertain("x", read_prior(text), bounds, "file").value(ranks)
        np.testing.assert_allclose(values, law.isf(low + ranks * (high - low)), rtol=1e-6)


def test_the_diagnostics_of_autoregressive_chains():
    chains = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).standard_normal((8, 5000)))
    assert convergence.bulk_ess(chains) == pytest.approx(40_000 * 0.2 / 1.8, rel=0.1)
    assert convergence.r_hat(chains) < 1.005
    assert convergence.r_hat(chains + np.arange(8)[:, None] / 4) > 1.04
    assert convergence.r_hat(chains * (1 + np.arange(8)[:, None] % 2)) > 1.04


@pytest.mark.parametrize(
    ("times", "counts", "code"),
    [
        ([1, 2, 3, 7, 8, 9], COUNTS, "fit.long_step"),
        ([10, 11, 12, 13, 14, 15], COUNTS, "fit.long_first_step"),
        (range(1, 10), [1, 3, 8, 17, 24, 28, 29, 29, 30], "fit.never_falls"),
        ([1, 3, 7, 8, 12, 13], COUNTS, None),
    ],
)
def test_rows_that_may_not_mean_the_cases_since_the_row_before(times, counts, code):
    found = wabah.log_likelihood(arrivals(), pd.DataFrame({"time": times, "y": counts}), method="ode")
    assert codes(found)[:-1] == [code] * bool(code)


def test_r0_is_that_after_a_random_event_at_time_0():
    model = wabah.loads(
        'infected = ["I"]\ncompartments = { S = 20, I = 2 }\n'
        'transitions = { new = "S -> I: b * S * I / 22", out = "I -> : I" }\n'
        'parameters = { b = { value = 1, prior = "gamma(2, 1)" } }\n'
        'observations = { y = { incidence = "new", dispersion = 1 } }\n'
        'events = [{ every = 3, set = { b = "b * exp(random_normal())" } }]'
    )
    states = wabah.posterior(model, TABLE, draws=100, particles=20, seed=1).to_datasets()["states"]
    np.testing.assert_allclose(states["r0"], states["b"].sel(time=0))


def test_the_counts_are_not_written_over(tmp_path, capsys):
    TABLE.to_csv(file := tmp_path / "y.csv", index=False)
    assert main(["posterior", "sir", str(file), "-o", str(file)]) != 0
    assert "written over" in capsys.readouterr().err
    assert pd.read_csv(file).equals(TABLE)
