"""Computes a whole contrast from samples: the table of differences, its details and its messages."""

from collections.abc import Mapping, Sequence

import pandas as pd

from heterocyst.analysis.contrast.design import design_of
from heterocyst.analysis.contrast.details import Details, measurements_table, replicates_table
from heterocyst.analysis.contrast.differences import PAIRED, differences
from heterocyst.analysis.contrast.labels import join_files
from heterocyst.analysis.contrast.messages import Messages
from heterocyst.analysis.contrast.methods import methods_paragraph
from heterocyst.analysis.contrast.regularity import regularity
from heterocyst.observations.samples import Sample


def contrast_samples(
    files: Mapping[str, Sequence[Sample]], control: str, paired: bool | None = None, include_zeros: bool = False
) -> tuple[pd.DataFrame, Details, Messages]:
    """Compares the samples of one file or several, by the file's short name, with the control."""
    messages = Messages()
    design = design_of(join_files(files, messages), control, include_zeros, messages)
    table = differences(design, paired, messages)
    table["paired"] = table["test"] == PAIRED
    for quantity in ("cells", "border_percent"):
        if any(strain.cultures[0].sample.patterns for strain in design.strains):
            messages.note("If filaments were cut by the edge of an image, {} describe that cut too.", quantity)
    spacing = regularity(design, messages)
    methods = methods_paragraph(design, table, spacing)
    tables = replicates_table(design), measurements_table(design), spacing
    return table, Details(design.control, include_zeros, methods, *tables), messages
