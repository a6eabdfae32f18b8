"""Checks the arguments of `explain` that are not about reading files, before any work starts."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from heterocyst.analysis.contrast.messages import listed
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.schema import Count, Schema, Whole
from heterocyst.common.yamlfile import Document
from heterocyst.filament.settings import Hours, Settings
from heterocyst.model.model import Model


class Request(Schema):
    """What to try, and how to simulate it."""

    parameters: tuple[str, ...] | None = None
    """The parameters to try. By default, all are tried."""
    time: Hours | None = None
    """The time of the counts in hours, if they do not give one."""
    cells: Annotated[Count, Field(le=limits.CELLS_REACHED)] = Settings().cells
    """The number of cells in each simulated filament at the start."""
    seed: Whole = Settings().seed
    """The seed of the random numbers."""
    step: Hours = Settings().step
    """The longest time step, in hours."""
    integrator: Literal["auto", "euler", "rosenbrock"] = Settings().integrator
    """The integrator, as in `simulate`."""
    threads: Count | None = None
    """The number of threads. By default, all cores are used."""

    @property
    def sampling(self) -> dict[str, Any]:
        """The keys that a config and the settings of a simulation have too."""
        return self.model_dump(include={*Settings.model_fields})

    @classmethod
    def of(cls, model: Model, parameters: Any = None, **keys: Any) -> Self:
        """Returns the checked request. The parameters may also be one text, with commas between them."""
        if isinstance(parameters, str):
            parameters = [name.strip() for name in parameters.split(",")]
        elif parameters is not None and not (isinstance(parameters, Collection) and len(parameters)):
            raise HeterocystError(f"explain (parameters): should name at least one parameter, not {parameters!r:.60}.")
        given = {key: value for key, value in (keys | {"parameters": parameters}).items() if value is not None}
        request = cls.parse(Document("explain", given))
        if problems := [
            f"explain (parameters): {_why_not(name, model)}"
            for name in request.parameters or ()
            if name not in model.parameters
        ]:
            raise HeterocystError(*problems)
        return request.model_copy(update={"parameters": request.parameters and (*dict.fromkeys(request.parameters),)})


def _why_not(name: str, model: Model) -> str:
    """Says why a name cannot be tried, and what can."""
    network = model.network
    if name in network.variables or name == model.description.flag:
        return f"{name} is a variable, and not a parameter. {suggest('', model.parameters)}"
    formula = network.rules.get(name, network.initial.get(name))
    if formula is not None and (
        sources := [each for each in model.parameters if each in network.dependencies([formula])]
    ):
        return f"{name} is computed from {listed(sources)}, which can be tried instead."
    return f"the model has no parameter {name!r}. {suggest(name, model.parameters)}"
