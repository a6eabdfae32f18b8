"""Names and renders the tables and figures that a scan, a Sobol analysis or a posterior writes."""

from typing import Any, Literal

from heterocyst.api.drawings.parameter_studies import draw_posterior, draw_predictive, draw_scan
from heterocyst.common.tables import to_csv
from heterocyst.config.figures import Look
from heterocyst.config.study import Study

Kind = Literal["scans", "sobol", "infer"]  # The key of a config under which a parameter study stands
_POSTERIOR_DIGITS = 6


def file_names(study: Study, kind: Kind, name: str) -> list[str]:
    """Returns the names of the files that a parameter study writes: its tables, its figures, and any warnings."""
    tables = _posterior_tables(study) if kind == "infer" else [name]
    figures = ["corner", "predictive"] if kind == "infer" else [name]
    figure_files = [f"{figure}.{ending}" for figure in figures for ending in _figure_formats(study)]
    return [f"{table}.csv" for table in tables] + figure_files + ["warnings.txt"] * (kind == "infer")


def file_contents(study: Study, kind: Kind, name: str, result: Any) -> list[bytes]:
    """Returns the content of each file of `file_names`. The `result` is a table or a Posterior."""
    from heterocyst.figures.canvas import drawn
    from heterocyst.figures.scans import draw_sobol
    from heterocyst.figures.style import rendered, styled

    config, style = study.config, study.config.figure_style
    labels = {name: label for name, label in config.labels.items() if name not in study.names}  # of observables
    with styled(style.font_size):
        if kind == "infer":
            tables = [to_csv(getattr(result, table), _POSTERIOR_DIGITS) for table in _posterior_tables(study)]
            figures = [draw_posterior(result), draw_predictive(result, labels=config.labels)]
        elif kind == "scans":
            figure = draw_scan(result, study.quantity_of(kind, name), config.scans[name].time, labels=labels)
            tables, figures = [to_csv(result)], [figure]
        else:
            quantity, time = study.quantity_of(kind, name), config.sobol[name].time or config.hours
            tables, figures = [to_csv(result)], [drawn(lambda: draw_sobol(result, quantity, time), Look(labels=labels))]
        pictures = [rendered(figure, ending, style.dpi) for figure in figures for ending in _figure_formats(study)]
    warnings = ["".join(f"{warning}\n" for warning in result.warnings).encode()] if kind == "infer" else []
    return [table.encode() for table in tables] + pictures + warnings


def _posterior_tables(study: Study) -> list[str]:
    """Returns the attributes of the study's Posterior that hold a table."""
    infer = study.config.infer
    assert infer
    optional = dict.fromkeys(["left_out", "left_out_statistics"], infer.leave_out)
    optional |= {
        "next_experiment": infer.next_experiment,
        "scales": any(each.sample.scalings for each in study.targets),
    }
    return ["samples", "summary", "predictive", *(table for table, is_wanted in optional.items() if is_wanted)]


def _figure_formats(study: Study) -> tuple[str, str]:
    return "png", study.config.figure_style.vector_format
