"""Reads a config and every file that it names, and checks them all before any job starts."""

import contextlib
import functools
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import from_here
from heterocyst.common.shipped import STUDY
from heterocyst.common.yamlfile import Document, read_yaml
from heterocyst.config.claims import Claims
from heterocyst.config.config import Config
from heterocyst.config.figures import OF_HETEROCYSTS, OF_ONE_FILAMENT, Figure, Figures
from heterocyst.config.names import name_problems
from heterocyst.config.quantity_choice import by_default, informative_quantities, require_quantity
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.budget import budget
from heterocyst.filament.runtime.interventions import impossible_steps
from heterocyst.filament.settings import EngineName
from heterocyst.model.conditions.application import Condition, replacement_warnings, under_condition
from heterocyst.model.description.schema import Description
from heterocyst.model.loading import YAML_SUFFIXES, description_path, network_path, read_model
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import without_treatments
from heterocyst.observations.levels.meaning import Measurable
from heterocyst.observations.levels.reading import read_source
from heterocyst.observations.matching import Target, read_targets
from heterocyst.observations.options import Options
from heterocyst.observations.reader import read_observations

DEFAULT_CONFIG = Path("config.yaml")
_SUFFIXES_OF_COUNTS = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


def is_config(file: Path) -> bool:
    """Returns whether the file is a config, as opposed to a model's description or network."""
    of_descriptions = Description.model_fields.keys() - Config.model_fields.keys()  # Both may have `observables`.
    return file.suffix.lower() in YAML_SUFFIXES and read_yaml(file).data.keys().isdisjoint(of_descriptions)


def warnings_in(parameters: str) -> list[str]:
    """Returns the warnings that a fit has written as comments into the text of a file of parameters."""
    return re.findall("^# Warning: (.*)", parameters, re.MULTILINE)


def load_study(
    files: Sequence[Path],
    overrides: Mapping[str, Any] | None = None,
    default: Path = DEFAULT_CONFIG,
    observables: Mapping[str, str] | None = None,
) -> "Study":
    """Reads these configs as one study, applies the `overrides` last, and adds the `observables`.

    A file that names a model stands alone. Any other replaces top-level keys of the files before it, or of `default`.
    """
    for path in files:
        if path.suffix.lower() in _SUFFIXES_OF_COUNTS:
            raise HeterocystError(
                f"{path}: a config is wanted here, which is a YAML file, and not a table. Name the counts in the "
                f'config, as `observations: [{path}]`. In Python, you can also give observations="{path}".'
            )
    documents = [read_yaml(from_here(path)) for path in files]
    alone = [index for index, document in enumerate(documents) if "model" in document.data]
    if alone:
        documents = documents[alone[-1] :]
    elif not documents or default.exists():
        documents.insert(0, read_yaml(from_here(default)))
    sources = [Path(document.source) for document in documents]
    for other in [*documents[1:], Document("--config", dict(overrides or {}))]:
        documents[0].override(other)
    study = Study(documents[0], [source.parent for source in reversed(sources)], observables=observables)
    study.files += sources
    return study


class Study:
    """A config with its models, observations, claims and figures.

    Creating it raises a single error that lists every problem.
    """

    def __init__(
        self,
        document: Document,
        folders: Sequence[Path],
        model: Model | None = None,
        observables: Mapping[str, str] | None = None,
    ) -> None:
        """Files are looked for in `folders`. A `model` replaces the config's, and `observables` add to its own."""
        self._document, self._folders = document, folders
        self._problems: list[str] = []
        self._given, self._further_observables = model, observables
        self.files: list[Path] = []  # Every file that the config names
        self.config = config = self._parse()
        others = [
            ("other_models", file, name) for file, conditions in config.other_models.items() for name in conditions
        ]
        self._keys = [*(("conditions", n) for n in config.conditions), *(("sweeps", n) for n in config.sweeps), *others]
        self.names = [keys[-1] for keys in self._keys]
        self.other_files: dict[str, list[Path]] = {}  # The files of each condition that is of another model
        self.model_file = self._find(config.model)
        self.claims_file = self._find(config.claims) if config.claims else None
        self.published_file = self._find(config.published) if config.published else None
        self.rival_files = [self._find(f"{folder}/left_out.csv") for folder in config.rivals]
        self.sources = [s.model_copy(update={"file": str(self._find(s.file))}) for s in config.observations]
        self.models: dict[str, Model] = {}
        self.bases: dict[str, Model] = {}  # The model that each condition changes
        self.with_states: list[str] = []  # The conditions that store the states of cells
        self.targets: list[Target] = []
        self._for_levels: dict[str, str] = {}  # The observables that were added for measured levels
        self.notes: list[str] = []
        self.warnings: list[str] = []  # Guesses in reading the counts, replaced protocols, and those of a fit in use
        self.claims: Claims | None = None
        self.figures: dict[str, Figure] = {}
        for step in (self._read_models, self._read_observations, self._read_claims, self._read_figures):
            with self._collecting():
                step()
        if self._problems:
            raise HeterocystError(*dict.fromkeys(self._problems))

    def place(self, *keys: str | int) -> str:
        """Names where a key was given. A call of `fit` or `infer` is named once, although its section has that name."""
        return self._document.source if keys == (self._document.source,) else self._document.place(*keys)

    def engine_of(self, name: str) -> EngineName:
        return self.config.engine if name in self.config.conditions else self.config.sweep_engine

    def changes_of(self, name: str) -> Condition:
        """Returns a condition with its treatments written out, so that a key which holds it follows their values."""
        condition = self.written_condition(name)
        return (
            condition if isinstance(condition, Mapping) else without_treatments(condition, self.bases[name].treatments)
        )

    def written_condition(self, name: str) -> Condition:
        """Returns a condition as the config gives it, which is changes to parameters or a protocol."""
        section, *keys = self._keys[self.names.index(name)]
        return functools.reduce(operator.getitem, keys, getattr(self.config, section))

    def quantity_of(self, kind: str, name: str) -> str:
        """Returns the quantity of one of the `scans` or `sobol` analyses."""
        section = getattr(self.config, kind)[name]
        return self._chosen_quantity(
            section.quantity, self.bases[section.condition or self.names[0]], kind, name, "quantity"
        )

    @property
    def sensitivity_quantity(self) -> str:
        """The quantity of the local sensitivity analysis."""
        given = self.config.sensitivity
        return self._chosen_quantity(given if isinstance(given, str) else None, self.base, "sensitivity")

    def _chosen_quantity(self, given: str | None, model: Model, *keys: str) -> str:
        name = by_default(informative_quantities(model))[0] if given is None else given
        require_quantity(name, model.quantities, self.place(*keys))
        return name

    def observables_of(self, name: str) -> dict[str, str]:
        """Returns those of the config's `observables` that a condition has."""
        own = self.bases[name].observables
        wanted = self.config.observables | self._for_levels
        return {each: formula for each, formula in wanted.items() if own.get(each) == formula}

    @contextlib.contextmanager
    def _collecting(self, place: str = "") -> Iterator[None]:
        """Records the problems of an error and carries on, so that the user sees all of them at once."""
        try:
            yield
        except HeterocystError as error:
            self._problems += [f"{place}: {problem}" if place else problem for problem in error.problems]

    def _parse(self) -> Config:
        """Sets faulty keys aside where it can, so that the rest is checked in the same pass."""
        document = self._document
        with self._collecting():
            return Config.parse(document)
        faulty = {key for key in document.data if any(re.search(rf"\({re.escape(key)}[.)]", p) for p in self._problems)}
        try:
            return Config.parse(Document(document.source, {k: v for k, v in document.data.items() if k not in faulty}))
        except HeterocystError:
            raise HeterocystError(*self._problems) from None

    def _find(self, name: str) -> Path:
        """Returns the path of a file, which lies beside the config or else in the working folder."""
        path = next((folder / name for folder in self._folders if (folder / name).exists()), Path(name))
        self.files.append(from_here(path))
        return self.files[-1]

    def _read_models(self) -> None:
        config, place = self.config, self.place
        self._problems += name_problems((place(*keys), keys[-1]) for keys in self._keys)
        self.base = self._given or read_model(self.model_file)
        self.model_files = [] if self._given else [description_path(self.model_file), network_path(self.model_file)]
        with self._collecting():
            if isinstance(config.parameters, str):
                file = self._find(config.parameters)
                self.base = self.base.changed(read_yaml(file).data, str(file))
                comments = warnings_in(file.read_text("utf-8", "replace"))
                self.warnings += [f"{file} comes from a fit that warned: {comment}" for comment in comments]
            else:
                self.base = self.base.changed(config.parameters, place("parameters"))
        self.base = self.base.with_observables(config.observables, lambda name: place("observables", name))
        self.base = self.base.with_observables(self._further_observables)
        read_other = functools.cache(self._read_other_model)
        for keys in self._keys:
            with self._collecting():
                base = self.base
                if keys[0] == "other_models":
                    base, file = read_other(keys[1]), self._find(keys[1])
                    self.other_files[keys[-1]] = [description_path(file), network_path(file)]
                    self.files += self.other_files[keys[-1]]
                self._add_condition(base, keys)
        with self._collecting():
            _ = self.sensitivity_quantity
        if config.rivals and not (config.infer and config.infer.leave_out):
            self._problems.append(f"{place('rivals')}: this needs `infer`, with `leave_out: true`. Add that.")
        for key in ("fit", "infer"):
            if not (section := getattr(config, key)):
                continue
            for name, bounds in section.parameters.items():
                with self._collecting():
                    for bound in bounds:
                        self.base.changed({name: bound}, place(key, "parameters", name))
            if all(source.use != "fit" for source in self.sources):
                self._problems.append(f"{place(key)}: this needs `observations` whose use is `fit`. Add some.")

    def _read_other_model(self, file: str) -> Model:
        """Reads one of the `other_models`, with those of the study's observables that it can compute."""
        model = read_model(self._find(file))
        lacking = {**self.config.observables, **(self._further_observables or {})}
        # An observable may use a later one, so each pass tries those that the last one could not add.
        for _ in range(len(lacking)):
            before = model
            for name in [*lacking]:
                with contextlib.suppress(HeterocystError):
                    model = model.with_observables({name: lacking[name]})
                    del lacking[name]
            if model is before:
                break
        if lacking:
            self.notes.append(f"{file} lacks names that these observables use, and goes without: {', '.join(lacking)}.")
        return model

    def _add_condition(self, base: Model, keys: tuple[str, ...]) -> None:
        def line_of(*index: int) -> str:
            return f"{self._document.line(*keys, *index)} ({'.'.join(keys)})"

        name = keys[-1]
        self.bases[name] = base
        self.models[name] = model = under_condition(base, self.written_condition(name), self.place(*keys), line_of)
        self.warnings += replacement_warnings(base, model, self.place(*keys))
        with self._collecting(self._document.source):
            setup = KernelSetup(model, self.config.settings(self.engine_of(name)))
            if problems := [*impossible_steps(setup)]:
                self._problems += problems
            elif budget(setup).keep:
                self.with_states.append(name)

    def _read_observations(self) -> None:
        for source in self.sources:
            with self._collecting():
                if not hasattr(self, "base"):  # The model has a problem, and only it gives levels their meaning.
                    continue
                observations = read_source(source, Measurable.of(self.base), self.names)
                self._add_observables(observations.observables)
                targets, notes = read_targets(source, self.names, observations)
                self.targets += targets
                self.notes += notes
                self.warnings += observations.warnings
        hours, every = self.config.hours, self.config.every
        for target in self.targets:
            time = target.sample.time_h
            if (self.config.fit or self.config.infer) and target.condition in self.other_files:
                self._problems.append(f"{target.file}: {target.condition} is of another model, and a fit is of one.")
            if time > hours or not (math.isclose(time / every, round(time / every)) or time == hours):
                self._problems.append(
                    f"{target.file}: has a sample at {time:g} h, which {self._document.source} does not store. "
                    "Change its hours or every."
                )
        if self.published_file:
            self.warnings += read_observations(self.published_file, Options()).warnings
        self.warnings = [*dict.fromkeys(self.warnings)]  # Several entries may read one file.

    def _add_observables(self, added: Mapping[str, str]) -> None:
        """Gives the conditions of the study's own model the observables that measured levels need."""
        self._for_levels |= added
        self.base = self.base.with_observables(added)
        for models in self.bases, self.models:
            models |= {
                name: each.with_observables(added) for name, each in models.items() if name not in self.other_files
            }

    def _read_claims(self) -> None:
        if self.claims_file:
            self.claims = Claims.parse(read_yaml(self.claims_file))

    def _read_figures(self) -> None:
        config = self.config
        file = self._find(config.figures) if config.figures else STUDY / "paper" / "figures.yaml"
        document, shown = read_yaml(file), {name: informative_quantities(base) for name, base in self.bases.items()}
        for name, declared in Figures.parse(document).figures.items():
            figure = declared.for_run(list(config.conditions), shown, config.labels)
            if figure is None or (figure.kind == "sensitivity" and not config.sensitivity):
                continue
            self._check_panels(figure, functools.partial(document.place, "figures", name, "panels"))
            if not config.figures and self._would_be_empty(figure):
                continue
            if figure.kind not in OF_ONE_FILAMENT or set(figure.conditions) <= set(self.with_states):
                self.figures[name] = figure

    def _check_panels(self, figure: Figure, place: Callable[..., str]) -> None:
        for number, panel in enumerate(figure.panels):
            known = {each: None for condition in panel.conditions for each in self.bases[condition].quantities}
            for key, quantity in panel.model_dump(include={"quantity", "beside"}, exclude_none=True).items():
                with self._collecting():
                    require_quantity(quantity, known, place(number, key))

    def _would_be_empty(self, figure: Figure) -> bool:
        """Returns whether a figure is of heterocysts, and its models have observables instead."""
        models = [self.bases[name] for name in figure.conditions]
        if any(model.description.flag for model in models) or not any(model.observables for model in models):
            return False
        shown = {name for model in models for name in informative_quantities(model)}
        return figure.kind in OF_HETEROCYSTS or not shown.issuperset(figure.quantities)
