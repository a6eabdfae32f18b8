"""Pairs the masks that were given to the page with their images, names their samples, and traces them."""

import contextlib
import shutil
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from heterocyst.api.counts import read_counts
from heterocyst.api.exploration.data.counts import tidy_text
from heterocyst.api.exploration.data.records import DataFile, Flags, Reading
from heterocyst.common.errors import HeterocystError
from heterocyst.common.tables import to_csv
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.image_names import parse_names
from heterocyst.tracing.folders import field_key, field_name
from heterocyst.tracing.images import channel_names, read_channels
from heterocyst.tracing.names import hours
from heterocyst.tracing.pixels import read_pixels

_LABELS, _TRACING = ("strain", "time", "replicate"), ("heterocysts", "channel", "threshold", "pixel_size")
OPTIONS = ("kind", "image", *_LABELS, *_TRACING)
_UNNAMED = "unnamed"


@dataclass(frozen=True)
class Field:
    """A mask, its image, and the options of `trace` that say how to trace it and to which sample it belongs."""

    mask: DataFile
    image: DataFile | None
    tracing: Flags
    labels: Flags

    @property
    def image_path(self) -> Path | None:
        return self.image.path if self.image else None


@dataclass(frozen=True)
class _Traced:
    key: tuple[Any, ...]
    folder: Path
    channels: list[dict[str, str]] = field(default_factory=list)
    cells: pd.DataFrame | None = None
    error: str | None = None


def fields_of(files: Sequence[DataFile]) -> list[Field]:
    """What the user typed has priority over what the names say."""
    masks, images = ([file for file in files if file.kind == kind] for kind in ("mask", "image"))
    by_key: dict[str, list[DataFile]] = {}
    for image in images:
        by_key.setdefault(field_key(Path(image.path.name)), []).append(image)
    fields = []
    for mask, name in zip(masks, parse_names([field_name(Path(each.path.name)) for each in masks]), strict=True):
        if "image" in mask.options:
            partners = [image for image in images if image.name == mask.options["image"]]
        else:
            partners = by_key.get(field_key(Path(mask.path.name)), [])
        time = "" if name.hours is None else f"{name.hours:.10g}"
        given = {"strain": name.strain or _UNNAMED, "time": time, "replicate": name.replicate} | dict(mask.options)
        tracing, labels = (tuple((key, given[key]) for key in keys if given.get(key)) for keys in (_TRACING, _LABELS))
        fields.append(Field(mask, partners[0] if len(partners) == 1 else None, tracing, labels))
    return fields


class Tracer:
    """Traces fields into a folder. A field is not traced again when only its strain, time or replicate changes."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._traced: dict[str, _Traced] = {}

    def read(self, field: Field) -> Reading:
        key = field.image and field.image.id, field.tracing
        if field.mask.id not in self._traced or self._traced[field.mask.id].key != key:
            self.forget(field.mask)
            self._traced[field.mask.id] = _trace(field, _Traced(key, self._folder / uuid.uuid4().hex))
        traced = self._traced[field.mask.id]
        details = dict.fromkeys(_LABELS, "") | dict(field.labels)
        shown = Reading(
            error=traced.error,
            flags=field.tracing + field.labels,
            image=field.image_path,
            overlay=None if traced.cells is None else traced.folder / "overlay.png",
            details=details
            | {
                "image": field.image and field.image.name,
                "heterocysts": dict(field.tracing).get("heterocysts", "dim"),
                "channels": traced.channels,
                "overlay": None if traced.cells is None else traced.folder.name,
            },
        )
        if traced.cells is None:
            return shown
        try:
            return _with_samples(shown, field, traced.cells, traced.folder / "cells.csv")
        except HeterocystError as error:
            return replace(shown, error=str(error).replace(str(traced.folder / "cells.csv"), field.mask.name))

    def forget(self, mask: DataFile) -> None:
        if traced := self._traced.pop(mask.id, None):
            shutil.rmtree(traced.folder, ignore_errors=True)


def _trace(field: Field, traced: _Traced) -> _Traced:
    from heterocyst.api.tracing import trace  # imports SciPy, which the sliders do not need

    keywords: dict[str, Any] = dict(field.tracing)
    for name in keywords.keys() & {"threshold", "pixel_size"}:
        with contextlib.suppress(ValueError):  # `trace` words the error
            keywords[name] = float(keywords[name])
    if field.image is None and keywords.get("heterocysts") != "large":
        remedy = "Add or choose its image, or say that heterocysts are large, which needs none."
        return replace(traced, error=f"{field.mask.name}: this mask has no image of the same name. {remedy}")
    try:
        if field.image:
            traced = replace(traced, channels=_channels(field.mask.path, field.image.path))
        cells = trace(field.mask.path, field.image_path, out=traced.folder, **keywords)
    except HeterocystError as error:
        return replace(traced, error=str(error))
    return replace(traced, cells=cells)


def _channels(mask: Path, image: Path) -> list[dict[str, str]]:
    """Returns the entries of the menu of channels."""
    shape, pixels = read_pixels(mask, "the mask").array.shape, read_pixels(image, "the image")
    try:
        names = channel_names(pixels, read_channels(pixels, str(mask), shape))
    except HeterocystError:  # `trace` knows more kinds of mask, and says what is wrong
        return []
    return [{"value": str(at), "label": f"{at} ({name})" if name else str(at)} for at, name in enumerate(names, 1)]


def _with_samples(shown: Reading, field: Field, cells: pd.DataFrame, table: Path) -> Reading:
    """Writes the table of cells as `trace` does with these labels, and reads it."""
    labels = {
        ("time_h" if key == "time" else key): hours(text) if key == "time" else text for key, text in field.labels
    }
    table.write_text(to_csv(pd.concat([pd.DataFrame(labels, index=cells.index), cells], axis=1), 7), "utf-8")
    read = read_counts(table, Options(), combine_replicates=True)
    warnings = [*cells.attrs["warnings"], *(each.replace(str(table), field.mask.name) for each in read.warnings)]
    if labels["strain"] == _UNNAMED:
        warnings.append(f"{field.mask.name}: its name gives no strain. Type one.")
    filaments, heterocysts = (cells["position"] == 1).sum(), (cells["type"] == "heterocyst").sum()
    note = f"Filaments: {filaments:,}. Cells: {len(cells):,}. Heterocysts: {heterocysts:,}. Check them in the overlay."
    return replace(shown, samples=read.samples, notes=[note], warnings=warnings, tidy=tidy_text(table))
