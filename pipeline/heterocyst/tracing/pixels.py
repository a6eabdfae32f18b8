"""Reads the pixels of a TIFF, PNG, JPEG or NumPy file. The size is checked from the header, and no pickle is loaded."""

import contextlib
import logging
import logging.handlers
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNG_SIGNATURE, _JPEG_SIGNATURE, _NUMPY_SIGNATURE = b"\x89PNG", b"\xff\xd8\xff", b"\x93NUMPY"
_PNG_BIT_DEPTH = 24  # the offset of that byte in the file
_MAX_LOG_RECORDS = 10_000
_MICROMETRES = {"nm": 1e-3, "um": 1, "µm": 1, "μm": 1, "\\u00B5m": 1, "micron": 1, "microns": 1, "mm": 1e3}
_TOO_LARGE = "Crop it, or split it into smaller fields."


@dataclass(frozen=True)
class Pixels:
    """An array from a file or from the caller, with what the file says of it."""

    name: str  # for messages
    array: np.ndarray
    axes: str = ""  # a letter for each axis, as in tifffile, if the file names them
    pixel_size: float | None = None  # in µm
    channel_names: tuple[str, ...] = ()
    palette: np.ndarray | None = None  # the colour of each value
    is_lossy: bool = False

    def error(self, cause: str) -> HeterocystError:
        return HeterocystError(f"{self.name}: {cause}")


def describe_shape(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))


def read_pixels(source: Path | np.ndarray, name: str) -> Pixels:
    """Returns the pixels of a file or an array, without any further axis of length 1."""
    if isinstance(source, np.ndarray):
        _check_header(name, source.shape, source.dtype)
        pixels = Pixels(name, np.asarray(source))
    else:
        pixels = _read_file(source)
    array, axes = pixels.array, pixels.axes
    while array.ndim > 2 and 1 in array.shape:
        axis = array.shape.index(1)
        array, axes = array.squeeze(axis), axes[:axis] + axes[axis + 1 :]
    return replace(pixels, array=array.astype(array.dtype.newbyteorder("="), copy=False), axes=axes)


def _check_header(name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise HeterocystError(f"{name}: holds values of the type {dtype}, but pixels must be real numbers.")
    if len(shape) < 2 or min(shape) < 1:
        raise HeterocystError(f"{name}: not an image, since its shape is {shape}. It needs rows and columns.")
    if math.prod(sorted(shape)[-2:]) > limits.IMAGE_PIXELS:
        raise HeterocystError(
            f"{name}: its size of {describe_shape(shape)} is past the limit of {limits.IMAGE_PIXELS:,} pixels. "
            f"{_TOO_LARGE}"
        )
    if math.prod(shape) * dtype.itemsize > limits.IMAGE_BYTES:
        raise HeterocystError(
            f"{name}: its {describe_shape(shape)} values are past the limit of {limits.IMAGE_BYTES // 10**6:,} MB. "
            f"{_TOO_LARGE}"
        )


def _read_file(path: Path) -> Pixels:
    if not path.is_file():
        raise HeterocystError(f"{path}: no such file. Check the name and the folder.")
    try:
        with path.open("rb") as file:
            start = file.read(_PNG_BIT_DEPTH + 1)
    except OSError as error:
        raise HeterocystError(f"{path}: cannot be read: {error.strerror}.") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            if start.startswith(_TIFF_SIGNATURES):
                return _read_tiff(path)
            if start.startswith((_PNG_SIGNATURE, _JPEG_SIGNATURE)):
                return _read_picture(path, start)
            if start.startswith(_NUMPY_SIGNATURE):
                return _read_numpy(path)
    except (HeterocystError, MemoryError):
        raise
    except Exception as error:  # each decoder has errors of its own
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise HeterocystError(f"{path}: the file is damaged ({cause:.100}). Save or copy it again.") from None
    cause = "not a TIFF, PNG or NumPy (.npy) file" if start else "the file is empty"
    raise HeterocystError(f"{path}: {cause}. Save the image as a TIFF, for example from Fiji.")


def _read_numpy(path: Path) -> Pixels:
    npy = np.lib.format
    with path.open("rb") as file:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise HeterocystError(
            f"{path}: holds a pickle, as Cellpose's _seg.npy does. A pickle can run code, so it is never loaded. "
            "Export the mask as an image: in Cellpose, choose File > Save masks as PNG/tif, or pass --save_tif."
        )
    _check_header(str(path), shape, dtype)
    return Pixels(str(path), np.load(path, allow_pickle=False))


def _read_picture(path: Path, start: bytes) -> Pixels:
    from PIL import Image

    try:
        picture = Image.open(path, formats=["PNG", "JPEG"])
    except Image.DecompressionBombError:
        raise HeterocystError(f"{path}: past the limit of {limits.IMAGE_PIXELS:,} pixels. {_TOO_LARGE}") from None
    with picture:
        is_png, bands = picture.format == "PNG", picture.getbands()
        _check_header(str(path), picture.size[::-1], np.dtype(np.uint8))
        if is_png and getattr(picture, "n_frames", 1) > 1:
            raise HeterocystError(f"{path}: an animation. Save each frame as a file of its own.")
        if is_png:
            with Image.open(path) as again:
                again.verify()  # decoding alone skips the checksums
        if is_png and start[_PNG_BIT_DEPTH] == 16 and len(bands) > 1:
            from imagecodecs import png_decode

            array = png_decode(path.read_bytes())  # Pillow would keep only 8 bits
        else:
            array = np.asarray(picture)
        palette = np.reshape(picture.getpalette() or [], (-1, 3)) if picture.mode == "P" else None
    array = array[..., :-1] if "A" in bands else array
    return Pixels(str(path), array, "YXS"[: array.ndim], palette=palette, is_lossy=not is_png)


def _read_tiff(path: Path) -> Pixels:
    import tifffile

    # An OME-TIFF may name other files, which are not opened.
    with _logged_errors_raised(), tifffile.TiffFile(path, _multifile=False) as tiff:
        if not tiff.series:
            raise ValueError("it holds no image")
        series, page = tiff.series[0], tiff.series[0].keyframe
        _check_header(str(path), series.shape, series.dtype)
        _check_header(str(path), (1, *page.chunks), series.dtype)
        planes = [each for each in tiff.series if each.shape == series.shape]
        if len(planes) > 1 and tiff.is_ome:
            raise HeterocystError(f"{path}: holds {len(planes)} images. Save each as a file of its own.")
        if not all(page.databytecounts) and not page.is_tiled:
            raise ValueError("part of the image is missing")
        if len(planes) > 1:  # pages that were written one by one
            _check_header(str(path), (len(planes), *series.shape), series.dtype)
            return Pixels(str(path), np.stack([each.asarray() for each in planes]), "Q" + series.axes)
        size, names = _ome_metadata(ome) if (ome := tiff.ome_metadata) else (_imagej_pixel_size(tiff), ())
        size = size if size and 0 < size < math.inf else None
        is_lossy = page.compression == tifffile.COMPRESSION.JPEG
        return Pixels(str(path), series.asarray(), series.axes, size, names, is_lossy=is_lossy)


@contextlib.contextmanager
def _logged_errors_raised() -> Iterator[None]:
    """tifffile only logs some damage, and then returns zeros or part of the file."""
    logger, handler = logging.getLogger("tifffile"), logging.handlers.BufferingHandler(_MAX_LOG_RECORDS)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
    for record in handler.buffer:
        message = record.getMessage().rpartition("> ")[2]
        if record.levelno >= logging.ERROR or "missing" in message or "failed to re" in message:
            raise ValueError(message)


def _imagej_pixel_size(tiff: Any) -> float | None:
    """Returns the size that ImageJ stored. Other programs' resolutions are mostly meant for printing."""
    unit = _MICROMETRES.get((tiff.imagej_metadata or {}).get("unit", ""))
    across, down = tiff.pages.first.resolution
    return unit / across if unit and across and math.isclose(across, down, rel_tol=0.01) else None


def _ome_metadata(text: str) -> tuple[float | None, tuple[str, ...]]:
    """Returns the pixel size and the channels' names."""
    pixels = ElementTree.fromstring(text).find(".//{*}Pixels")
    if pixels is None:
        return None, ()
    across = float(pixels.get("PhysicalSizeX", 0))
    is_square = math.isclose(across, float(pixels.get("PhysicalSizeY", across)), rel_tol=0.01)
    size = across * _MICROMETRES.get(pixels.get("PhysicalSizeXUnit", "µm"), 0) if is_square else None
    return size, tuple(channel.get("Name", "") for channel in pixels.findall("{*}Channel"))
