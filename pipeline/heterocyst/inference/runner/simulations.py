"""Sets up the single simulations of a parameter study: their times, their seeds and their cost."""

from collections.abc import Iterable, Mapping

import numpy as np

from heterocyst.analysis.summaries import Summaries
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.memory.timing import common_measure, exact_hours
from heterocyst.filament.settings import Settings
from heterocyst.model.conditions.application import under_condition
from heterocyst.model.model import Model

_RUNS_PER_ERROR_ESTIMATE = 16
_SEED_LIMIT = 2**63  # The settings take only seeds below this.


def has_error_estimate(run: int) -> bool:
    """Returns whether this run estimates its integration error.

    The estimate takes longer than most runs of a parameter study, so a few runs stand for the others.
    """
    return run % _RUNS_PER_ERROR_ESTIMATE == 0


def derived_seed(*numbers: int) -> int:
    """Returns a seed for these numbers. Different numbers give independent random streams."""
    return int(np.random.SeedSequence(numbers).generate_state(1, np.uint64)[0] >> 1)


def simulation_at_times(
    times: Iterable[float], model: Model, settings: Settings, *, replicates: int, seed: int, estimate_error: bool
) -> Simulation:
    """Returns a simulation that stores the patterns at these times, and ends at the last of them.

    `estimate_error` changes only the simulation's warnings, and none of its numbers.
    """
    times = sorted(times)
    changes = {
        "hours": times[-1],
        "every": float(common_measure(*map(exact_hours, times))),
        "keep": 0,
        "replicates": replicates,
        "seed": seed % _SEED_LIMIT,
    }
    return Simulation(
        model.until(times[-1]), settings.model_copy(update=changes), "warn" if estimate_error else "ignore"
    )


def culture_simulation(
    times: Iterable[float],
    study: Study,
    condition: str,
    parameters: Mapping[str, float],
    *,
    replicates: int,
    seed: int,
    estimate_error: bool,
) -> Simulation:
    """Returns a simulation of one culture: a condition on top of these parameters, on the vector engine."""
    model = under_condition(
        study.base.with_parameters(parameters), study.changes_of(condition), f"the condition {condition}"
    )
    settings = study.config.settings("vector")
    return simulation_at_times(times, model, settings, replicates=replicates, seed=seed, estimate_error=estimate_error)


def time_index(simulation: Simulation, hours: float) -> int:
    """Returns the position of this time among those that the simulation stores."""
    return round(hours / simulation.settings.every) - 1


def simulate_summaries(simulation: Simulation) -> Summaries:
    """Runs every replicate, and returns what each gives for the pattern statistics and the observables."""
    return Summaries.of_replicates(simulation.model, map(simulation.replicate, range(simulation.settings.replicates)))


def require_within_limits(place: str, sets: int, cell_steps: float) -> None:
    """Raises an error if there are too many sets of parameters. Each set costs `cell_steps` time steps of a cell."""
    if sets > limits.PARAMETER_SETS or sets * cell_steps > limits.PARAMETER_STUDY_CELL_STEPS:
        raise HeterocystError(
            f"{place}: {sets:,} sets of parameters, with {sets * cell_steps:.1g} time steps of a cell in all, are "
            f"past the limit of {limits.PARAMETER_SETS:,} sets or {limits.PARAMETER_STUDY_CELL_STEPS:.0g} steps. "
            "Ask for fewer."
        )
