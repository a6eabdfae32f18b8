"""Turns a segmentation, however a tool saved it, into cells that are numbered from 1."""

from dataclasses import dataclass

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.tracing.pixels import Pixels, describe_shape

_SWAPPED = "Give a label mask first, and the microscope's image after --image."
_MIN_FLAT_FRACTION = 0.5  # of a mask's pixels that equal the next one in their row or column
_MIN_BACKGROUND_FRACTION = 0.25  # for a value other than 0 to be the background
_MIN_CELL_PIXELS = 5  # for an object to count towards the typical area
_SPECK = 0.08  # the area of an object that is no cell, as a fraction of the typical area
_MAX_CLASSES = 4  # a mask with so few values, each in many objects, has classes in place of labels
_MERGED_PERIMETER = 2.5  # the squared perimeter over 4π times the area, which is below 1.5 for one cell


class EmptyMaskError(HeterocystError):
    """A mask has no cells."""


@dataclass(frozen=True)
class Mask:
    """The cells of a field. Entry i of each 1-D array belongs to the cell that is numbered i + 1."""

    cells: np.ndarray  # each pixel's cell, and 0 in the background
    labels: np.ndarray  # the value in the file
    is_in_pieces: np.ndarray
    is_merged: np.ndarray  # whether its outline is that of several cells
    is_at_edge: np.ndarray
    warnings: list[str]


def read_mask(pixels: Pixels) -> Mask:
    """Finds the cells of a label mask, or of a binary mask in which they do not touch."""
    from skimage.measure import label

    values = _label_values(pixels)
    background = _background(values)
    pieces, count = label(values, background=background, connectivity=2, return_num=True)
    if not count:
        raise EmptyMaskError(
            f"{pixels.name}: the mask is empty, since every pixel is {background}. Check the segmentation."
        )
    if count > limits.MASK_OBJECTS:
        raise pixels.error(f"its {count:,} objects are past the limit of {limits.MASK_OBJECTS:,}. Split the field.")
    rows, columns = np.nonzero(pieces)
    owners = pieces[rows, columns] - 1
    del pieces
    labels = np.zeros(count, values.dtype)
    labels[owners] = values[rows, columns]
    areas = np.bincount(owners)
    typical = np.median(areas[areas >= min(_MIN_CELL_PIXELS, areas.max())])
    is_speck = areas < _SPECK * typical
    on_edge = (rows == 0) | (columns == 0) | (rows == values.shape[0] - 1) | (columns == values.shape[1] - 1)
    is_at_edge = np.bincount(owners, on_edge) > 0

    warnings = [f"the value {background} was taken as the background, since it fills the edges"] * (background != 0)
    classes = len(np.unique(labels[~is_speck]))
    if classes <= _MAX_CLASSES and (~is_speck).sum() >= 2 * classes:
        warnings.append("the cells have no labels of their own, so each separate object was taken as one cell")
        wholes, is_in_pieces = np.arange(count), np.zeros(count, bool)
        is_lost = is_speck
    else:
        centres = np.column_stack([np.bincount(owners, rows), np.bincount(owners, columns)]) / areas[:, None]
        wholes, is_in_pieces = _join_pieces(labels, areas, centres, is_speck, 2 * np.sqrt(typical / np.pi))
        is_lost = ~np.isin(labels, labels[~is_speck])
    if lost := (is_lost & ~is_at_edge).sum():
        warnings.append(f"objects of under {_SPECK * typical:.0f} pixels were left out as too small for cells ({lost})")

    kept = np.unique(wholes[~is_speck])
    kept = kept[np.argsort(labels[kept], kind="stable")]
    numbers = np.zeros(count, np.int32)
    numbers[kept] = np.arange(1, len(kept) + 1)
    cells = np.zeros(values.shape, np.int32)
    cells[rows, columns] = np.where(is_speck, 0, numbers[wholes])[owners]
    is_merged = _are_merged(cells, areas[kept]) & ~is_in_pieces[kept]
    if 2 * areas[kept][is_merged].sum() > areas[kept].sum():
        raise pixels.error(
            "its objects are whole filaments or clumps, not single cells. Segment the image so that each cell has a "
            "label of its own, for example with Cellpose or with Fiji's Watershed." + f" {_SWAPPED}" * (classes > 1)
        )
    return Mask(cells, labels[kept], is_in_pieces[kept], is_merged, is_at_edge[kept], warnings)


def outlines(cells: np.ndarray) -> np.ndarray:
    """Returns which pixels of cells have a neighbour outside their cell."""
    edge = np.zeros(cells.shape, bool)
    down, across = cells[1:] != cells[:-1], cells[:, 1:] != cells[:, :-1]
    edge[1:] |= down
    edge[:-1] |= down
    edge[:, 1:] |= across
    edge[:, :-1] |= across
    return edge & (cells > 0)


def _label_values(pixels: Pixels) -> np.ndarray:
    """Returns a whole number for each pixel, or says why this is no mask."""
    array = pixels.array
    if pixels.is_lossy:
        raise pixels.error("JPEG compression changes the labels of a mask. Save the mask as a PNG or a plain TIFF.")
    if array.ndim == 3 and pixels.axes == "SYX" and (array == array[0]).all():
        array = array[0]
    elif array.ndim == 3 and array.shape[2] in (3, 4) and (array[..., :3] == array[..., :1]).all():
        array = array[..., 0]
    elif array.ndim == 3 and array.shape[2] in (3, 4) and array.dtype == np.uint8:
        array = (array[..., 0].astype(np.int32) << 16) | (array[..., 1].astype(np.int32) << 8) | array[..., 2]
    if array.ndim > 2:
        raise pixels.error(
            f"a stack of the shape {describe_shape(array.shape)}, but a mask must be one plane. Save each plane as a "
            f"file (in Fiji, File > Save As > Image Sequence), and trace the folder. {_SWAPPED}"
        )
    if array.dtype.kind == "f":
        array = np.where(np.isnan(array), 0, array)  # Fiji can set the background to NaN
        if (array != np.rint(array)).any() or np.abs(array).max() >= float(2**63):
            raise pixels.error(f"not a label mask, since its values are not whole numbers. {_SWAPPED}")
        array = array.astype(np.int64)
    inside = array != 0
    flat = np.count_nonzero(inside[1:] & (array[1:] == array[:-1]))
    flat += np.count_nonzero(inside[:, 1:] & (array[:, 1:] == array[:, :-1]))
    if flat < _MIN_FLAT_FRACTION * 2 * np.count_nonzero(inside):
        raise pixels.error(f"not a label mask, since its values change from pixel to pixel. {_SWAPPED}")
    return array.astype(np.uint8) if array.dtype == bool else array


def _background(values: np.ndarray) -> int:
    """Returns 0, unless another value fills most of the edge and much of the image, as in ilastik's classes."""
    edge = np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])
    found, counts = np.unique(edge, return_counts=True)
    commonest = found[counts.argmax()]
    is_background = 2 * counts.max() > len(edge) and (values == commonest).mean() > _MIN_BACKGROUND_FRACTION
    return int(commonest) if is_background else 0


def _join_pieces(
    labels: np.ndarray, areas: np.ndarray, centres: np.ndarray, is_speck: np.ndarray, diameter: float
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the piece that stands for each piece's cell, and whether its label has other pieces.

    A piece belongs to the largest one with its label if that lies within a cell's diameter. Otherwise the label was
    used twice, as happens in a mask of 8 bits or of colours.
    """
    order = np.lexsort((-areas, labels))
    _, first, label_numbers = np.unique(labels[order], return_index=True, return_inverse=True)
    largest = np.empty(len(labels), int)
    largest[order] = order[first][label_numbers]
    is_near = np.linalg.norm(centres - centres[largest], axis=1) < diameter
    return np.where(is_near, largest, np.arange(len(labels))), np.bincount(largest, ~is_speck)[largest] > 1


def _are_merged(cells: np.ndarray, areas: np.ndarray) -> np.ndarray:
    perimeters = np.bincount(cells[outlines(cells)], minlength=len(areas) + 1)[1:]
    return perimeters**2 > _MERGED_PERIMETER * 4 * np.pi * areas
