"""Expressions as a fast function of arrays."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wabah.engines.expressions.tape import assemble
from wabah.engines.kernel.generator import STATE_ROWS
from wabah.engines.kernel.machine import execute
from wabah.engines.kernel.simd import WIDTH
from wabah.model.expression import Expr

_MANY = 512


class Function:
    """The values of ``expressions`` at given ``inputs``. It keeps its registers, so each thread needs its own."""

    def __init__(self, expressions: Sequence[Expr], inputs: Sequence[str]) -> None:
        distinct = {expression: i for i, expression in enumerate(dict.fromkeys(expressions))}
        outputs = {f"#{i}": expression for expression, i in distinct.items()}
        self._program = assemble([outputs], [*inputs, *outputs])
        self._inputs = slice(STATE_ROWS, STATE_ROWS + len(inputs))
        self._outputs = np.array([self._inputs.stop + distinct[e] for e in expressions], dtype=np.intp)
        self._machines: dict[int, tuple[NDArray[np.int64], int, NDArray[np.float64]]] = {}

    def __call__(self, values: ArrayLike) -> NDArray[np.float64]:
        """From shape ``(inputs,)`` to ``(expressions,)``, or ``(inputs, points)`` to ``(expressions, points)``."""
        points = np.asarray(values, dtype=np.float64)
        if points.ndim == 1:
            inputs, arguments, flat, outputs = self._single
            inputs[:] = points
            execute(*arguments)
            return flat.take(outputs)
        stride = WIDTH if points.shape[1] <= 4 * WIDTH else _MANY
        result = np.empty((len(self._outputs), points.shape[1]))
        for start in range(0, points.shape[1], stride):
            result[:, start : start + stride] = self._run(points[:, start : start + stride], stride)
        return result

    @cached_property
    def _single(self) -> tuple[NDArray[np.float64], tuple[Any, ...], NDArray[np.float64], NDArray[np.intp]]:
        """All that a call at one point needs, made once: solvers call so many thousands of times."""
        (tape, sections), registers = self._program.tape(WIDTH), self._program.registers(WIDTH)
        flat = registers.ravel()
        arguments = tape, 0, int(sections[-1]), self._program.data, flat, WIDTH, 0, WIDTH
        return registers[self._inputs, 0], arguments, flat, self._outputs * WIDTH

    def _run(self, points: NDArray[np.float64], stride: int) -> NDArray[np.float64]:
        if stride not in self._machines:
            tape, sections = self._program.tape(stride)
            self._machines[stride] = tape, int(sections[-1]), self._program.registers(stride)
        tape, end, registers = self._machines[stride]
        count = points.shape[1]
        registers[self._inputs, :count] = points
        execute(tape, 0, end, self._program.data, registers.ravel(), stride, 0, -(-count // WIDTH) * WIDTH)
        return registers[self._outputs, :count]
