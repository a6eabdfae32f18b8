"""Assembles the files of one export, both separately and as a COMBINE archive."""

import io
import zipfile

import yaml

from heterocyst.common.warnings import warn
from heterocyst.exchange.cell import cell_sbml, description_yaml
from heterocyst.exchange.events import droppable_events
from heterocyst.exchange.filament import FilamentExport
from heterocyst.exchange.templates import render
from heterocyst.model.model import Model

_OUTPUT_INTERVALS = 96  # of the time course in the SED-ML


def exported_files(model: Model, cells: int, hours: float, seed: int) -> dict[str, bytes]:
    """Returns the content of each exported file, by name, and warns of what the filament's SBML leaves out."""
    filament, differentiation = FilamentExport(model, cells, seed), model.description.differentiation
    variables = model.network.variables
    plotted = differentiation.signal if differentiation and differentiation.signal in variables else variables[0]
    if left_out := filament.left_out:
        warn(f"{model.network.source}: besides noise and growth, filament.xml leaves out {' and '.join(left_out)}.")
    if events := droppable_events(model):
        warn(
            f"{model.network.source}: libRoadRunner 2.12 and Tellurium can drop the exported event {events[0]} if "
            "another delayed event fires during its delay, because it is not persistent and its trigger reads the "
            "time. Use another simulator, or make the event persistent if its trigger cannot turn false."
        )
    files = {
        "cell.xml": cell_sbml(model),
        "cell.yaml": description_yaml(model, "cell.xml"),
        "filament.xml": filament.sbml(),
    }
    if steps := [step.written() for step in model.as_written[1]]:
        files["protocol.yaml"] = yaml.safe_dump(steps, default_flow_style=None, sort_keys=False)
    experiment = render(
        "simulation.sedml.jinja",
        hours=hours - filament.naming.start,
        steps=_OUTPUT_INTERVALS,
        species=[id_ for name in model.network.variables for id_ in filament.ids_of(name)],
        flags=filament.ids_of(differentiation.flag) if differentiation else [],
        plotted=plotted,
        curves=filament.ids_of(plotted),
    )
    manifest = render("manifest.xml.jinja", has_protocol=bool(steps))
    archive = _zipped({"manifest.xml": manifest, "simulation.sedml": experiment, **files})
    return {name: text.encode() for name, text in files.items()} | {"archive.omex": archive}


def _zipped(files: dict[str, str]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in files.items():
            member = zipfile.ZipInfo(name)  # It has no date, so that equal exports are equal files.
            member.external_attr = 0o644 << 16  # Unix permissions
            archive.writestr(member, text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
