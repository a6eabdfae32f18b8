"""What daughters get of their mother's values, where they do not just copy them."""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.lineage import record_setbacks
from heterocyst.filament.kernel.molecules import binomial, molecules_in, round_counts
from heterocyst.filament.kernel.random_numbers import PARTITION_STREAM, key_for, mix_key
from heterocyst.filament.kernel.simd import Pointer, inline, load, store, subroutine, where
from heterocyst.filament.kernel.state import (
    State,
    call_engine,
    input_row,
    lowest_signals,
    pointer_like,
    pointer_to,
    record,
    row,
    scratch,
    time_at,
    values_of,
)
from heterocyst.filament.memory.layout import BAD_PARTITION, DONE, INTEGRAL, RESET_AT, STEPS_ABOVE
from heterocyst.filament.memory.records import PartitionFormula

_formulas_at = pointer_to(PartitionFormula.dtype)


@inline
def newborn_marks(state: State) -> Pointer:
    """1 for each cell that was born just now."""
    return scratch(state, 1)


@subroutine
def apply_formulas(state: State, mother: int) -> int:
    """Gives a mother the values that both her daughters will copy."""
    _evaluate(state, mother)
    for number in range(state.run.partition.of_mother):
        if not _assign(state, number, mother):
            return BAD_PARTITION
    return DONE


@subroutine
def split_values(state: State, left: int, fraction: float) -> None:
    """Shares out between two copies of a mother. The left one gets this fraction."""
    key = mix_key(key_for(state.run, PARTITION_STREAM), left)
    for number in range(state.run.counts.variables):
        variable, values = record(state.variables, number), values_of(state, number)
        if variable.splits and variable.molecule > 0:
            molecules = molecules_in(values[left], variable.molecule)
            share = binomial(molecules, fraction, mix_key(key, number))
            values[left], values[left + 1] = share * variable.molecule, (molecules - share) * variable.molecule
        elif variable.splits:
            # Taking each share from the total makes their sum exact in floating point (Sterbenz 1974).
            total = values[left]
            values[left + 1] = total * (1 - fraction)
            values[left] = total - values[left + 1]
            values[left + 1] = total - values[left]


@subroutine
def finish_partition(state: State) -> int:
    """Turns concentrations into amounts in each daughter's own compartment, and checks her derived constants."""
    run = state.run
    for number in range(run.partition.of_mother, run.tables.partition.length):
        for cell in range(run.count):
            if newborn_marks(state)[cell]:
                _evaluate(state, cell)  # anew, since one compartment's size may depend on an amount in another
                if not _assign(state, number, cell):
                    return BAD_PARTITION
    round_counts(state)
    run.partition.has_acted = True
    return DONE


@subroutine
def reset_commitment(state: State) -> None:
    """A signal that a division has taken to its reset level may be back above it by the end of the next step."""
    run, signals = state.run, row(state, state.run.rows.signal)
    for i in range(0, run.count, LANES):
        store(lowest_signals(state), i, load(signals, i))
        if run.rows.cell_id and time_at(run, run.clock.begins) > 0:
            record_setbacks(state, i)
        above = load(signals, i) > load(row(state, RESET_AT), i)
        store(row(state, INTEGRAL), i, where(above, load(row(state, INTEGRAL), i), 0.0))
        store(row(state, STEPS_ABOVE), i, where(above, load(row(state, STEPS_ABOVE), i), 0.0))


@subroutine
def _evaluate(state: State, cell: int) -> None:
    """As in a rate law, a value that has only undershot 0 counts as 0."""
    run, function = state.run, state.run.partition_formulas
    for number in range(run.counts.variables + run.counts.has_flag):
        value, variable = input_row(state, number)[cell], max(number - run.counts.has_flag, 0)
        may_be_negative = record(state.variables, variable).signed or record(state.variables, variable).was_negative
        state.inputs[number * run.engine.block] = value if may_be_negative or value > 0 else 0.0
    constants, outputs = pointer_like(state.cells, function.constants), pointer_like(state.cells, function.outputs)
    call_engine(function.address, 1, time_at(run, run.clock.begins), constants, state.inputs, outputs, run.engine.block)


@inline
def _assign(state: State, number: int, cell: int) -> bool:
    """Returns whether the formula's value is allowed."""
    run, function = state.run, state.run.partition_formulas
    formula = record(_formulas_at(run.tables.partition.address), number)
    value = pointer_like(state.cells, function.outputs)[number * function.block]
    if not math.isfinite(value) or (value < 0 and not formula.signed):
        run.failure.index, run.failure.value = number, value
        return False
    if formula.variable >= 0:
        variable = record(state.variables, formula.variable)
        variable.signed |= value < 0
        variable.was_negative |= value < 0
        values_of(state, formula.variable)[cell] = value
    return True
