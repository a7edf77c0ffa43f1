"""The LLVM code of a loop over formulas, shaped so that LLVM vectorises it and the processor keeps busy.

The loop takes a strip of values through one stage of its formulas after another. A whole graph in one turn is
a chain too long for the processor to overlap with the next turn; a stage is not.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Literal, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from gridetp.kernels.graph import Formula

WORD, _COUNT, _BYTES = ir.IntType(64), ir.IntType(32), ir.IntType(8).as_pointer()

STRIP = 64  # values
_STAGE_DEPTH = 3  # formulas that wait for each other
_INTERLEAVE = 4  # vectors at once
_AHEAD = 512  # values between those in use and those that are asked of memory
_LINE = 64  # bytes

Kind = Literal["constant", "column", "stream"]  # one value; values in the cache; values that come from memory


class Step(NamedTuple):
    """One formula of a loop."""

    formula: Formula
    arguments: tuple[int, ...]  # places among the loop's values: its operands, then the result of each step
    stored: Kind | None  # where its result goes, if it is needed after the loop


class Loop(NamedTuple):
    """`for i in range(length): result[i] = g(f(a[i], k), b[i])`, for any steps and operands.

    It is called with (length, table, counts). The table says where to find the address of each operand, and
    then of each stored result. To each of `counts` it adds how often there was a NaN among a set of its values.
    """

    operands: tuple[Kind, ...]
    steps: tuple[Step, ...]
    counted: tuple[tuple[int, ...], ...]  # those sets


class LoopWriter:
    """Writes a Loop. `formulas` has, for each step, a function that writes its formula on given values."""

    def __init__(
        self,
        builder: Any,
        loop: Loop,
        formulas: Sequence[Callable[[list[Any]], Any]],
        real: Any,
        itemsize: int,
    ) -> None:
        self.builder, self.loop, self.formulas, self.real, self.itemsize = (
            builder,
            loop,
            formulas,
            real,
            itemsize,
        )
        self.steps = dict(enumerate(loop.steps, len(loop.operands)))
        self.stages = self._stages()
        handed_on = {
            at
            for stage in self.stages
            for place in stage
            for at in self.steps[place].arguments
            if at not in stage
        }
        self.buffers = {at: _strip_of(builder, real) for at in sorted(handed_on & self.steps.keys())}
        self.counters = _Counters(builder, loop.counted)
        # No column that is written is also read, and LLVM must know that.
        metadata = builder.module.add_metadata
        self.read_only = metadata([metadata(["read", metadata(["columns"])])])

    def _stages(self) -> list[list[int]]:
        depth: dict[int, int] = {}
        for place, step in self.steps.items():
            depth[place] = 1 + max(depth.get(at, -1) for at in step.arguments)
        order = sorted(depth, key=depth.__getitem__)
        stages = range(depth[order[-1]] // _STAGE_DEPTH + 1)
        return [[place for place in order if depth[place] // _STAGE_DEPTH == stage] for stage in stages]

    def write(self, length: Any, table: Any, counts: Any) -> None:
        builder = self.builder
        kinds = dict(enumerate(self.loop.operands)) | {at: step.stored for at, step in self.steps.items()}
        entries = builder.inttoptr(table, self.real.as_pointer().as_pointer().as_pointer())
        columns = {
            at: builder.load(builder.load(builder.gep(entries, [WORD(entry)])))
            for entry, at in enumerate(at for at, kind in kinds.items() if kind)
        }
        constants = {at: builder.load(columns[at]) for at, kind in kinds.items() if kind == "constant"}
        lines = [
            (columns[at], _AHEAD + offset)
            for at, kind in kinds.items()
            if kind == "stream"
            for offset in range(0, STRIP, _LINE // self.itemsize)
        ]
        with cgutils.for_range_slice(builder, WORD(0), length, WORD(STRIP)) as (start, _):
            left = builder.sub(length, start)
            count = builder.select(builder.icmp_signed("<", left, WORD(STRIP)), left, WORD(STRIP))
            for number, stage in enumerate(self.stages):
                for column, offset in lines[
                    number :: len(self.stages)
                ]:  # a few at a time, or they would queue
                    prefetch(builder, builder.gep(column, [builder.add(start, WORD(offset))]))
                with cgutils.for_range(builder, count) as turn:
                    self._turn(stage, columns, dict(constants), builder.add(start, turn.index), turn.index)
                    end_of_turn = builder.block
                if lines or len(self.steps) > 1:  # a small job is better off compiling less
                    end_of_turn.terminator.set_metadata("llvm.loop", _Interleave(builder.module))
        self.counters.report(counts)

    def _turn(
        self, stage: list[int], columns: dict[int, Any], values: dict[int, Any], index: Any, at: Any
    ) -> None:
        """One stage for the value at `index` in the columns, which is `at` in its strip."""
        builder = self.builder
        for place in stage:
            step = self.steps[place]
            for each in (each for each in step.arguments if each not in values):
                if each in self.buffers:
                    values[each] = builder.load(builder.gep(self.buffers[each], [at]))
                else:
                    values[each] = builder.load(builder.gep(columns[each], [index]))
                    values[each].set_metadata("alias.scope", self.read_only)
            value = values[place] = self.formulas[place - len(self.loop.operands)](
                [values[each] for each in step.arguments]
            )
            if step.stored:
                builder.store(value, builder.gep(columns[place], [index])).set_metadata(
                    "noalias", self.read_only
                )
            if place in self.buffers:
                builder.store(value, builder.gep(self.buffers[place], [at]))
        self.counters.count(values, at)


class _Counters:
    """Counts of NaN, for each place in a strip. Two share a 32-bit word: a block has under 2¹⁴ values."""

    STEP = 3  # adding 1 where a condition holds takes LLVM three instructions; any other number, one

    def __init__(self, builder: Any, sets: Sequence[tuple[int, ...]]) -> None:
        self.builder, self.size, self.waiting = builder, len(sets), dict(enumerate(sets))
        self.words = [_strip_of(builder, _COUNT) for _ in sets[::2]]
        for word in self.words:
            cgutils.memset(builder, word, WORD(4 * STRIP), 0)

    def count(self, values: dict[int, Any], at: Any) -> None:
        """Count each set in the first stage that has all its values."""
        builder = self.builder
        for index in [index for index, places in self.waiting.items() if values.keys() >= set(places)]:
            given = (values[place] for place in self.waiting.pop(index))
            is_nan = reduce(builder.or_, (builder.fcmp_unordered("uno", each, each) for each in given))
            step = builder.select(is_nan, _COUNT(self.STEP << 16 * (index % 2)), _COUNT(0))
            _add_to(builder, builder.gep(self.words[index // 2], [at]), step)

    def report(self, address: Any) -> None:
        builder = self.builder
        sums = [cgutils.alloca_once_value(builder, _COUNT(0)) for _ in self.words]
        with cgutils.for_range(builder, WORD(STRIP)) as turn:
            for word, total in zip(self.words, sums, strict=True):
                _add_to(builder, total, builder.load(builder.gep(word, [turn.index])))
        counts = builder.inttoptr(address, WORD.as_pointer())
        for index in range(self.size):
            both = builder.zext(builder.load(sums[index // 2]), WORD)
            half = builder.and_(builder.lshr(both, WORD(16 * (index % 2))), WORD(0xFFFF))
            _add_to(builder, builder.gep(counts, [WORD(index)]), builder.udiv(half, WORD(self.STEP)))


class _Interleave(ir.MDValue):
    """A hint to LLVM's vectoriser. It must name itself, which llvmlite's own nodes cannot."""

    __hash__, __eq__ = object.__hash__, object.__eq__

    def __init__(self, module: Any) -> None:
        hint = module.add_metadata(["llvm.loop.interleave.count", _COUNT(_INTERLEAVE)])
        super().__init__(module, [self, hint], name=str(len(module.metadata)))


def _strip_of(builder: Any, kind: Any) -> Any:
    """Room for a strip. Aligning it aligns the frame too, so that no spilled vector straddles two cache lines."""
    room = cgutils.alloca_once(builder, kind, size=STRIP)
    room.align = _LINE
    return room


def _add_to(builder: Any, pointer: Any, amount: Any) -> None:
    builder.store(builder.add(builder.load(pointer), amount), pointer)


def prefetch(builder: Any, pointer: Any) -> None:
    """Ask for a line of data, to be read and kept near. An address past an array's end does no harm."""
    kind = ir.FunctionType(ir.VoidType(), [_BYTES, _COUNT, _COUNT, _COUNT])
    function = builder.module.declare_intrinsic("llvm.prefetch", [_BYTES], kind)
    builder.call(function, [builder.bitcast(pointer, _BYTES), _COUNT(0), _COUNT(3), _COUNT(1)])
