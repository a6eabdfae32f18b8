"""Steps that write figures, movies and the report."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from heterocyst.analysis.statistics import histograms, profiles, statistics
from heterocyst.common.files import write_file
from heterocyst.common.tables import to_csv
from heterocyst.config.figures import Figure, Style
from heterocyst.figures.history import History, times_within
from heterocyst.storage.reader import Ensemble, column_for
from heterocyst.workflow.steps import open_ensembles

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Picture


def draw_figure(
    outputs: list[Path], figure: dict[str, Any], folders: dict[str, str] | None = None, replicates: int = 0,
    style: dict[str, Any] | None = None, **given: Any,
) -> None:  # fmt: skip
    declared, ensembles = Figure(**figure), open_ensembles(folders, replicates)
    if ensembles:
        _save(outputs, style, lambda: _from_ensembles(declared, ensembles, given.get("published")))
    else:
        _save(outputs, style, lambda: _from_model(declared.kind, given))


def record_movie(outputs: list[Path], folders: dict[str, str], replicates: int, **_: Any) -> None:
    from heterocyst.figures.movie import write_movie

    name, ensemble = next(iter(open_ensembles(folders, replicates).items()))
    write_movie(History.of(ensemble), name, outputs[0])


def _from_ensembles(figure: Figure, ensembles: dict[str, Ensemble], published: str | None) -> "Picture":
    from heterocyst.figures.cells import draw_cells, draw_kymograph
    from heterocyst.figures.histograms import draw_histograms
    from heterocyst.figures.responses import draw_profiles
    from heterocyst.figures.series import draw_overview, draw_series
    from heterocyst.observations.options import Options
    from heterocyst.observations.reader import read_observations

    first = ensembles[figure.conditions[0]]
    match figure.kind:
        case "filament" | "species":
            history = History.of(first)
            names = list(history.units)[: 1 if figure.kind == "filament" else 8]
            return draw_cells(history, figure.times, names, figure.length_um)
        case "kymograph":
            return draw_kymograph(History.of(first))
        case "profiles":
            units = {column_for(name): unit for name, unit in first.variables.items()}
            start = min([*figure.times, first.times[-1] / 2])
            late = {name: ensemble.states().query(f"time_h >= {start}") for name, ensemble in ensembles.items()}
            return draw_profiles({name: profiles(states, list(units)) for name, states in late.items()}, units)
        case "histograms":
            tables = {name: histograms(ensemble) for name, ensemble in ensembles.items()}
            return draw_histograms(tables, times_within(figure.times, first.times))
    tables = {name: statistics(ensemble) for name, ensemble in ensembles.items()}
    if figure.kind == "overview":
        return draw_overview(tables)
    return draw_series(
        tables, figure.panels, read_observations(Path(published), Options()).samples if published else []
    )


def _from_model(kind: str, given: dict[str, Any]) -> "Picture":
    from heterocyst.analysis.interactions import interactions
    from heterocyst.figures.network import draw_network
    from heterocyst.figures.responses import draw_sensitivity, draw_stability
    from heterocyst.model.model import read_model

    tables = [_read_table(file) for file in given["tables"]]
    if kind == "sensitivity":
        return draw_sensitivity(tables[0], given["hours"])
    model = read_model(Path(given["model"])).with_parameters(given["changes"])
    variables = model.network.variables
    if kind == "stability":
        return draw_stability(
            tables[0], tables[1], {name: model.network.units.labels.get(name, "") for name in variables}
        )
    routes = [(route.species, route.target) for route in model.description.transport if model.value(route.rate)]
    return draw_network(interactions(model), variables, routes)


def compare_observations(
    outputs: list[Path], folders: dict[str, str], replicates: int, sources: list[dict[str, Any]],
    conditions: list[str], style: dict[str, Any],
) -> None:  # fmt: skip
    from heterocyst.analysis.comparison import compare
    from heterocyst.figures.comparison import draw_comparison
    from heterocyst.observations.matching import Source, read_targets

    targets = [t for source in sources for t in read_targets(Source(**source), conditions)[0] if t.sample.is_comparable]
    distances, curves = compare(targets, open_ensembles(folders, replicates))
    write_file(outputs[0], to_csv(distances))
    _save(outputs[1:], style, lambda: draw_comparison(distances, curves))


def write_report(
    outputs: list[Path], title: str, figures: dict[str, str], tables: list[str], settings: dict[str, Any],
    recorded: list[str], warnings: list[str], folders: dict[str, str] | None = None, replicates: int = 0,
) -> None:  # fmt: skip
    from heterocyst.figures.report import PLAYER_BYTES, recording, render_report

    ensembles = open_ensembles(folders, replicates)
    recordings = [recording(name, History.of(ensembles[name]), PLAYER_BYTES // len(recorded)) for name in recorded]
    doubts: dict[str, list[str]] = {warning: [] for warning in warnings}
    for name, ensemble in ensembles.items():
        for warning in ensemble.provenance["warnings"]:
            doubts.setdefault(warning, []).append(name)
    stored = [ensemble.provenance["versions"] for ensemble in ensembles.values()]
    versions = stored[0] if stored else {"heterocyst": version("heterocyst")}
    captions = {Path(file): caption for file, caption in figures.items()}
    read = {Path(file).stem: _read_table(file) for file in tables}
    write_file(outputs[0], render_report(title, captions, read, recordings, settings | {"versions": versions}, doubts))


def _read_table(file: str) -> pd.DataFrame:
    """Names such as `NA` or `01` stay as they are."""
    text = dict.fromkeys(("sample", "condition", "parameter", "variable"), str)
    return pd.read_csv(Path(file), dtype=text, keep_default_na=False, na_values=[""])


def _save(outputs: list[Path], style: dict[str, Any] | None, draw: Callable[[], "Picture"]) -> None:
    from heterocyst.figures.style import rendered, styled

    chosen = Style(**style or {})
    with styled(chosen.font_size):
        picture = draw()
        for path in outputs:
            write_file(path, rendered(picture, path.suffix[1:], chosen.dpi))
