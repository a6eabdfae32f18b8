"""Runs either engine and returns tables of states. The reference engine stops when its budget of work is spent."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heterocyst.api.ensembles import simulate
from heterocyst.api.verification import variants
from heterocyst.filament.settings import Settings
from heterocyst.model.model import Model
from heterocyst.reference.run import MAX_FIRINGS, Reference
from heterocyst.storage.format import ID, PIECE, REPLICATE, TIME
from heterocyst.storage.reader import column_for

# A unit of work is one time step of the reference, for a small network in a few cells.
_CELLS_PER_UNIT, _REACTIONS_PER_UNIT, _EVALUATIONS_PER_UNIT = 500, 25, 6
_CELL_EVALUATIONS_PER_UNIT = 30  # These follow the firings that need no time step.
_MOST_CELLS_REACHED = 4000  # Beyond this, comparing every cell at every time step would outlast the budget.
_STEP = 0.025  # the reference engine's longest time step in hours, whatever the study's step is


class _BudgetSpent(Exception):
    """Ends a run whose budget is spent."""


@dataclass
class ReferenceRun:
    """What the reference engine simulated within its budget."""

    tables: list[pd.DataFrame]  # one for each replicate
    times: list[float]  # the stored times that it reached
    span: float  # the hours that it covered, with any pre-culture
    work: float


def run_reference(model: Model, settings: Settings, times: Sequence[float], budget: float = math.inf) -> ReferenceRun:
    """Runs the replicates as pieces of one filament if possible, since a step costs little more for many cells."""
    cells, replicates = settings.cells, settings.replicates
    if replicates > 1 and variants.can_be_joined(model):
        run = _run_filament(
            variants.joined(model, cells, replicates), cells * replicates, settings.seed, 0, times, budget
        )
        table = run.tables[0]
        pieces = (table[table[PIECE] == number].assign(**{PIECE: 0}) for number in range(replicates))
        run.tables = [piece.assign(cell=piece.groupby(TIME).cumcount()) for piece in pieces]
        return run
    run = _run_filament(model, cells, settings.seed, 0, times, budget / replicates)
    for number in range(1, replicates) if run.times else ():
        other = _run_filament(model, cells, settings.seed, number, run.times, math.inf)
        run.tables, run.work = run.tables + other.tables, run.work + other.work
    return run


def run_fast(model: Model, settings: Settings) -> list[pd.DataFrame]:
    """Runs the fast engine, and returns one table for each replicate."""
    kept = settings.model_copy(update={"keep": settings.replicates})
    ensemble = simulate(model.until(settings.hours), **kept.model_dump())
    states = ensemble.cell_states().drop(columns=ID)
    states[TIME] = states[TIME].round(9)
    return [states[states[REPLICATE] == number].drop(columns=REPLICATE) for number in range(settings.replicates)]


def _run_filament(
    model: Model, cells: int, seed: int, number: int, times: Sequence[float], budget: float
) -> ReferenceRun:
    max_firings = math.inf if math.isfinite(budget) else MAX_FIRINGS  # A budget ends the run long before that limit.
    reference, states = Reference(model, cells, times[-1], _STEP, seed, max_firings), list[np.ndarray]()
    size = max(1, (len(model.network.reactions) + len(model.network.rate_rules)) / _REACTIONS_PER_UNIT)
    work, time, last_step = 0.0, model.start, max([0.0, *(step.at for step in model.protocol)])
    evaluations, cell_evaluations = reference.evaluations, reference.cell_evaluations

    def count_work(fraction: float) -> None:
        nonlocal work, time, evaluations, cell_evaluations
        before, evaluations = evaluations, reference.evaluations
        steps = max(1, (evaluations - before) / _EVALUATIONS_PER_UNIT)  # locating an event costs more
        work += steps * size * (1 + (states[-1].shape[1] if states else cells) / _CELLS_PER_UNIT)
        before, cell_evaluations = cell_evaluations, reference.cell_evaluations
        work += size * (cell_evaluations - before) / _CELL_EVALUATIONS_PER_UNIT
        time += fraction * (times[-1] - model.start)
        # If half of the budget does not reach the last step, the other half is better spent on a shorter protocol.
        if work > (budget / 2 if time < last_step else budget):
            raise _BudgetSpent

    with contextlib.suppress(_BudgetSpent):
        for now in reference.visit(number, times, count_work):
            states.append(reference.state(now))
            if math.isfinite(budget) and len(now) > max(_MOST_CELLS_REACHED, 2 * cells):
                break
    names = ["is_heterocyst", "size_um", "generation", ID, *[PIECE] * model.can_break]
    names += map(column_for, (*model.network.variables, *model.per_cell_parameters))
    table = pd.DataFrame(np.hstack([np.empty((len(names), 0)), *states]).T, columns=names).drop(columns=ID)
    reached = [*times[: len(states)]]
    table[TIME] = np.repeat(reached, [state.shape[1] for state in states] or 0)
    table["cell"], table[PIECE] = table.groupby(TIME).cumcount(), table.get(PIECE, 0)
    return ReferenceRun([table], reached, time - model.start, work)
