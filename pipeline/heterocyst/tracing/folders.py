"""Finds the masks in a folder and its subfolders, and pairs each with its image by name."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heterocyst.common.errors import HeterocystError

_EXTENSION = re.compile(r"(\.ome)?\.(tiff?|png|npy|jpe?g)$", re.IGNORECASE)
# What Cellpose, Omnipose, ilastik, Fiji and people add to the name of a field
_MASK_WORDS = r"cp_masks|masks?|labels?|lbl|seg|segmentations?|segmented|simple segmentation|object[ -]identities"
_IMAGE_WORDS = r"images?|imgs?|raw|chl|chlorophyll|fluo|fluorescence|autofluorescence"
_BY_PRODUCT = re.compile(r"(^|_)overlay\.png$|_(cp_output|flows|dP|cellprob|outlines)\.\w+$")
_LISTED_FILES = 10


@dataclass(frozen=True)
class Source:
    """The mask and the image of one field."""

    name: str
    mask: Path | np.ndarray
    image: Path | np.ndarray | None


def field_name(path: Path) -> str:
    """Returns a path without its extension and without the words that mark a mask or an image, also as folders."""
    words = f"{_MASK_WORDS}|{_IMAGE_WORDS}"
    folders = [part for part in path.parent.parts if not re.fullmatch(words, part, re.IGNORECASE)]
    stem = _EXTENSION.sub("", path.name)
    stem = _EXTENSION.sub("", _affixes(words).sub("", stem)) or stem
    return Path(*folders, stem).as_posix()


def field_key(path: Path) -> str:
    """Returns what a mask and its image have in common. They may be called just mask.tif and image.tif."""
    return re.sub(rf"(^|/)({_MASK_WORDS}|{_IMAGE_WORDS})$", "", field_name(path).casefold())


def has_image_extension(name: str) -> bool:
    return bool(_EXTENSION.search(name))


def find_fields(masks: Path, images: Path | None, needs_images: bool) -> list[Source]:
    """Returns the fields in natural order. Without a folder of images, these are looked for among the masks."""
    in_masks = _image_files(masks)
    in_images = in_masks if images is None else _image_files(images)
    images = images or masks
    marked = [path for path in in_masks if is_marked_as_mask(path.relative_to(masks))]
    # A folder of its own holds only masks, whatever their names.
    if not all(map(_is_pickle, marked)) or (needs_images and masks.resolve() == images.resolve()):
        mask_files = marked
    else:
        own_images = set() if masks.resolve().is_relative_to(images.resolve()) else {*map(_real, in_images)}
        mask_files = [path for path in in_masks if _real(path) not in own_images]
    if not mask_files:
        raise HeterocystError(
            f"{masks}: no masks found. Name them like field_masks.tif beside field.tif, or keep them in a folder of "
            "their own and give the folder of images with --image."
        )
    # Cellpose writes a pickle beside the mask that it exports.
    exported = {field_name(path) for path in mask_files if not _is_pickle(path)}
    usable = [path for path in mask_files if not (_is_pickle(path) and field_name(path) in exported)]
    mask_of = _by_field(usable, masks)
    taken = {*map(_real, mask_files)}
    others = [p for p in in_images if _real(p) not in taken and not is_marked_as_mask(p.relative_to(images))]
    image_of = _by_field(others, images) if needs_images or in_images is not in_masks else {}
    if needs_images or in_images is not in_masks:
        unpaired = [f"{path}: no image in {images} has" for key, path in mask_of.items() if key not in image_of]
        unpaired += [f"{path}: no mask in {masks} has" for key, path in image_of.items() if key not in mask_of]
        if unpaired:
            more = [f"{len(unpaired) - _LISTED_FILES} more files have no partner."] * (len(unpaired) > _LISTED_FILES)
            remedy = "this file's name. Add or rename one, or move this file away."
            raise HeterocystError(*(f"{each} {remedy}" for each in unpaired[:_LISTED_FILES]), *more)
    return [
        Source(field_name(mask_of[key].relative_to(masks)), mask_of[key], image_of.get(key))
        for key in sorted(mask_of, key=_natural_order)
    ]


def _affixes(words: str) -> re.Pattern[str]:
    return re.compile(rf"^({words})([-_ .]+|(?=\d))|([-_ .]+({words}))+$", re.IGNORECASE)


def is_marked_as_mask(path: Path) -> bool:
    stem = _EXTENSION.sub("", path.name)
    is_named = any(re.fullmatch(_MASK_WORDS, part, re.IGNORECASE) for part in (*path.parent.parts, stem))
    return is_named or bool(_affixes(_MASK_WORDS).search(stem))


def _is_pickle(path: Path) -> bool:
    return path.name.endswith("_seg.npy")


def _real(path: Path) -> Path:
    return path.parent.resolve() / path.name


def _image_files(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise HeterocystError(f"{error.filename}: cannot be read: {error.strerror}.")

    found = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        visible = (name for name in names if not name.startswith("."))
        found += [Path(parent, name) for name in visible if _EXTENSION.search(name) and not _BY_PRODUCT.search(name)]
    return sorted(found)


def _by_field(paths: Iterable[Path], folder: Path) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in paths:
        key = field_key(path.relative_to(folder))
        if found.setdefault(key, path) != path:
            raise HeterocystError(f"{path}: names the same field as {found[key]}. Move one of them away.")
    return found


def _natural_order(name: str) -> list[str | int]:
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"(\d+)", name))]
