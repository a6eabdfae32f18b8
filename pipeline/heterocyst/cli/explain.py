"""The command that asks which change in one parameter could explain each of a lab's strains."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import heterocyst as hc
from heterocyst.cli.contrast import Control, Files
from heterocyst.cli.counts import Measures, Time, parse_reading_options, takes_reading_options
from heterocyst.cli.options import (
    Changes,
    Integrator,
    ModelFile,
    Observables,
    Step,
    Threads,
    chosen_model,
    chosen_observables,
    print_table,
    text_option,
)
from heterocyst.common.flags import as_document, pairs


@takes_reading_options
def explain(
    files: Files,
    control: Control,
    model: ModelFile = None,
    parameters: Annotated[
        list[str] | None,
        text_option("NAME,...", "Adjust and try only these parameters. This option can be repeated. [default: all]"),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Also write the tables, a figure, a methods paragraph and a config of the best candidates to this "
            "folder.",
        ),
    ] = None,
    time: Time = None,
    changes: Changes = None,
    observables: Observables = None,
    measures: Measures = None,
    cells: Annotated[
        str | None, text_option("N", "The number of cells in each simulated filament at the start. [default: 150]")
    ] = None,
    seed: Annotated[str | None, text_option("N", "The seed of the random numbers. [default: 2016]")] = None,
    step: Step = None,
    integrator: Integrator = None,
    threads: Threads = None,
    **reading: Any,
) -> None:
    """Rank the changes in single parameters that could explain each strain, and print them as CSV.

    The model is first adjusted to the control. The progress, and a few sentences on each strain, go to standard error.
    """
    from heterocyst.api.explanation.request import Request

    given = as_document(time=time, cells=cells, seed=seed, step=step, integrator=integrator, threads=threads)
    request = Request.parse(given).model_dump()
    request["parameters"] = ",".join(parameters) if parameters else None
    chosen = chosen_model(model, changes).with_observables(chosen_observables(observables), "--observable")
    options: dict[str, Any] = parse_reading_options(reading) | {"measures": pairs("--measures", measures) or None}
    print_table(hc.explain(files, control, model=chosen, out=out, **request, **options))
