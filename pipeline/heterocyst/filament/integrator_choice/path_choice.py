"""Chooses between the two paths of the exact method, and a step for what either of them only samples.

A method without a tolerance stands for the quick path, and one with a tolerance for the general path.
"""

import contextlib
from dataclasses import replace

from heterocyst.common.errors import HeterocystError
from heterocyst.engines.hybrid_system import AVERAGED, continuous_variables, root_functions
from heterocyst.filament.integrator_choice.firing_work import firing_work
from heterocyst.filament.integrator_choice.midpoint_error import quick_method
from heterocyst.filament.integrator_choice.refinement import control_error
from heterocyst.filament.integrator_choice.restarts import MAX_SHORTENING, power_of_two, rosenbrock
from heterocyst.filament.integrator_choice.sampling_error import resolve_sampling
from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.filament.memory.firing_paths import is_quick
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method
from heterocyst.filament.memory.layout import MAX_GROWTH_PER_UPDATE, MAX_NOISY_DIFFUSION_NUMBER
from heterocyst.filament.memory.timing import distinct_phases
from heterocyst.filament.memory.triggers import reads_size
from heterocyst.filament.runtime.filament import Progress
from heterocyst.filament.runtime.kernel_stopped import KernelStopped
from heterocyst.model.description.coupling import SIGNAL
from heterocyst.model.description.schema import Route
from heterocyst.model.formulas.tree import TIME, Formula, names_in
from heterocyst.model.model import Model

_MOST_REFINEMENT = 64
_MOST_FIRING_WORK = 5e6  # of one trial run, in steps of a cell, for an estimate that nothing calls for
_ROUNDING = 1 + 1e-9


def choose_path(setup: KernelSetup, report: Progress, measure: bool, refine: bool) -> tuple[Method, list[str]]:
    """The method for a model with counted species, and any warnings. `measure` and `refine` concern its error."""
    model, asked, method, warnings = setup.model, setup.settings.integrator, None, []
    if asked != "rosenbrock" and _suits_quick_path(model):
        # What stops the pilot run may not trouble the general path.
        with contextlib.suppress(KernelStopped, HeterocystError):
            method = quick_method(setup, report) if continuous_variables(model) else Method()
    if method is None:
        method = replace(rosenbrock(setup.settings), shortening=_shortening_for_transport(setup))
        if asked == "euler":
            warnings = [
                f"{model.network.source}: the integrator euler cannot follow this model accurately with `method: ssa`, "
                "so rosenbrock is used. Set the integrator to auto."
            ]
    method, sampled = _resolving_size(setup, method), _sampled_names(model, method)
    if not measure or not (sampled or _is_worth_estimating(setup, method, report)):
        return method, warnings
    method, unresolved = resolve_sampling(setup, method, sampled, report, refine)
    method, inaccurate = (method, unresolved) if unresolved else control_error(setup, method, report, refine)
    return method, [*warnings, *inaccurate]


def _is_worth_estimating(setup: KernelSetup, method: Method, report: Progress) -> bool:
    """Whether the error of the step is likely to be large, or else is possible and quick to estimate."""
    model, description = setup.model, setup.model.description
    if method.is_rosenbrock and _continuous_routes(model):
        return True
    # Without these, nothing waits for the end of a step.
    if not (description.growth or description.flag or description.death or model.coupling.outputs):
        return False
    trial = TrialFilament(setup, report)
    if trial.has_sampled_switches or "division_size" in model.coupling.outputs:  # The delays of a timer add up.
        return True
    return firing_work(KernelSetup(model, trial.settings, method), _MOST_FIRING_WORK) <= _MOST_FIRING_WORK


def _suits_quick_path(model: Model) -> bool:
    """Whether all that is continuous is smooth, and does the same whatever the counts and the divisions do.

    Only then does a pilot run of a few cells show how well the quick path follows it.
    """
    description, coupling, continuous = model.description, model.coupling, continuous_variables(model)
    flows = [model.jumps.continuous.drifts[name] for name in continuous]
    flows += [coupling.formula(route.rate) for route in _continuous_routes(model)]
    formulas = [*flows, *(channel.rate for channel in model.jumps.channels), coupling.outputs.get(SIGNAL, 0.0)]
    redrawn = (name for name, trait in description.traits.items() if not trait.inherited and description.growth)
    jumping = {*model.counted, *description.neighbours, *redrawn, *coupling.partition.split}
    jumping |= {*coupling.partition.formulas}
    return (
        is_quick(model)
        and TIME not in _names_in(formulas)
        and not root_functions(model, formulas)
        and jumping.isdisjoint({*continuous, *_names_in(flows)})
        and not (description.growth and _names_in(flows) & {*description.readings})
        and _names_in([coupling.outputs.get(role, 0.0) for role in AVERAGED]).isdisjoint(model.counted)
    )


def _names_in(formulas: list[Formula]) -> frozenset[str]:
    return frozenset().union(*map(names_in, formulas))


def _continuous_routes(model: Model) -> list[Route]:
    return [route for route in model.description.transport if not model.is_hop(route)]


def _shortening_for_transport(setup: KernelSetup) -> int:
    """Transport learns of a jump only at the end of the step, so little of the species should leave a cell in one."""
    model = setup.model
    if is_quick(model):
        return 1
    rates = (route.rate for route in _continuous_routes(model) if not model.coupling.varies(route.rate))
    fastest = max((phase.value(rate) for rate in rates for phase in distinct_phases(model)), default=0.0)
    too_long_by = fastest * setup.timing.dt / MAX_NOISY_DIFFUSION_NUMBER
    return min(power_of_two(too_long_by), MAX_SHORTENING) if too_long_by > 1 else 1


def _resolving_size(setup: KernelSetup, method: Method) -> Method:
    """A reading of the size holds between updates, which suit cells of about their division size but not far less."""
    model, growth = setup.model, setup.model.description.growth
    if not growth or "size" not in model.description.readings.values() or model.coupling.varies(growth.rate):
        return method
    fastest, size = (
        max(phase.value(growth.rate) for phase in distinct_phases(model)),
        model.value(growth.initial_size.mean),
    )
    gain = fastest * setup.timing.dt / method.shortening
    most = 2 * MAX_GROWTH_PER_UPDATE * size * _ROUNDING  # as for a newborn cell
    if gain * KernelSetup(model, setup.settings, method).run["schedule"]["growth_steps"][0] <= most or not size:
        return method
    # With a refinement above 2, the sizes are updated in every step.
    return replace(method, refinement=min(max(power_of_two(gain / most), 4), _MOST_REFINEMENT))


def _sampled_names(model: Model, method: Method) -> frozenset[str]:
    """The time and the variables, as far as something reads them only between steps."""
    coupling, description = model.coupling, model.description
    # The means of these rates are lost where the readings are updated before cells divide.
    keeps_means = method.is_rosenbrock and "division_size" not in coupling.outputs and not coupling.partition.formulas
    followed = {SIGNAL, *(AVERAGED if keeps_means and not reads_size(model) else ())}
    formulas = [formula for key, formula in coupling.outputs.items() if key not in followed]
    formulas += map(coupling.formula, description.neighbours.values())
    return _names_in(formulas) & {TIME, *model.network.variables}
