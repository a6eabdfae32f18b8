"""Traces one field of view: links the cells of its mask, measures them, and calls the heterocysts."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from heterocyst.tracing.chains import Chains, link_mask
from heterocyst.tracing.classification import Calls, Direction, classify
from heterocyst.tracing.images import choose_channel, read_channels
from heterocyst.tracing.masks import Mask, read_mask
from heterocyst.tracing.measurements import Regions
from heterocyst.tracing.pixels import Pixels

Appearance: TypeAlias = Literal["dim", "bright", "large"]

_DIMMEST = 0.02  # the least signal of a cell, as a fraction of a typical cell's
_MARKER_FLOOR = 0.25  # the least vegetative signal of a marker, as a fraction of the brightest cell's
_MIN_SIGNAL_TO_NOISE = 0.5  # of a typical cell in a chlorophyll image, for one pixel
_MIN_SIGNAL_TO_BACKGROUND = 0.02
_SATURATED_CELLS = 0.25  # the fraction of cells past which saturation may hide heterocysts
_MIN_SHIFT_GAIN = 0.15  # as a fraction of a typical cell's signal, for a shift to be real
_WIDER = 1.15  # than the vegetative cells, for a large cell to be more than one that is about to divide
_MAX_AREA, _MAX_ELONGATION = 5, 2  # of one cell, as multiples of the median
_DEBRIS_AREA = 0.5  # a lone object below this fraction of the median area is no heterocyst
_LISTED_PLACES = 3
_OPPOSITES: dict[str, tuple[str, Direction]] = {"dim": ("bright", "high"), "bright": ("dim", "low")}

# The entries of the column `warning`, and what a warning says of the cells that have each
_WARNINGS = {
    "cut": "the order of the cells is unclear, so filaments were cut",
    "unclear type": "some cells are not clearly of either type, which --threshold settles",
    "in pieces": "some labels are in several pieces, of which the distant ones were taken as cells of their own",
    "unusual size": "some objects look like several cells, but each was counted as one",
}


@dataclass(frozen=True)
class Criterion:
    """How heterocysts are told from vegetative cells."""

    appearance: Appearance = "dim"
    channel: int | str | None = None
    threshold: float | None = None


@dataclass(frozen=True)
class Field:
    """A traced field. Cells are indexed by their number in the mask, less 1."""

    mask: Mask
    image: np.ndarray | None  # the chosen channel
    centroids: np.ndarray
    diameter: float  # of a typical cell, in pixels
    chains: Chains
    calls: Calls
    is_misshapen: np.ndarray
    table: pd.DataFrame  # a row for each cell, in the order of the filaments
    warnings: list[str]


def trace_field(labels: Pixels, picture: Pixels | None, criterion: Criterion, pixel_size: float | None) -> Field:
    """Traces a mask and its image. Sizes are in µm if there is a `pixel_size`, and otherwise in pixels."""
    mask = read_mask(labels)
    channels = read_channels(picture, labels.name, mask.cells.shape) if picture else np.empty(0)
    image = None
    if picture:
        if np.array_equal(picture.array, labels.array):
            raise picture.error("this is the mask itself. Give the microscope's image after --image.")
        is_only_shown = criterion.appearance == "large" and criterion.channel is None
        image = channels[0 if is_only_shown else choose_channel(picture, channels, criterion.channel)]
    regions, chains = Regions(mask.cells), link_mask(mask.cells)
    lengths, widths = regions.lengths_and_widths(chains.filaments)
    scale = pixel_size or 1
    sizes = {"area": regions.areas * scale**2, "length": lengths * scale, "width": widths * scale}
    faults: list[str] = []  # which may affect the type of every cell
    if picture and image is not None and criterion.appearance != "large":
        calls = _call_by_intensity(picture, image, regions, chains, criterion, faults)
    else:
        calls = _call_by_size(sizes["area"], sizes["width"], mask.is_at_edge, criterion.threshold)
    if criterion.threshold is not None and calls.is_heterocyst.all():
        faults.append(f"{labels.name}: every cell is a heterocyst by --threshold. Compare it with the table's values.")

    elongations = np.where(mask.is_at_edge, 0, lengths / widths / np.median(lengths / widths))
    is_long = (elongations > _MAX_ELONGATION) & (lengths > _MAX_ELONGATION * np.median(lengths))
    is_unusual = mask.is_merged | is_long | (regions.areas > _MAX_AREA * np.median(regions.areas))
    is_cut = np.isin(np.arange(len(lengths)), chains.cuts)
    marks = dict(zip(_WARNINGS, (is_cut, calls.unclear, mask.is_in_pieces, is_unusual), strict=True))
    warnings = [f"{labels.name}: {warning}." for warning in mask.warnings] + faults
    warnings += [
        f"{labels.name}: {_WARNINGS[mark]}. In the overlay, check {_places(marked, chains)}."
        for mark, marked in marks.items()
        if marked.any()
    ]
    marks["whole field"] = np.full(len(lengths), bool(faults))
    units = {"area": "_um2", "length": "_um", "width": "_um"} if pixel_size else {}
    columns = {
        "type": np.where(calls.is_heterocyst, "heterocyst", "vegetative"),
        "x": regions.centroids[:, 0].round(2),
        "y": regions.centroids[:, 1].round(2),
        "label": mask.labels.astype(np.uint64 if mask.labels.dtype == np.uint64 else np.int64),
        **{name + units.get(name, ""): values for name, values in sizes.items()},
        **{
            f"intensity_{number}" if len(channels) > 1 else "intensity": regions.intensities(channel)
            for number, channel in enumerate(channels, 1)
        },
        "relative": calls.relative.round(3),
        "warning": ["; ".join(mark for mark in marks if marks[mark][cell]) for cell in range(len(lengths))],
    }
    table = _in_order(pd.DataFrame(columns), chains)
    is_misshapen = is_unusual | mask.is_in_pieces
    return Field(mask, image, regions.centroids, regions.diameter, chains, calls, is_misshapen, table, warnings)


def _call_by_intensity(
    picture: Pixels, image: np.ndarray, regions: Regions, chains: Chains, criterion: Criterion, faults: list[str]
) -> Calls:
    """Calls the cells by their signal above the background, and adds any warning about the image."""
    intensities = regions.intensities(image)
    if (is_blank := np.isnan(intensities)).any():
        x, y = regions.centroids[is_blank][0]
        raise picture.error(f"has no finite value in the cell at ({x:.0f}, {y:.0f}). Give the original image.")
    if not (image != image.flat[0]).any():
        raise picture.error(f"every pixel of the channel is {image.flat[0]}. Choose another image, or --channel.")
    background, noise = regions.background(image)
    signal = regions.inner_intensities(image) - background
    if criterion.appearance == "bright":
        # A marker may be absent from vegetative cells, whose signal is then only noise and their neighbours' glow.
        floor = max(_MARKER_FLOOR * signal.max(), 2 * noise)
        signal = np.maximum(signal, 0) + max(floor - max(np.quantile(signal, 0.25), 0), 0)
    elif (typical := np.quantile(signal, 0.6)) > max(
        _MIN_SIGNAL_TO_NOISE * noise, _MIN_SIGNAL_TO_BACKGROUND * np.median(background), 0
    ):
        signal = np.maximum(signal, _DIMMEST * typical)
        if noise and (regions.saturated_fractions(image) > 0.5).mean() > _SATURATED_CELLS and len(signal) > 1:
            faults.append(f"{picture.name}: many cells are saturated, which can hide heterocysts. Expose for less.")
        shift, gain = regions.best_shift(image)
        if gain > _MIN_SHIFT_GAIN * typical:
            faults.append(f"{picture.name}: the cells lie about {shift:.0f} pixels from the mask's. Align the two.")
    else:
        signal = intensities
        if criterion.threshold is None:
            faults.append(
                f"{picture.name}: the cells are no brighter than the background, so this may not be their chlorophyll "
                "image. Check the overlay, and see --channel and --heterocysts."
            )
    direction: Direction = "low" if criterion.appearance == "dim" else "high"
    calls = classify(signal, direction, None, regions.centroids, chains.filaments)
    if criterion.threshold is not None:
        given = classify(intensities, direction, criterion.threshold)
        if not given.is_heterocyst.any() and (count := (calls.is_heterocyst & ~calls.unclear).sum()):
            faults.append(
                f"{picture.name}: no cell is a heterocyst by --threshold, but {count} would be without it. The "
                f"intensities run from {intensities.min():.4g} to {intensities.max():.4g}."
            )
        return replace(given, relative=calls.relative)
    if not calls.is_heterocyst.any():
        look, other = _OPPOSITES[criterion.appearance]
        opposite = classify(signal, other, None, regions.centroids, chains.filaments)
        if (count := (opposite.is_heterocyst & ~opposite.unclear).sum()) > 1:
            faults.append(
                f"{picture.name}: no cell is {criterion.appearance}, but {count} are {look}. If those are the "
                f"heterocysts, give --heterocysts {look}."
            )
    is_debris = regions.areas < _DEBRIS_AREA * np.median(regions.areas)
    for cells in chains.filaments:
        is_debris[cells] &= len(cells) == 1
    return replace(calls, is_heterocyst=calls.is_heterocyst & ~is_debris, unclear=calls.unclear & ~is_debris)


def _call_by_size(areas: np.ndarray, widths: np.ndarray, is_at_edge: np.ndarray, threshold: float | None) -> Calls:
    """Calls the cells by their area, or by their cross-section if that is clearer, since it does not vary with age."""
    calls = classify(areas, "high", threshold)
    if threshold is None and (calls.unclear.any() or not calls.is_heterocyst.any()):
        by_width = classify(widths**2, "high")
        if by_width.is_heterocyst.any() and (
            not calls.is_heterocyst.any() or by_width.unclear.sum() < calls.unclear.sum()
        ):
            calls = by_width
        elif not calls.is_heterocyst.any():
            calls = replace(calls, unclear=(calls.relative > 1) & (by_width.relative > _WIDER**2))
    # A cell that the image's edge cuts may be larger than it looks.
    return replace(calls, unclear=calls.unclear | (is_at_edge & ~calls.is_heterocyst))


def _in_order(cells: pd.DataFrame, chains: Chains) -> pd.DataFrame:
    table = cells.iloc[np.concatenate(chains.filaments)].reset_index(drop=True)
    table.insert(0, "filament", np.repeat(np.arange(len(chains.filaments)) + 1, [*map(len, chains.filaments)]))
    table.insert(1, "position", table.groupby("filament").cumcount() + 1)
    return table


def _places(marked: np.ndarray, chains: Chains) -> str:
    """Names cells as the overlay and the table do. Coordinates would not serve, since the overlay is enlarged."""
    places = [
        f"cell {position + 1} of filament {number}"
        for number, cells in enumerate(chains.filaments, 1)
        for position in np.flatnonzero(marked[cells])
    ]
    more = len(places) - _LISTED_PLACES
    return ", ".join(places[:_LISTED_PLACES]) + f" and {more:,} more" * (more > 0)
