import os
import socket
import sys
import time
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from twin_models import twins

import wabah
from wabah.base import build
from wabah.base.progress import Watcher, watching
from wabah.decisions.sweeps import running
from wabah.engines.batches import chunks, cluster
from wabah.engines.batches.chunks import Experiment
from wabah.engines.batches.points import Points
from wabah.engines.planning import Method

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")

SIR = wabah.load("sir").with_values(N=300)
SMALL = {"until": 40, "every": 4, "seed": 5, "method": "ssa"}


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}),
        distributed.LocalCluster(**settings, silence_logs=50, scheduler_kwargs={"dashboard": False}) as local,
        distributed.Client(local, set_as_default=False) as connection,
    ):
        yield connection


class Midway(Watcher):
    """Acts once, when a third of the work is done."""

    def __init__(self, act, share=1 / 3):
        self.act, self.share, self.acted_at = act, share, None

    def task(self, label):
        return nullcontext(self.advance)

    def advance(self, share):
        if share >= self.share and self.acted_at is None:
            self.acted_at = share
            self.act()


def test_runs_and_outcomes_are_those_of_one_thread(client, monkeypatch):
    alone = wabah.simulate(SIR, runs=200, threads=1, **SMALL)
    xr.testing.assert_identical(wabah.simulate(SIR, runs=200, client=client.scheduler.address, **SMALL), alone)
    monkeypatch.setattr(chunks, "CHUNK_VALUES", 1000)
    experiment = Experiment(method=Method("ssa"), times=np.linspace(0, 40, 11), runs=30, seed=1, threads=1)
    points = Points(SIR, {"beta": [0.1, 0.3, 0.5]})
    np.testing.assert_equal(experiment.gather(Experiment.paths, points, client), experiment.paths(points, slice(0, 30)))


@pytest.mark.parametrize("method", ["binomial", "ssa"])
def test_runs_with_strata_are_those_of_one_thread(client, method):
    model, settings = twins(1)[0], {"method": method, "seed": 5, "every": 2, "runs": 40, "sum_over": ["age"]}
    xr.testing.assert_identical(wabah.simulate(model, client=client, **settings), wabah.simulate(model, **settings))


def test_errors_arrive_as_themselves(client):
    for model, more in [(SIR.with_values(gamma=-0.1), {}), (SIR, {"method": "dtmc", "dt": 1})]:
        with pytest.raises(wabah.WabahError) as here:
            wabah.simulate(model, runs=1, **SMALL | more)
        with pytest.raises(wabah.WabahError) as there:
            wabah.simulate(model, runs=1, client=client, **SMALL | more)
        assert (type(there.value), there.value.render("id")) == (type(here.value), here.value.render("id"))


def test_few_tasks_are_out_at_a_time(client):
    taken = []
    tasks = (taken.append(n) or (-n,) for n in range(12))
    ahead = [len(taken) - result for result in chunks.in_order(abs, tasks, 12, client, "")]
    assert (len(ahead), max(ahead)) == (12, 4)


def test_an_interruption_frees_the_workers(client):
    def interrupt():
        raise KeyboardInterrupt

    with watching(Midway(interrupt, 0)), pytest.raises(KeyboardInterrupt):
        wabah.simulate(wabah.load("sis"), until=1e7, every=1e6, runs=64, method="ssa", client=client)
    assert client.gather(client.map(abs, [-1, -2])) == [1, 2]
    while any(client.run(lambda dask_worker: dask_worker.state.executing_count).values()):
        time.sleep(0.05)


def test_workers_with_another_wabah_or_none_are_refused(client, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "__version__", "0.0.0")
        with pytest.raises(wabah.WabahError, match=r"this is 0\.0\.0"):
            wabah.simulate(SIR, client=client)
        with pytest.raises(wabah.WabahError, match=r"this is 0\.0\.0"):  # as when one joins later
            list(cluster.on_workers(client, abs, [(1,)], lambda done: None))
    client.run(lambda: sys.modules.update({"wabah.kept": sys.modules["wabah"], "wabah": None}))
    try:
        with pytest.raises(wabah.WabahError, match="cannot load wabah"):
            wabah.simulate(SIR, client=client)
    finally:
        client.run(lambda: sys.modules.update(wabah=sys.modules.pop("wabah.kept")))


def test_workers_with_other_code_are_refused(client, monkeypatch, tmp_path):
    digests = []
    for text in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        (tmp_path / "part.py").write_bytes(text)
        digests.append(build.digest_of(tmp_path))
    assert digests[0] == digests[1] != digests[2]
    monkeypatch.setattr(build, "DIGEST", digests[0])
    with pytest.raises(wabah.WabahError, match="its code is not the same"):
        wabah.simulate(SIR, client=client)
    with pytest.raises(wabah.WabahError, match="its code is not the same"):  # as when one joins later
        list(cluster.on_workers(client, abs, [(1,)], lambda done: None))


@pytest.mark.parametrize(
    ("version", "words"), [("2024.10.0", r"has Dask 2024\.10\.0"), (distributed.__version__, "failed: .*argument")]
)
def test_a_scheduler_of_another_version_is_named(client, monkeypatch, version, words):
    """That of 2024.10 lacks an argument of ``identity``."""
    monkeypatch.setitem(client.cluster.scheduler.handlers, "identity", lambda: {})
    monkeypatch.setitem(client.cluster.scheduler.handlers, "versions", lambda: {"packages": {"distributed": version}})
    with pytest.raises(wabah.WabahError, match=words):
        wabah.simulate(SIR, client=client.scheduler.address)


def test_a_sweep_is_that_of_one_thread_even_if_a_worker_is_killed(client, monkeypatch):
    monkeypatch.setattr(running, "MOST_RUNS_IN_A_CHUNK", 50)
    request = {"values": {"beta": "0.1:0.5:6"}, "runs": 150, "keep_runs": True, **SMALL}
    alone, victim = wabah.sweep(SIR, threads=1, **request), min(client.run(os.getpid).values())
    xr.testing.assert_identical(wabah.sweep(SIR, client=client, **request), alone)
    with watching(midway := Midway(lambda: os.kill(victim, 9))):
        xr.testing.assert_identical(wabah.sweep(SIR, client=client, **request), alone)
    assert midway.acted_at < 0.6
    assert victim not in client.run(os.getpid).values()


def test_what_is_no_cluster_is_explained(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and never listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for given, words in [(address, "No Dask scheduler answers"), ("tcp://", "HOST:PORT"), (7, "got a int")]:
            with pytest.raises(wabah.WabahError, match=words):
                wabah.simulate(SIR, client=given)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(wabah.WabahError, match=r"wabah\[cluster\]"):
            wabah.simulate(SIR, client=address)


@pytest.mark.parametrize("method", ["ssa", "ode"])
def test_a_posterior_is_the_same_on_a_cluster(client, method, monkeypatch):
    from wabah.inference.sampling import sampler

    monkeypatch.setattr(sampler, "ROUND", 20)
    model = wabah.loads(
        'compartments = { X = 0 }\nparameters = { r = { value = 1, prior = "gamma(2, 0.5)" } }\n'
        'transitions = { t0 = "-> X: r" }\nobservations = { y = { incidence = "t0", noise = "poisson" } }'
    )
    table, options = pd.DataFrame({"time": [1, 2], "y": [3, 5]}), {"method": method, "draws": 20, "seed": 1}
    here, there = (wabah.posterior(model, table, client=each, **options) for each in (None, client))
    assert here.to_dict() == there.to_dict()
