"""The figures, movies and report of a study. These functions are not part of the public interface."""

from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure as MatplotlibFigure

from heterocyst.analysis.interactions import interactions
from heterocyst.analysis.sensitivity import quantity_in
from heterocyst.analysis.statistics import histograms, profiles, statistics
from heterocyst.common.files import write_file
from heterocyst.config.figures import Figure, Look, Style
from heterocyst.config.quantity_choice import informative_quantities
from heterocyst.figures.canvas import drawn
from heterocyst.figures.cells import draw_cells
from heterocyst.figures.comparison import draw_comparison
from heterocyst.figures.histograms import draw_histograms
from heterocyst.figures.history import History, times_within
from heterocyst.figures.lineages import draw_kymograph, draw_single_cells, draw_tree
from heterocyst.figures.movie import write_movie
from heterocyst.figures.network import draw_network
from heterocyst.figures.report import PLAYER_BYTES, recording, render_report
from heterocyst.figures.report.overview import MOST_CONDITIONS, Outcome, Overview, overview, run_in_words, with_meanings
from heterocyst.figures.responses import draw_profiles, draw_sensitivity, draw_stability
from heterocyst.figures.series import draw_overview, draw_series, draw_timing
from heterocyst.figures.style import rendered, styled
from heterocyst.model.model import Model
from heterocyst.model.sbml.model_notes import model_notes
from heterocyst.model.sbml.parameter_notes import parameter_notes
from heterocyst.observations.options import Options
from heterocyst.observations.reader import read_observations
from heterocyst.storage.reader import Ensemble, column_for

_MOST_SPECIES = 8  # in a figure of the kind `species`


def save_ensemble_figure(
    paths: Sequence[Path], style: Style, figure: Figure, ensembles: Mapping[str, Ensemble], published: Sequence[Path]
) -> None:
    """Draws a figure of simulated filaments. A time series also shows the statistics in the `published` files."""
    _save(paths, style, figure, lambda: _draw_ensembles(figure, ensembles, published))


def save_sensitivity_figure(
    paths: Sequence[Path], style: Style, figure: Figure, table: pd.DataFrame, hours: float
) -> None:
    """Draws the table of sensitivities, which were measured after `hours`."""
    _save(paths, style, figure, lambda: draw_sensitivity(table, quantity_in(table), hours))


def save_model_figure(
    paths: Sequence[Path], style: Style, figure: Figure, model: Model, tables: Sequence[pd.DataFrame]
) -> None:
    """Draws a model's network, or its linear stability from the two tables that `stability` gives."""
    variables = model.network.variables
    if figure.kind == "stability":
        units = {name: model.network.units.labels.get(name, "") for name in variables}
        _save(paths, style, figure, lambda: draw_stability(tables[0], tables[1], units))
    else:
        routes = [(route.species, route.target) for route in model.description.transport if model.value(route.rate)]
        _save(paths, style, figure, lambda: draw_network(interactions(model), variables, routes))


def save_comparison_figure(paths: Sequence[Path], style: Style, look: Look, table: pd.DataFrame) -> None:
    """Draws the table that `compare` gives."""
    _save(paths, style, look, lambda: draw_comparison(table))


def save_movie(path: Path, ensemble: Ensemble, title: str) -> None:
    """Writes an MP4 movie of an ensemble's first kept filament."""
    write_movie(History.of(ensemble), title, path)


def report_html(
    model: Model,
    ensembles: Mapping[str, Ensemble],
    *,
    figures: Mapping[Path, tuple[str, str]],
    tables: Mapping[str, pd.DataFrame],
    settings: Mapping[str, Any],
    played: Sequence[str],
    labels: Mapping[str, str],
    warnings: Sequence[str] = (),
    main: Sequence[str] = (),
) -> str:
    """The report. Each figure comes with its heading and caption, and the player offers the conditions `played`.

    It opens with a summary of the `main` conditions, which are of this model.
    """
    recordings = [recording(name, History.of(ensembles[name]), PLAYER_BYTES // len(played)) for name in played]
    conditions_by_warning: dict[str, list[str]] = {warning: [] for warning in (*model.network.warnings, *warnings)}
    for name, ensemble in ensembles.items():
        for warning in ensemble.provenance["warnings"]:
            conditions_by_warning.setdefault(warning, []).append(name)
    versions = [ensemble.provenance["versions"] for ensemble in ensembles.values()]
    shown = {
        "observables": {},
        **settings,
        "parameters": {name: f"{value:g}" for name, value in model.parameters.items()},
        "versions": versions[0] if versions else {"heterocyst": version("heterocyst")},
    }
    title = model.network.name or "A study of simulated filaments"
    opening = _overview(model, ensembles, main, settings["conditions"], labels) if main else None
    return render_report(title, figures, tables, recordings, shown, conditions_by_warning, labels, opening)


def _overview(
    model: Model,
    ensembles: Mapping[str, Ensemble],
    main: Sequence[str],
    changes: Mapping[str, str],
    labels: Mapping[str, str],
) -> Overview:
    notes = parameter_notes(model.network.sbml)
    outcomes = [
        Outcome(
            name,
            "" if changes.get(name, "none") == "none" else with_meanings(changes[name], notes),
            statistics(ensembles[name]),
            History.of(ensembles[name]) if ensembles[name].provenance["settings"]["keep"] else None,
        )
        for name in main[:MOST_CONDITIONS]
    ]
    first = ensembles[main[0]]
    sampling = first.provenance["settings"]
    run = run_in_words(sampling["replicates"], sampling["cells"], first.times[-1], len(ensembles), len(outcomes))
    return overview(
        model_notes(model.network.sbml), run, outcomes, model.description.flag, [*first.observables], labels
    )


def _draw_ensembles(figure: Figure, ensembles: Mapping[str, Ensemble], published: Sequence[Path]) -> MatplotlibFigure:
    shown = {name: informative_quantities(ensemble) for name, ensemble in ensembles.items()}
    figure, first = figure.for_run([*ensembles], shown) or figure, next(iter(ensembles.values()))
    match figure.kind:
        case "filament" | "species":
            history = History.of(first)
            names = list(history.units)[: 1 if figure.kind == "filament" else _MOST_SPECIES]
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
            late = {name: ensemble.cell_states().query(f"time_h >= {start}") for name, ensemble in ensembles.items()}
            return draw_profiles({name: profiles(states, list(units)) for name, states in late.items()}, units)
        case "histograms":
            tables = {name: histograms(ensemble) for name, ensemble in ensembles.items()}
            return draw_histograms(tables, times_within(figure.times, first.times))
    tables = {name: statistics(ensemble) for name, ensemble in ensembles.items()}
    if figure.kind == "overview":
        return draw_overview(tables, figure.panels)
    if figure.kind == "timing":
        steps = {name: step["at"] for name, each in ensembles.items() for step in each.provenance["protocol"]}
        return draw_timing(tables, figure.panels, steps, times_within(figure.times, first.times)[0])
    samples = [sample for file in published for sample in read_observations(file, Options()).samples]
    return draw_series(tables, figure.panels, samples)


def _save(paths: Sequence[Path], style: Style, look: Look, draw: Callable[[], MatplotlibFigure]) -> None:
    """Writes one figure to each path, in the format that its suffix names."""
    with styled(style.font_size):
        figure = drawn(draw, look)
        for path in paths:
            write_file(path, rendered(figure, path.suffix[1:], style.dpi))
