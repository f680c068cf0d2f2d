import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import wabah


def test_a_read_only_install_in_an_awkward_folder_works_without_a_compiler(tmp_path):
    """Files stand where the caches would go, which stops even a user who may write anywhere."""
    folder = tmp_path / "data saya (2)"
    shutil.copytree(Path(wabah.__file__).parent, folder / "wabah", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "wabah" / "engines" / "kernel" / "__pycache__").touch()
    (blocked := tmp_path / "home").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(blocked))
    environment = {**os.environ, **homes, "PATH": "", "PYTHONPATH": str(folder)}
    environment.pop("NUMBA_CACHE_DIR", None)
    environment["NUMBA_OPT"] = "0"  # the kernel's speed is not in question here
    environment["PYTHONPROFILEIMPORTTIME"] = "1"
    command = [sys.executable, "-m", "wabah", "simulate", "dengue-depok", "--method", "ode", "-o", "hasil (1).csv"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    assert "Compiling" in done.stderr
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert loaded & {"numba", "sympy", "matplotlib"} == {"numba"}  # a simulation loads only what it needs
    assert pd.read_csv(folder / "hasil (1).csv")["I"].iloc[-1] == pytest.approx(1110.43, abs=0.005)
