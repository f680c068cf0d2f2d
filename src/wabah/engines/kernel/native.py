"""A tape as machine code. Each stretch of formulas becomes one loop, whose values stay in the processor's registers.

It goes straight to LLVM, without Numba's type inference, so a small model's step takes some hundredths of a second.
"""

import itertools
from collections.abc import Iterator
from typing import Any

from llvmlite import binding, ir
from numba import config
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features

from wabah.engines.kernel.driver import REACH, STOP
from wabah.engines.kernel.operations import FORMULAS, Instructions, Op, apply
from wabah.engines.kernel.scalar import NATIVE
from wabah.engines.kernel.simd import WIDTH, WORD, Floats, Memory, Value, lane_bits, spread

_LONGEST_PIECE = 100  # instructions: LLVM's time grows faster than a loop's length
_LONGEST_LOOP = 400


class NativeStep:
    """A method's step, compiled. It gives the same bits as the machine, for as long as this object lives.

    Of the rows, the first ``variables`` outlive the step, the next ``constants`` are the same in all lanes, and the
    others are scratch. Either ``instructions`` stands in for the step's, or, for a single vector of lanes, ``loop`` is
    the address of code that repeats the step until a lane needs attention.
    """

    def __init__(self, step: Instructions, stride: int, variables: int, constants: int) -> None:
        self._stride, self._constants = stride, range(variables, variables + constants)
        module, needed = ir.Module(), set(range(variables))
        if stride == WIDTH and len(step) <= _LONGEST_LOOP and all(op in FORMULAS for op, *_ in step):
            self._write_loop(_function(module, "loop"), step, needed)
            self._engine = _compile(module)
            self.instructions, self.loop = step, int(self._engine.get_function_address("loop"))
            return
        pieces = {f"piece{number}": piece for number, piece in enumerate(_pieces(step))}
        for name, piece in reversed(pieces.items()):
            if piece[0][0] in FORMULAS:
                self._write_piece(_function(module, name), piece, needed)
            for _, out, *operands in reversed(piece):
                if out >= variables:
                    needed.discard(out)
                needed.update(operands)
        self._engine, self.loop = _compile(module), 0
        self.instructions = tuple(
            (Op.PIECE, 0, self._engine.get_function_address(name)) if piece[0][0] in FORMULAS else piece[0]
            for name, piece in pieces.items()
        )

    def _write_piece(self, builder: Any, piece: Instructions, needed: set[int]) -> None:
        """A function of the registers, the first lane and the end of the lanes."""
        _, first, last = builder.function.args
        with cgutils.for_range_slice(builder, first, last, WORD(WIDTH)) as (lane, _):
            self._write_body(builder, lane, piece, needed)
        builder.ret(WORD(0))

    def _write_loop(self, builder: Any, step: Instructions, needed: set[int]) -> None:
        """A function of the registers, the bits of the idle lanes and the most steps. It returns the steps taken."""
        _, idle, most = builder.function.args
        with cgutils.for_range(builder, most) as steps:
            registers = self._write_body(builder, WORD(0), step, needed)
            calm = lane_bits(registers.load(REACH * WIDTH) < registers.load(STOP * WIDTH)) | Value(builder, idle)
            with builder.if_then(builder.icmp_signed("!=", calm.code, WORD(-1)), likely=False):
                builder.ret(builder.add(steps.index, WORD(1)))
        builder.ret(most)

    def _write_body(self, builder: Any, lane: Any, instructions: Instructions, needed: set[int]) -> "_Registers":
        registers = _Registers(builder, lane, self._stride, self._constants)
        for op, *rows in instructions:
            apply(op, registers, self._stride, 0, *(row * self._stride for row in rows))
        for offset, values in registers.written.items():
            if offset // self._stride in needed:
                registers.lanes.store(offset, values)
        return registers


def _pieces(instructions: Instructions) -> Iterator[Instructions]:
    """Stretches of formulas, and each other instruction by itself."""
    for formulas, group in itertools.groupby(instructions, lambda instruction: instruction[0] in FORMULAS):
        while piece := tuple(itertools.islice(group, _LONGEST_PIECE if formulas else 1)):
            yield piece


class _Registers:
    """Eight lanes of all rows, each read from memory at most once. What is stored is only noted."""

    def __init__(self, builder: Any, lane: Any, stride: int, constants: range) -> None:
        start = builder.function.args[0]
        self.whole, self.lanes = Memory(builder, start), Memory(builder, builder.gep(start, [lane]))
        self.builder, self.stride, self.constants = builder, stride, constants
        self.known: dict[int, Floats] = {}
        self.written: dict[int, Floats] = {}

    def load(self, offset: int) -> Floats:
        if offset not in self.known and offset // self.stride in self.constants:
            self.known[offset] = spread(Value(self.builder, self.builder.load(self.whole.address(offset))))
        elif offset not in self.known:
            self.known[offset] = self.lanes.load(offset)
        return self.known[offset]

    def store(self, offset: int, values: Floats) -> None:
        self.known[offset] = self.written[offset] = values


def _function(module: Any, name: str) -> Any:
    function = ir.Function(module, NATIVE, name)
    function.attributes.add("nounwind")
    return ir.IRBuilder(function.append_basic_block())


def _compile(module: Any) -> Any:
    """For the processor that Numba compiles for, so that both fuse the same multiplications and additions."""
    module.triple = binding.get_process_triple()
    target = binding.Target.from_triple(module.triple)
    machine = target.create_target_machine(
        cpu=config.CPU_NAME or binding.get_host_cpu_name(),
        features=get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES,
        reloc="static" if target.name.startswith("x86") else "default",
        codemodel="jitdefault",
        jit=True,
    )
    # Else LLVM makes masked stores of some, which are slow on many processors.
    code = str(module).replace("  store <", "  store volatile <")
    engine = binding.create_mcjit_compiler(binding.parse_assembly(code), machine)
    engine.finalize_object()
    return engine
