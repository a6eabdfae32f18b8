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

_MAX_USUAL_CULTURES = 6


def contrast_samples(
    files: Mapping[str, Sequence[Sample]], control: str, paired: bool | None, include_zeros: bool, is_simulated: bool
) -> tuple[pd.DataFrame, Details, Messages]:
    """Compares the samples of one file or several, by the file's short name, with the control."""
    messages = Messages()
    design = design_of(join_files(files, messages), control, include_zeros, messages)
    table = differences(design, paired, messages)
    table["paired"] = table["test"] == PAIRED
    if "border_percent" in table["quantity"].array and not is_simulated:
        messages.note("If filaments were cut by the edge of an image, {} describes that cut too.", "border_percent")
    for strain in design.strains:
        if strain.are_filaments and is_simulated:
            messages.note("Each replicate of {} is taken as one simulated filament.", strain.name)
        elif strain.are_filaments:
            (messages.warn if len(strain.cultures) > _MAX_USUAL_CULTURES else messages.note)(
                "Each replicate of {} is one filament. If several are from one culture, the p-values are too small. "
                "Name the cultures in a column `culture`.",
                strain.name,
            )
    spacing = regularity(design, messages)
    methods = methods_paragraph(design, table, spacing)
    tables = replicates_table(design), measurements_table(design), spacing
    return table, Details(design.control, include_zeros, methods, *tables), messages
