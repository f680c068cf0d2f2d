"""The kernel's cache and its demands on Numba, tried on a function that compiles in a moment."""

import importlib.util
import random
import sys

import numba
import pytest
from numba.core import codegen, cpu

import wabah
from wabah.engines import compiler
from wabah.engines.kernel import compiling


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the function as a new process would have it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (path := tmp_path / "small.py").write_text("def triple(x):\n    return 3 * x\n", encoding="utf-8")

    def load():
        module = importlib.util.module_from_spec(spec := importlib.util.spec_from_file_location("small", path))
        spec.loader.exec_module(module)
        monkeypatch.setitem(sys.modules, "small", module)
        return compiling.entry(module.triple)

    return load


DAMAGES = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: random.Random(1).randbytes(len(content)),
    "a hole": lambda content: content[:200] + bytes(64) + content[264:],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_is_rebuilt(fresh, tmp_path, suffix, damage):
    fresh()(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    for hits in (0, 1):
        assert ((triple := fresh())(2), sum(triple.stats.cache_hits.values())) == (6, hits)


def test_a_cache_that_can_be_neither_read_nor_replaced_is_done_without(fresh, tmp_path):
    fresh()(1)
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert fresh()(2) == 6


def test_a_private_option_that_is_gone_is_left_out(monkeypatch):
    assert compiling._known(_nrt=False, forceinline=True) == {"_nrt": False, "forceinline": True}
    monkeypatch.setattr(cpu, "CPUTargetOptions", type("Later", (), {"forceinline": None}))
    assert compiling._known(_nrt=False, forceinline=True) == {"forceinline": True}


def test_a_numba_that_lacks_a_part_or_cannot_compile_the_kernel_is_named(fresh, monkeypatch):
    with pytest.raises(wabah.WabahError, match=r'pip install "numba>=.*TypingError'):
        fresh()(None)
    monkeypatch.delattr(codegen, "get_host_cpu_features")
    with pytest.raises(wabah.WabahError, match=rf"\({numba.__version__}\).*get_host_cpu_features"):
        compiler.require_parts()
