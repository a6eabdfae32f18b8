"""Steps that write figures, movies and the report."""

from collections.abc import Callable, Sequence
from importlib.metadata import version
from itertools import chain, repeat
from pathlib import Path
from typing import TYPE_CHECKING

import heterocyst as hc
from heterocyst.common.files import write_file
from heterocyst.common.schema import Count, Positive
from heterocyst.config.figures import Figure, Look, Style
from heterocyst.observations.matching import Source
from heterocyst.observations.options import Options
from heterocyst.observations.reader import read_observations
from heterocyst.workflow.steps.base import Files, OfEnsembles, OfModel
from heterocyst.workflow.steps.tables import ANALYSIS_CODE, read_table, write_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Picture

_FIGURE_CODE = (*ANALYSIS_CODE, "figures", "workflow/steps/figures.py")


class DrawFigure(OfEnsembles, OfModel):
    """Writes one figure, in the format of each file's ending."""

    code = (*_FIGURE_CODE, "model")
    tables: Files = ()
    published: Files = ()
    figure: Figure
    style: Style = Style()
    hours: Positive = 96  # at which the sensitivity was measured

    def run(self) -> None:
        _save(self.out, self.style, self._from_ensembles if self.batches else self._from_model, self.figure)

    def _from_ensembles(self) -> "Picture":
        from heterocyst.analysis.statistics import histograms, profiles, statistics
        from heterocyst.figures.cells import draw_cells
        from heterocyst.figures.histograms import draw_histograms
        from heterocyst.figures.history import History, times_within
        from heterocyst.figures.lineages import draw_kymograph, draw_single_cells, draw_tree
        from heterocyst.figures.responses import draw_profiles
        from heterocyst.figures.series import draw_overview, draw_series, draw_timing
        from heterocyst.storage.reader import column_for

        ensembles = self.ensembles()
        figure, first = self.figure.for_run([*ensembles], ensembles) or self.figure, next(iter(ensembles.values()))
        match figure.kind:
            case "filament" | "species":
                history = History.of(first)
                names = list(history.units)[: 1 if figure.kind == "filament" else 8]
                return draw_cells(history, figure.times, names, figure.length_um)
            case "kymograph":
                return draw_kymograph(History.of(first))
            case "tree":
                return draw_tree(History.of(first))
            case "single_cells":
                return draw_single_cells({name: ensemble.lineage() for name, ensemble in ensembles.items()})
            case "profiles":
                units = {column_for(name): unit for name, unit in first.variables.items()}
                start = min([*figure.times, first.times[-1] / 2])
                late = {
                    name: ensemble.cell_states().query(f"time_h >= {start}") for name, ensemble in ensembles.items()
                }
                return draw_profiles({name: profiles(states, list(units)) for name, states in late.items()}, units)
            case "histograms":
                tables = {name: histograms(ensemble) for name, ensemble in ensembles.items()}
                return draw_histograms(tables, times_within(figure.times, first.times))
        tables = {name: statistics(ensemble) for name, ensemble in ensembles.items()}
        if figure.kind == "overview":
            return draw_overview(tables)
        if figure.kind == "timing":
            steps = {name: step["at"] for name, each in ensembles.items() for step in each.provenance["protocol"]}
            return draw_timing(tables, figure.panels, steps, times_within(figure.times, first.times)[0])
        published = [sample for file in self.published for sample in read_observations(file, Options()).samples]
        return draw_series(tables, figure.panels, published)

    def _from_model(self) -> "Picture":
        from heterocyst.analysis.interactions import interactions
        from heterocyst.figures.network import draw_network
        from heterocyst.figures.responses import draw_sensitivity, draw_stability

        tables = [*map(read_table, self.tables)]
        if self.figure.kind == "sensitivity":
            return draw_sensitivity(tables[0], self.hours)
        model = self.changed_model
        variables = model.network.variables
        if self.figure.kind == "stability":
            units = {name: model.network.units.labels.get(name, "") for name in variables}
            return draw_stability(tables[0], tables[1], units)
        routes = [(route.species, route.target) for route in model.description.transport if model.value(route.rate)]
        return draw_network(interactions(model), variables, routes)


class RecordMovie(OfEnsembles):
    """Writes an MP4 of one filament."""

    code = _FIGURE_CODE
    title: str | None = None

    def run(self) -> None:
        from heterocyst.figures.history import History
        from heterocyst.figures.movie import write_movie

        for name, ensemble in [*self.ensembles().items()][:1]:
            write_movie(History.of(ensemble), self.title or name, self.out[0])


class CompareObservations(OfEnsembles):
    """Writes a table of distances between counts and simulations, and then its figure."""

    code = (*_FIGURE_CODE, "api/counts.py")
    observations: Files = ()
    sources: tuple[Source, ...]  # how to read each
    look: Look = Look()
    style: Style = Style()

    def run(self) -> None:
        from heterocyst.figures.comparison import draw_comparison

        files = zip(self.sources, self.observations, strict=True)
        distances = hc.compare([source.model_dump() | {"file": file} for source, file in files], self.ensembles())
        write_tables(self.out, distances)
        _save(self.out[1:], self.style, lambda: draw_comparison(distances), self.look)


class WriteReport(OfEnsembles, OfModel):
    """Writes the report."""

    code = _FIGURE_CODE
    tables: Files = ()
    figures: Files = ()
    captions: tuple[str, ...] = ()  # one for each figure
    headings: tuple[str, ...] = ()  # likewise
    look: Look = Look()
    changes: tuple[str, ...] = ()  # in words, one for each condition
    played: tuple[str, ...] = ()  # the conditions that the player offers
    settings: tuple[str, ...] = ()  # NAME=VALUE
    replicates: Count = 192

    def run(self) -> None:
        from heterocyst.figures.history import History
        from heterocyst.figures.report import PLAYER_BYTES, recording, render_report

        model, ensembles = self.changed_model, self.ensembles()
        recordings = [recording(n, History.of(ensembles[n]), PLAYER_BYTES // len(self.played)) for n in self.played]
        doubts: dict[str, list[str]] = {warning: [] for warning in model.network.warnings}
        for name, ensemble in ensembles.items():
            for warning in ensemble.provenance["warnings"]:
                doubts.setdefault(warning, []).append(name)
        stored = [ensemble.provenance["versions"] for ensemble in ensembles.values()]
        settings = {
            "replicates": self.replicates,
            "run": dict(setting.partition("=")[::2] for setting in self.settings),
            "conditions": dict(zip(self.conditions, self.changes, strict=False)),
            "parameters": {name: f"{value:g}" for name, value in model.parameters.items()},
            "versions": stored[0] if stored else {"heterocyst": version("heterocyst")},
        }
        figures = {
            path: (heading, caption)
            for path, heading, caption in zip(
                self.figures, *(chain(each, repeat("")) for each in (self.headings, self.captions)), strict=False
            )
        }
        tables = {path.stem: read_table(path) for path in self.tables}
        title = model.network.name or "Heterocyst patterning"
        write_file(self.out[0], render_report(title, figures, tables, recordings, settings, doubts, self.look.labels))


def _save(paths: Sequence[Path], style: Style, draw: Callable[[], "Picture"], look: Look) -> None:
    from heterocyst.figures.canvas import drawn
    from heterocyst.figures.style import rendered, styled

    with styled(style.font_size):
        picture = drawn(draw, look)
        for path in paths:
            write_file(path, rendered(picture, path.suffix[1:], style.dpi))
