"""``wabah simulate`` takes little longer than its imports, so those are pinned."""

import subprocess
import sys

import pytest

import wabah
from wabah.engines.pilot import expected_events, pilot

SCRIPT = """
import sys
from wabah.app.cli import main
for more in ([], ["--json"], ["-o", "runs.csv"]):
    assert main(["simulate", "sir", *more]) == 0
heavy = {"scipy.integrate", "scipy.linalg", "scipy.special", "pandas", "xarray", "dask", "sympy", "matplotlib"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""


def test_simulate_loads_no_heavy_library_but_numpy_and_numba(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("pace", "by_scipy"), [(1, False), (1e7, True)])
def test_the_pilot_needs_scipy_only_for_a_stiff_model(pace, by_scipy):
    """Each of the 50 changes sides at the same pace wherever it is."""
    flows = f'there = "X -> Y: {pace} * X"\nback = "Y -> X: {pace} * Y"'
    model, before = wabah.loads(f"[compartments]\nX = 50\nY = 0\n[transitions]\n{flows}"), pilot.cache_info().misses
    assert expected_events(model, 13.0) == pytest.approx(50 * 13 * pace, rel=1e-3)
    assert (pilot.cache_info().misses > before) == by_scipy
