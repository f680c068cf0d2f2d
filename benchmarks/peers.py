"""A workload in each peer, at its best. Set-up and compiling happen here, and are not timed.

Each function returns one that makes a number of exact runs, and gives their last counts of a compartment.
"""

import os
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
from workloads import Workload

import wabah

Runs = Callable[[int, str], list[float]]


def rebop_core(workload: Workload, sparse: bool | None = None) -> Runs:
    """The compiled core, without its xarray wrapper."""
    import rebop

    peer = rebop.Gillespie()
    for rate, left, right in workload.reactions:
        peer.add_reaction(rate, left, right)
    state = {name: int(count) for name, count in workload.model.initial_state.items()}

    def run(seed: int) -> dict:
        peer.gillespie.set_init(state)
        return peer.gillespie.run(workload.until, workload.points - 1, params={}, seed=seed, sparse=sparse)[1]

    return lambda runs, name: [run(seed)[name][-1] for seed in range(1, runs + 1)]


def roadrunner(workload: Workload) -> Runs:
    """Its Gillespie integrator, on the model's SBML."""
    import roadrunner

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.toml").write_text(workload.model.text, encoding="utf-8")
        wabah.convert(Path(folder, "model.toml"), Path(folder, "model.xml"))
        peer = roadrunner.RoadRunner(Path(folder, "model.xml").read_text(encoding="utf-8"))
    peer.setIntegrator("gillespie")
    peer.integrator.variable_step_size, peer.integrator.seed = False, 1
    peer.timeCourseSelections = list(workload.model.compartments)

    def run() -> dict:
        peer.reset()
        return peer.simulate(0, workload.until, workload.points)

    return lambda runs, name: [run()[name][-1] for _ in range(runs)]


def gillespy2(workload: Workload) -> Runs:
    """Its C++ solver, which needs a compiler."""
    import gillespy2

    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])  # for its scons
    model = gillespy2.Model()
    for name, count in workload.model.initial_state.items():
        model.add_species(gillespy2.Species(name, initial_value=int(count), mode="discrete"))
    for j, (rate, left, right) in enumerate(workload.reactions):
        formula = rate if isinstance(rate, str) else " * ".join([repr(rate), *left])
        sides = {"reactants": dict(Counter(left)), "products": dict(Counter(right))}
        model.add_reaction(gillespy2.Reaction(f"r{j}", **sides, propensity_function=formula))
    model.timespan(np.linspace(0, workload.until, workload.points))
    solver = gillespy2.SSACSolver(model)
    return lambda runs, name: [run[name][-1] for run in solver.run(number_of_trajectories=runs, seed=1)]
