"""Steps that write figures, movies and the report."""

from itertools import chain, repeat

import heterocyst as hc
from heterocyst.common.files import write_file
from heterocyst.common.schema import Count, Positive
from heterocyst.config.figures import Figure, Look, Style
from heterocyst.observations.matching import Source
from heterocyst.workflow.steps.base import Files, OfEnsembles, OfModel
from heterocyst.workflow.steps.tables import ANALYSIS_CODE, write_tables

_FIGURE_CODE = (*ANALYSIS_CODE, "figures", "api/study_figures.py", "workflow/steps/figures.py")


class DrawFigure(OfEnsembles, OfModel):
    """Writes one figure, in the format that each file's suffix names."""

    code = (*_FIGURE_CODE, "model")
    tables: Files = ()
    published: Files = ()
    figure: Figure
    style: Style = Style()
    hours: Positive = 96  # the time at which the sensitivity was measured

    def run(self) -> None:
        from heterocyst.api.study_figures import save_ensemble_figure, save_model_figure, save_sensitivity_figure
        from heterocyst.api.study_tables import read_table

        tables = [*map(read_table, self.tables)]
        if self.batches:
            save_ensemble_figure(self.out, self.style, self.figure, self.ensembles(), self.published)
        elif self.figure.kind == "sensitivity":
            save_sensitivity_figure(self.out, self.style, self.figure, tables[0], self.hours)
        else:
            save_model_figure(self.out, self.style, self.figure, self.changed_model, tables)


class RecordMovie(OfEnsembles):
    """Writes an MP4 of one filament."""

    code = _FIGURE_CODE
    title: str | None = None

    def run(self) -> None:
        from heterocyst.api.study_figures import save_movie

        for name, ensemble in [*self.ensembles().items()][:1]:
            save_movie(self.out[0], ensemble, self.title or name)


class CompareObservations(OfEnsembles):
    """Writes a table of distances between counts and simulations, and then its figure."""

    code = (*_FIGURE_CODE, "api/counts.py")
    observations: Files = ()
    sources: tuple[Source, ...]  # how to read each file of observations
    look: Look = Look()
    style: Style = Style()

    def run(self) -> None:
        from heterocyst.api.study_figures import save_comparison_figure

        files = zip(self.sources, self.observations, strict=True)
        distances = hc.compare([source.model_dump() | {"file": file} for source, file in files], self.ensembles())
        write_tables(self.out, distances)
        save_comparison_figure(self.out[1:], self.style, self.look, distances)


class WriteReport(OfEnsembles, OfModel):
    """Writes the report."""

    code = (*_FIGURE_CODE, "model")
    tables: Files = ()
    figures: Files = ()
    captions: tuple[str, ...] = ()  # one for each figure
    headings: tuple[str, ...] = ()  # one for each figure
    look: Look = Look()
    changes: tuple[str, ...] = ()  # what each condition changes, in words
    played: tuple[str, ...] = ()  # the conditions that the player offers
    main: tuple[str, ...] = ()  # the conditions that the opening summary describes
    settings: tuple[str, ...] = ()  # NAME=VALUE
    observables: tuple[str, ...] = ()  # NAME=FORMULA
    warnings: tuple[str, ...] = ()  # of reading the counts, and of a stored fit or posterior
    replicates: Count = 192

    def run(self) -> None:
        from heterocyst.api.study_figures import report_html
        from heterocyst.api.study_tables import read_table

        texts = zip(chain(self.headings, repeat("")), chain(self.captions, repeat("")), strict=False)
        settings = {
            "replicates": self.replicates,
            "run": dict(setting.partition("=")[::2] for setting in self.settings),
            "observables": dict(each.partition("=")[::2] for each in self.observables),
            "conditions": dict(zip(self.conditions, self.changes, strict=False)),
        }
        report = report_html(
            self.changed_model,
            self.ensembles(),
            figures=dict(zip(self.figures, texts, strict=False)),
            tables={path.stem: read_table(path) for path in self.tables},
            settings=settings,
            played=self.played,
            labels=self.look.labels,
            warnings=self.warnings,
            main=self.main,
        )
        write_file(self.out[0], report)
