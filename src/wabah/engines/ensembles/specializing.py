"""When a method's step is worth compiling. The results are the same either way, so the clock may decide."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from wabah.engines.expressions.tape import Program
from wabah.engines.kernel.native import NativeStep
from wabah.engines.kernel.operations import Instructions

# Interpreted work pays for compiling once it takes this long: about twice what LLVM needs on a slow machine.
BASE_SECONDS, SECONDS_AN_INSTRUCTION = 0.03, 0.001
_LONGEST = 20_000  # instructions; compiling more would take minutes
_compiling = threading.Lock()  # code that replaced another thread's would free it while it runs


@dataclass
class _Record:
    seconds: float = 0.0  # that the step has been interpreted for
    native: NativeStep | None = None


@lru_cache(maxsize=64)
def _record(step: Instructions, stride: int, variables: int, constants: int) -> _Record:
    """The constants' values are no part of the code, so a model shares its record with all that differ only in them."""
    return _Record()


class Specializer:
    """A program as the ``code`` of a job with ``stride`` lanes. Its step is compiled if and when that pays."""

    def __init__(self, program: Program, stride: int) -> None:
        self._program, self._stride = program, stride
        self._shape = program.tapes[-1], stride, program.variables, len(program.constants)
        self._record = _record(*self._shape)
        self._use(self._record.native)

    def _use(self, native: NativeStep | None) -> None:
        self._native = native  # kept alive here, since ``code`` holds only its addresses
        tape, sections = self._program.tape(self._stride, native.instructions if native else None)
        self.code: dict[str, Any] = {"tape": tape, "sections": sections, "loop": native.loop if native else 0}

    def count(self, seconds: float) -> None:
        """Many short jobs add up to a long one."""
        self._record.seconds += seconds

    def compile_if_it_pays(self, seconds: float, share: float) -> bool:
        """For a job that has done a ``share`` of its work in ``seconds``: whether ``code`` is now compiled."""
        length = len(self._program.tapes[-1])
        expected = self._record.seconds + seconds / max(share, 0.05)  # a first sliver is a poor guide to the whole
        if not self._native and length <= _LONGEST and expected >= BASE_SECONDS + length * SECONDS_AN_INSTRUCTION:
            with _compiling:
                self._record.native = self._record.native or NativeStep(*self._shape)
                self._use(self._record.native)
        return self._native is not None
