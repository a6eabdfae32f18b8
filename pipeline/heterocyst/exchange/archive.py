"""Everything that one export holds, loose and as a COMBINE archive."""

import io
import zipfile

import yaml

from heterocyst.common.warnings import warn
from heterocyst.exchange.cell import cell_sbml, description_yaml
from heterocyst.exchange.filament import FilamentExport
from heterocyst.exchange.templates import render
from heterocyst.model.model import Model

_OUTPUT_INTERVALS = 96


def exported_files(model: Model, cells: int, hours: float, seed: int) -> dict[str, bytes]:
    filament, differentiation = FilamentExport(model, cells, seed), model.description.differentiation
    variables = model.network.variables
    plotted = differentiation.signal if differentiation and differentiation.signal in variables else variables[0]
    if left_out := filament.left_out:
        warn(f"{model.network.source}: besides noise and growth, filament.xml leaves out {' and '.join(left_out)}.")
    loose = {
        "cell.xml": cell_sbml(model),
        "cell.yaml": description_yaml(model, "cell.xml"),
        "filament.xml": filament.sbml(),
    }
    if steps := [step.written() for step in model.as_written[1]]:
        loose["protocol.yaml"] = yaml.safe_dump(steps, default_flow_style=None, sort_keys=False)
    experiment = render(
        "simulation.sedml.jinja",
        hours=hours - filament.naming.start,
        steps=_OUTPUT_INTERVALS,
        species=[id_ for name in model.network.variables for id_ in filament.ids_of(name)],
        flags=filament.ids_of(differentiation.flag) if differentiation else [],
        plotted=plotted,
        curves=filament.ids_of(plotted),
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in {
            "manifest.xml": render("manifest.xml.jinja", has_protocol=bool(steps)),
            "simulation.sedml": experiment,
            **loose,
        }.items():
            member = zipfile.ZipInfo(name)  # undated, so that equal exports are equal files
            member.external_attr = 0o644 << 16
            archive.writestr(member, text, zipfile.ZIP_DEFLATED)
    return {name: text.encode() for name, text in loose.items()} | {"archive.omex": buffer.getvalue()}
