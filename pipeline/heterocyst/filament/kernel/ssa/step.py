"""One step of a filament with counted species: Euler's method for what is continuous, and then the firings.

Nothing continuous follows the counts, so it can go first. Propensities take it as it is in the middle of the step.
Waiting times have no memory, so each step draws them afresh, whatever has happened to the cells since the last.
"""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.euler_maruyama import euler_maruyama_step
from heterocyst.filament.kernel.simd import floor, inline, load, store
from heterocyst.filament.kernel.ssa.direct_method import fire_uncoupled
from heterocyst.filament.kernel.ssa.hops import set_hop_rates
from heterocyst.filament.kernel.ssa.next_subvolume import fire_coupled
from heterocyst.filament.kernel.ssa.reactor import firing_input
from heterocyst.filament.kernel.state import State, input_row, pad_inputs, record
from heterocyst.filament.memory.layout import DONE


@inline
def ssa_step(state: State, flush_below: float) -> int:
    run = state.run
    _take_inputs(state)
    if run.firings.has_flows:
        status = euler_maruyama_step(state, flush_below)
        if status != DONE:
            return status
        _move_to_middle(state)
    set_hop_rates(state)
    status = fire_coupled(state) if run.tables.hops.length else fire_uncoupled(state)
    _return_counts(state)
    return status


@inline
def _molecule(state: State, number: int) -> float:
    """The value of one molecule in a row of the inputs; 0 if it is not counted."""
    variable = number - state.run.counts.has_flag
    return record(state.variables, variable).molecule if variable >= 0 else 0.0


@inline
def _take_inputs(state: State) -> None:
    run, count = state.run, state.run.count
    pad_inputs(state)
    for number in range(run.counts.has_flag + run.counts.variables):
        values, inputs, molecule = input_row(state, number), firing_input(state, number), _molecule(state, number)
        for i in range(0, count, LANES):
            store(inputs, i, floor(load(values, i) * (1 / molecule) + 0.5) if molecule else load(values, i))


@inline
def _move_to_middle(state: State) -> None:
    run, count = state.run, state.run.count
    pad_inputs(state)
    for number in range(run.counts.has_flag, run.counts.has_flag + run.counts.dynamic):
        values, inputs = input_row(state, number), firing_input(state, number)
        for i in range(0, 0 if _molecule(state, number) else count, LANES):
            store(inputs, i, (load(inputs, i) + load(values, i)) * 0.5)


@inline
def _return_counts(state: State) -> None:
    run, count = state.run, state.run.count
    for number in range(run.counts.has_flag, run.counts.has_flag + run.counts.dynamic):
        values, counts, molecule = input_row(state, number), firing_input(state, number), _molecule(state, number)
        for i in range(0, count if molecule else 0, LANES):
            store(values, i, load(counts, i) * molecule)
