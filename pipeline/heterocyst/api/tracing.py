"""The function that traces filaments in segmented images."""

import contextlib
import math
import numbers
import os
import tempfile
from collections.abc import Generator
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from heterocyst.api.keywords import checked_keywords
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.outputs import require_ours, write_outputs
from heterocyst.common.progress import Countdown
from heterocyst.common.tables import to_csv
from heterocyst.common.warnings import warn
from heterocyst.figures.overlay import draw_overlay
from heterocyst.tracing.field import Appearance, Criterion, Field, trace_field
from heterocyst.tracing.folders import Source, field_name, find_fields
from heterocyst.tracing.masks import EmptyMaskError
from heterocyst.tracing.names import NamePattern, hours
from heterocyst.tracing.pixels import read_pixels

_TABLE = "cells.csv"
_DIGITS = 7
_PATIENCE = 3  # seconds before progress is printed, where no bar can be shown


@checked_keywords()
def trace(
    mask: str | Path | np.ndarray,
    image: str | Path | np.ndarray | None = None,
    *,
    out: str | Path | None = None,
    heterocysts: Literal["dim", "bright", "large"] = "dim",
    channel: int | str | None = None,
    threshold: float | None = None,
    pixel_size: float | None = None,
    names: str | None = None,
    strain: str | None = None,
    time: float | str | None = None,
    replicate: str | int | None = None,
) -> pd.DataFrame:
    """Orders the cells of a label mask into filaments, measures them, and finds the heterocysts.

    Args:
        mask: A label mask as an array or as a TIFF, PNG or .npy file, or a folder of such files.
        image: The image that was segmented, or a folder of images with the masks' names. For a folder of masks, the
            default is that same folder.
        out: A folder in which to write `cells.csv` and an overlay for each field. By default, nothing is written.
        heterocysts: Whether heterocysts are "dim" as in a chlorophyll image, "bright" with a marker, or "large".
            The last needs no image.
        channel: The channel that tells heterocysts apart, by its name or by its number, counted from 1.
        threshold: The `intensity` that separates the two types, or the area if heterocysts are "large". By default,
            each cell is compared with the vegetative cells near it.
        pixel_size: The width of a pixel in µm. By default it is read from an ImageJ or OME TIFF, if there is one.
        names: A pattern that reads columns from each mask's path, such as "{strain}_{time}_{replicate}_*".
        strain: The strain of all fields.
        time: The time of all fields, in hours, or as text with a unit, such as "90min".
        replicate: The biological replicate of all fields.

    Returns:
        A table with a row for each cell, which `observed` and `contrast` read. After any `strain`, `time_h` and
        `replicate`, it has `image`, `filament`, `position`, `type`, `x`, `y`, `label`, the measurements, and
        `warning`, which marks the cells to check. `attrs["warnings"]` holds the warnings.

    Example:
        >>> import numpy as np
        >>> mask = np.pad(np.arange(1, 13).repeat(10) * np.ones((10, 1), int), 20)  # a row of 12 square cells
        >>> chlorophyll = np.where(np.isin(mask, [3, 11]), 30, 100) * (mask > 0)
        >>> cells = hc.trace(mask, chlorophyll)
        >>> cells.query("type == 'heterocyst'")[["filament", "label", "area", "intensity"]]
            filament  label  area  intensity
        2          1      3   100       30.0
        10         1     11   100       30.0
    """
    if heterocysts not in get_args(Appearance):
        raise HeterocystError(
            f"--heterocysts: unknown {heterocysts!r}. {suggest(str(heterocysts), get_args(Appearance))}"
        )
    _require_number("--threshold", threshold)
    time = None if time is None else hours(str(time))
    _require_number("--pixel-size", pixel_size, above=0)
    criterion = Criterion(heterocysts, channel, threshold)
    masks = _path_or_array(mask, "mask")
    sources = _sources(masks, None if image is None else _path_or_array(image, "image"), heterocysts != "large")
    labels = _labels(sources, names, {"strain": strain, "time_h": time, "replicate": replicate})
    overlays = [f"{source.name}_overlay.png" for source in sources] if _is_folder(masks) else ["overlay.png"]
    if out is not None:
        if Path(out).is_file():
            raise HeterocystError(f"{out}: is a file, but --out names a folder.")
        require_ours(Path(out), [_TABLE, *overlays])

    tables: dict[int, pd.DataFrame] = {}
    warnings = []
    if not any(labels) and len({Path(source.name).parent for source in sources}) > 1:
        warnings.append(
            f"{masks}: its subfolders were taken as one sample. If they are strains, times or replicates, say so "
            "with a pattern such as --names '{strain}/{time}/{replicate}/*'."
        )
    # The overlays wait on disk, so that memory stays flat and a faulty field leaves `out` as it was.
    with tempfile.TemporaryDirectory() as waiting:
        with contextlib.closing(_with_progress(sources)) as each_source:
            for index, source in enumerate(each_source):
                try:
                    field = _trace_source(source, criterion, pixel_size)
                except EmptyMaskError:
                    if not tables and source is sources[-1]:
                        raise
                    warnings.append(f"{source.mask}: the mask is empty, so this field was left out.")
                    continue
                leading = pd.DataFrame(labels[index] | {"image": source.name}, index=field.table.index)
                tables[index] = pd.concat([leading, field.table], axis=1)
                warnings += field.warnings
                _require_same_columns(source, tables[index], next(iter(tables.values())))
                if out is not None:
                    Path(waiting, str(index)).write_bytes(draw_overlay(field))
                del field
        table = pd.concat(tables.values(), ignore_index=True)
        if out is not None:
            write_outputs(Path(out), {_TABLE: to_csv(table, _DIGITS).encode()})
            for index in tables:
                write_outputs(Path(out), {overlays[index]: Path(waiting, str(index)).read_bytes()})
    warn(*warnings)
    table.attrs["warnings"] = warnings
    return table


def _require_number(option: str, value: Any, above: float = -math.inf) -> None:
    if value is not None and not (isinstance(value, numbers.Real) and above < float(value) < math.inf):
        raise HeterocystError(f"{option}: {value!r} is not a finite number{f' above {above}' * math.isfinite(above)}.")


def _path_or_array(given: Any, what: str) -> Path | np.ndarray:
    if isinstance(given, str | os.PathLike):
        if not os.path.exists(given):  # noqa: PTH110, since Path.exists raises an error for too long a name
            raise HeterocystError(f"{given}: no such file or folder. Check the name.")
        return Path(given)
    if not hasattr(given, "__array_interface__") and not hasattr(given, "__array__"):
        raise HeterocystError(f"trace: the {what} must be a path or a NumPy array, not a {type(given).__name__}.")
    return np.asarray(given)


def _is_folder(given: Path | np.ndarray | None) -> bool:
    return isinstance(given, Path) and given.is_dir()


def _sources(mask: Path | np.ndarray, image: Path | np.ndarray | None, needs_image: bool) -> list[Source]:
    if image is not None and _is_folder(mask) != _is_folder(image):
        raise HeterocystError("trace: give a folder for both the masks and the images, or for neither.")
    if isinstance(mask, Path) and mask.is_dir() and not isinstance(image, np.ndarray):
        return find_fields(mask, image, needs_image)
    if image is None and needs_image:
        raise HeterocystError("trace: give the chlorophyll image with --image, or go by size with --heterocysts large.")
    return [Source(field_name(Path(mask.name)) if isinstance(mask, Path) else "field", mask, image)]


def _labels(sources: list[Source], names: str | None, given: dict[str, Any]) -> list[dict[str, Any]]:
    """Returns the columns that say which sample each field belongs to."""
    given = {column: value for column, value in given.items() if value is not None}
    if names is None:
        return [given] * len(sources)
    pattern, labels = NamePattern(str(names)), []
    for source in sources:
        if not isinstance(source.mask, Path):
            raise HeterocystError("trace: an array has no name to read. Give strain, time and replicate instead.")
        found = pattern.labels(source.mask)
        if twice := sorted(found.keys() & given.keys()):
            raise HeterocystError(f"--names: --{twice[0].removesuffix('_h')} gives that column too. Leave one out.")
        labels.append(given | found)
    return labels


def _with_progress(sources: list[Source]) -> Generator[Source, None, None]:
    if len(sources) == 1:
        yield from sources
        return
    with Countdown(dict.fromkeys(range(len(sources)), 1), "fields", _PATIENCE) as countdown:
        for index, source in enumerate(sources):
            yield source
            countdown.finish(index)


def _trace_source(source: Source, criterion: Criterion, pixel_size: float | None) -> Field:
    mask = read_pixels(source.mask, "the mask")
    image = None if source.image is None else read_pixels(source.image, "the image")
    return trace_field(mask, image, criterion, pixel_size or (image and image.pixel_size) or mask.pixel_size)


def _require_same_columns(source: Source, table: pd.DataFrame, first: pd.DataFrame) -> None:
    if [*table] != [*first]:
        cause = "in its number of channels. Trace them separately"
        if ("area" in table) != ("area" in first):
            cause = "in whether it states a pixel size. Give --pixel-size"
        raise HeterocystError(f"{source.image or source.mask}: differs from the field {first['image'][0]} {cause}.")
