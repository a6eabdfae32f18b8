"""Recognises files that are no tables by their first bytes, so that the error can say what they are."""

import re
import zipfile
from pathlib import Path

from heterocyst.common.errors import HeterocystError

START_BYTES = 2000  # enough to recognise every format
_TRACE = (
    "`heterocyst trace MASK --image IMAGE --out DIR` reads a label mask and its image, and writes a table of cells."
)
_EXPORT = f"Export it as TIFF, for example with Fiji, and segment it. {_TRACE}"
_SAVE = "Save the table as xlsx or CSV."
_PRISM = ("a file of GraphPad Prism", "Export its data table as CSV.")
_ROI = ("a file of ImageJ's regions of interest", "Measure their centroids in ImageJ, and save the Results as CSV.")
# The signature of each format, what it is, and what to do with it.
_FORMATS = {
    rb"\x89PNG\r?\n": ("a PNG image", _TRACE),
    rb"II[*+]\0|MM\0[*+]": ("a TIFF image", _TRACE),
    rb"\x93NUMPY": ("a NumPy array, such as an image or a mask", _TRACE),
    rb"\xff\xd8\xff": ("a JPEG image", _TRACE),
    rb"GIF8[79]a|BM.{4}\0{4}|RIFF.{4}WEBP|\0\0\0\x0cjP  |.{4}ftyp(heic|avif)|P[1-6]\n(#|\d+ \d+\n)": (
        "an image",
        _EXPORT,
    ),
    rb"ZISRAWFILE": ("a Zeiss CZI image", _EXPORT),
    rb"\xda\xce\xbe\x0a": ("a Nikon ND2 image", _EXPORT),
    rb"\x70\0\0\0.{4}\x2a": ("a Leica LIF image", _EXPORT),
    rb"OLYMPUSRAWFORMAT": ("an Olympus OIR image", _EXPORT),
    rb"\x89HDF\r\n": ("an HDF5 file, such as an image of Imaris or ilastik", f"Export it as TIFF or CSV. {_TRACE}"),
    rb"%PDF-": ("a PDF document", "Copy its table into a spreadsheet, and save that as xlsx or CSV."),
    rb"PCFFGRA|[^\w<]*<.*<GraphPadPrismFile": _PRISM,
    rb"Iout\0": _ROI,
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY": ("a compressed file", "Unpack it, and name the table in it."),
    rb"PAR1\x15": ("a Parquet file", "`heterocyst statistics` reads an ensemble. Save any other table as CSV."),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", _SAVE),
    rb"SQLite format 3\0": ("an SQLite database", _SAVE),
    rb"\{\\rtf": ("an RTF document", _SAVE),
    rb"(?i:[^\w<]*<(!doctype html|html|table))": ("a web page", f"Open it in a spreadsheet. {_SAVE}"),
    rb"[^\w<]*<\?xml": ("an XML file that Cell Counter did not write", _SAVE),
}
# The same for zip archives, by the name of a file in them.
_ARCHIVES = {
    r"word/document\.xml|ppt/presentation\.xml": ("a Word or PowerPoint document", _SAVE),
    r"Index/Document\.iwa": ("a document of Apple Numbers", "Export it as xlsx or CSV."),
    r"xl/workbook\.bin": ("a binary Excel workbook", _SAVE),
    r"data/sheets/.+": _PRISM,
    r".+\.roi": _ROI,
    r".+\.npy": ("an archive of NumPy arrays, such as images or masks", _TRACE),
    r".*": ("a zip archive", "Unpack it, and name the table in it."),
}
_IMAGE_SUFFIXES = (".png", ".tif", ".tiff", ".npy", ".jpg", ".jpeg", ".czi", ".nd2", ".lif")


def refuse_folder(path: Path) -> None:
    if path.is_dir():
        has_images = any(each.suffix.lower() in _IMAGE_SUFFIXES for each in path.glob("*.*"))
        raise _error(
            path, "a folder", f"Name one file in it.{' `heterocyst trace` reads a folder of masks.' * has_images}"
        )


def refuse_other_formats(path: Path, start: bytes) -> None:
    """Raises an error if the first bytes of a file are those of a known format that holds no table."""
    for signature, (kind, remedy) in _FORMATS.items():
        if re.match(signature, start, re.DOTALL):
            raise _error(path, kind, remedy)


def archive_error(path: Path, archive: zipfile.ZipFile) -> HeterocystError:
    """Returns the error for a zip archive that is no workbook."""
    names = archive.namelist() or [""]
    found = (each for member, each in _ARCHIVES.items() if any(re.fullmatch(member, name) for name in names))
    return _error(path, *next(found))


def _error(path: Path, kind: str, remedy: str) -> HeterocystError:
    return HeterocystError(f"{path}: this is {kind}, and not a table of counts. {remedy}")
