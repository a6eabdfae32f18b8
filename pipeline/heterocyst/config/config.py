"""config.yaml: what a study runs. docs/how-to/workflow.md describes every key."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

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


Condition = Annotated[Any, PlainValidator(_condition)]
ChangesOrFile = Annotated[Any, PlainValidator(lambda value: value if isinstance(value, str) else _changes(value))]
Sources = Annotated[
    tuple[Source, ...], BeforeValidator(lambda value: [value] if isinstance(value, str | dict) else value)
]


class Config(Sampling):
    model: str
    parameters: ChangesOrFile = {}
    engine: EngineName = "roadrunner"
    conditions: dict[str, Condition] = Field(min_length=1)
    sweep_engine: EngineName = "vector"
    sweeps: dict[str, Condition] = {}
    other_models: dict[str, dict[str, Condition]] = {}  # by file, more sweeps
    batch_size: Count | None = None
    compare_engines: bool = False
    sensitivity: bool = False
    claims: str | None = None
    published: str | None = None
    figures: str | None = None
    labels: dict[str, str] = {}  # of conditions, in figures and the report
    figure_style: Style = Style()
    observations: Sources = ()
    fit: Fit | None = None
    infer: Infer | None = None
    rivals: tuple[str, ...] = ()  # the folders of other models' posteriors
    scans: dict[FileName, Scan] = {}
    sobol: dict[FileName, Sobol] = {}
    exchange_cells: Annotated[Count, Field(le=limits.EXPORTED_CELLS)] = 30
    results: Path = Path("results")

    def settings(self, engine: EngineName) -> Settings:
        return Settings(engine=engine, **{key: getattr(self, key) for key in Sampling.model_fields})
