"""Evaluates the formulas of the observables in every cell, and summarises each sample of cells."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import cfunc, from_dtype, types
from numba.extending import intrinsic

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.simd import (
    OPTIONS,
    Lanes,
    Pointer,
    broadcast,
    count_true,
    first_true,
    inline,
    lane,
    load,
    positions,
    sum_from_right,
    where,
)
from heterocyst.filament.kernel.state import call_engine, move_items, offset, pointer_to, record, time_at
from heterocyst.filament.memory.layout import FIRST_VARIABLE
from heterocyst.filament.memory.observer_records import (
    FIRST_FORMULA,
    PIECES,
    SCRATCH,
    ObservedSample,
    ObserverInput,
    ObserverWorkspace,
)
from heterocyst.filament.memory.records import Run, Variable

_singles_at, _doubles_at, _integers_at = (pointer_to(np.dtype(kind)) for kind in ("f4", "f8", "i8"))
_workspace_at, _inputs_at, _samples_at = (
    pointer_to(kind.dtype) for kind in (ObserverWorkspace, ObserverInput, ObservedSample)
)


@intrinsic
def _call_with_count(_: Any, address: Any, count: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[1].type, [values[1].type])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.int64(types.int64, types.int64), emit


@inline
def _row(run: Run, space: ObserverWorkspace, number: int) -> Pointer:
    return offset(_doubles_at(space.rows), number * run.capacity)


@inline
def _evaluate(run: Run, space: ObserverWorkspace, variables: Pointer, cells: Pointer) -> None:
    """Fills the rows of the formulas and of the pieces. The formulas read what a stored state would hold."""
    function, inputs, now = space.formulas, _doubles_at(space.formula_inputs), time_at(run, 0.0)
    constants, outputs, block = _doubles_at(function.constants), _doubles_at(function.outputs), function.block
    start = 0
    while start < run.count:
        count = min(block, run.count - start)
        for number in range(space.inputs.length):
            given = record(_inputs_at(space.inputs.address), number)
            is_cut = given.may_undershoot and not record(variables, given.row - FIRST_VARIABLE).was_negative
            source, target = offset(cells, given.row * run.capacity + start), offset(inputs, number * block)
            lowest = 0.0 if is_cut else -math.inf
            for i in range(count):
                target[i] = lowest if source[i] < lowest else source[i]
        call_engine(function.address, count, now, constants, inputs, outputs, block)
        for number in range(space.formula_count):
            move_items(offset(_row(run, space, FIRST_FORMULA + number), start), offset(outputs, number * block), count)
        start += block
    pieces, starts, piece = _row(run, space, PIECES), offset(cells, run.rows.piece_start * run.capacity), 0
    for cell in range(run.count if run.can_break else 0):
        piece += starts[cell] != 0
        pieces[cell] = piece


@inline
def _total(values: Lanes) -> float:
    return lane(sum_from_right(values, 1.0), 0)


@inline
def _write_moments(run: Run, space: ObserverWorkspace, sample: ObservedSample, distance: int, summary: Pointer) -> None:
    """Sums of the values less the first one (Chan, Golub and LeVeque 1983), so that equal values have no variance.

    A pair is two cells of the subset that lie this far apart in one piece. At distance 0, it is one cell twice.
    """
    values, subset = _row(run, space, sample.value_row), _row(run, space, sample.subset_row)
    pieces, end, needs_pieces = _row(run, space, PIECES), run.count - distance, distance > 0 and run.can_break
    count, origin = 0, 0.0
    sums = squares = products = broadcast(values, 0.0)
    for i in range(0, end, LANES):
        are_pairs = (load(subset, i) != 0.0) & (load(subset, i + distance) != 0.0) & (positions(i) < end)
        if needs_pieces:
            are_pairs = are_pairs & (load(pieces, i) == load(pieces, i + distance))
        if not count and count_true(are_pairs):
            origin = values[i + first_true(are_pairs)]
        count += count_true(are_pairs)
        left = where(are_pairs, load(values, i) - origin, 0.0)
        sums, squares = sums + left, squares + left * left
        if distance:
            right = where(are_pairs, load(values, i + distance) - origin, 0.0)
            sums, squares, products = sums + right, squares + right * right, products + left * right
    ends = 2 if distance else 1
    shift = _total(sums) / (ends * max(count, 1))
    summary[0], summary[1], summary[2] = count, origin + shift, _total(squares) / ends - count * shift * shift
    summary[3] = _total(products) - count * shift * shift if distance else 0.0


@inline
def _write_values(run: Run, space: ObserverWorkspace, sample: ObservedSample, summary: Pointer) -> int:
    """Writes their number and then the values themselves, and returns the width of that row."""
    values, subset = _row(run, space, sample.value_row), _row(run, space, sample.subset_row)
    chosen, count = _row(run, space, SCRATCH), 0
    for i in range(0, run.count, LANES):
        in_subset = count_true((load(subset, i) != 0.0) & (positions(i) < run.count))
        if in_subset == LANES:
            move_items(offset(chosen, count), offset(values, i), LANES)
            count += LANES
        elif in_subset:
            for cell in range(i, min(i + LANES, run.count)):
                chosen[count] = values[cell]
                count += subset[cell] != 0
    summary[0] = count
    kept = count if count < sample.width else _call_with_count(space.thin, count)
    for i in range(kept):
        summary[1 + i] = chosen[i]
    return 1 + kept


def _observe(runs: Any, variables: Any, cells: int) -> None:
    """It overwrites the last row if the kernel has stored the same pattern again."""
    run = record(runs, 0)
    space = record(_workspace_at(run.observer.workspace), 0)
    if space.is_single:
        _evaluate(run, space, variables, _singles_at(cells))
    else:
        _evaluate(run, space, variables, _doubles_at(cells))
    for number in range(space.samples.length):
        sample = record(_samples_at(space.samples.address), number)
        ends = _integers_at(sample.ends)
        first, width = ends[run.samples - 1], sample.width
        if sample.distance:
            _write_moments(run, space, sample, sample.distance, offset(_doubles_at(sample.summaries), first))
        elif not sample.keeps_values:  # The constant lets LLVM leave out the second cell of each pair.
            _write_moments(run, space, sample, 0, offset(_doubles_at(sample.summaries), first))
        elif sample.is_single:
            width = _write_values(run, space, sample, offset(_singles_at(sample.summaries), first))
        else:
            width = _write_values(run, space, sample, offset(_doubles_at(sample.summaries), first))
        ends[run.samples] = first + width


def observer_code() -> str:
    """The LLVM code of the C function `observer`, which serves every model and both precisions."""
    records = (types.CPointer(from_dtype(kind.dtype)) for kind in (Run, Variable))
    compiled = cfunc(types.void(*records, types.int64), **OPTIONS)(_observe)
    return compiled.inspect_llvm().replace(compiled.native_name, "observer")
