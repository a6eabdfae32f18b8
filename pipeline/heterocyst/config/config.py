"""Defines the keys of config.yaml, which says what a study runs."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, StringConstraints

from heterocyst.common import limits
from heterocyst.common.schema import Count
from heterocyst.config.figures import FileName, Style
from heterocyst.config.parameter_studies import Fit, Infer, Scan, Sobol
from heterocyst.filament.settings import EngineName, Sampling, Settings
from heterocyst.observations.matching import Source


def _changes(value: Any) -> dict[str, Any]:
    if value is not None and not isinstance(value, dict):
        raise ValueError("should be changes of the form {parameter: value}")
    return value or {}


def _condition(value: Any) -> Any:
    if value is not None and not isinstance(value, dict | list):
        raise ValueError("should be changes of the form {parameter: value}, or a list of steps")
    return value or {}


def _truth_or_name(value: Any) -> Any:
    """Reads a word such as `false` as a truth value. Pydantic would also read the names `y` and `f` as such."""
    words = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
    return words.get(str(value).lower(), value)


Condition = Annotated[Any, PlainValidator(_condition)]
ChangesOrFile = Annotated[Any, PlainValidator(lambda value: value if isinstance(value, str) else _changes(value))]
Sources = Annotated[
    tuple[Source, ...], BeforeValidator(lambda value: [value] if isinstance(value, str | dict) else value)
]


class Config(Sampling):
    """A config says what a study runs: a model, its conditions, and the analyses of the simulations.

    A file that it names is looked for beside the config, and then in the working folder.
    """

    model: str
    """The model's description, or an Antimony or SBML file that has a description beside it."""
    parameters: ChangesOrFile = {}
    """Changes to the model's parameters for all conditions, as `{name: value}`. It can also name a YAML file of such
    changes, such as the one that a fit writes.
    """
    observables: dict[str, Annotated[str, StringConstraints(strip_whitespace=True)]] = {}
    """Further quantities to compute during every simulation, as `{name: formula}`, such as `{HetR_mean: mean(HetR)}`.
    They are added to those of the model's description, and replace any of the same name.
    """
    engine: EngineName = "roadrunner"
    """The engine that simulates the `conditions`."""
    conditions: dict[str, Condition] = Field(min_length=1)
    """The conditions to simulate, by name. Each is a set of changes to parameters, as `{name: value}`, or a protocol,
    which is a list of timed steps.
    """
    sweep_engine: EngineName = "vector"
    """The engine that simulates the `sweeps`, `other_models`, `scans` and `sobol` analyses."""
    sweeps: dict[str, Condition] = {}
    """Further conditions, which run on the `sweep_engine` and which most figures show only if they name them."""
    other_models: dict[str, dict[str, Condition]] = {}
    """For each file of another model, further sweeps that run on that model. The config's `parameters` do not apply to
    them, and they are not exported. Each gets those of the config's `observables` that it has the names for.
    """
    batch_size: Count | None = None
    """The number of replicates in one job of the workflow. By default it is 48 on the `roadrunner` engine and for the
    sensitivity analysis, 1,000 on `vector`, and 4 on `reference`.
    """
    compare_engines: bool = False
    """Whether to simulate the `conditions` on both `roadrunner` and `vector`, and to compare their statistics."""
    sensitivity: Annotated[bool | str, BeforeValidator(_truth_or_name)] = False
    """Whether to run the local sensitivity analysis, which lowers and raises each parameter by 10%. It is of
    `interval_mean`, or of the first observable of a model without heterocysts. To choose the quantity, give its name.
    """
    claims: str | None = None
    """A claims file, whose statements are tested on the simulations."""
    published: str | None = None
    """A file of published statistics, which figures of the kind `series` show as points."""
    figures: str | None = None
    """A figures file, which says what to draw. By default the figures of the 2016 paper are drawn."""
    labels: dict[str, str] = {}
    """The name that figures and the report show for a condition or an observable. Text between asterisks, such as
    `*patS*`, is set in italics.
    """
    figure_style: Style = Style()
    """The resolution, format and font size of all figures."""
    observations: Sources = ()
    """The files of counts that the simulations are compared with, and that `fit` and `infer` use. Each is a file's
    name, or a section with that name under `file`.
    """
    fit: Fit | None = None
    """A fit of parameters to the `observations`."""
    infer: Infer | None = None
    """An estimate of the posterior distribution of parameters, given the `observations`."""
    rivals: tuple[str, ...] = ()
    """The folders of other models' posteriors, to be ranked together with this study's. All must have been estimated
    from the same counts, with `leave_out: true`.
    """
    scans: dict[FileName, Scan] = {}
    """Parameter scans, by name. A name becomes that of the scan's table and figure."""
    sobol: dict[FileName, Sobol] = {}
    """Sobol sensitivity analyses, by name. A name becomes that of the analysis's table and figure."""
    exchange_cells: Annotated[Count, Field(le=limits.EXPORTED_CELLS)] = 30
    """The number of cells in the filament that is exported as SBML."""
    results: Path = Path("results")
    """The folder to which the workflow writes everything."""

    def settings(self, engine: EngineName) -> Settings:
        """Returns the settings of one of the study's ensembles on this engine."""
        return Settings(engine=engine, **{key: getattr(self, key) for key in Sampling.model_fields})
