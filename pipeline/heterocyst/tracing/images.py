"""Finds the channels of a microscope's image, and the one that tells the cell types apart."""

import numpy as np

from heterocyst.common import limits
from heterocyst.tracing.pixels import Pixels, describe_shape

_COLOURS = ("red", "green", "blue")
_STACKS = {
    "Z": "z. Project it (in Fiji, Image > Stacks > Z Project), or save the plane that was segmented",
    "T": "time. Save each frame and its mask as files (in Fiji, File > Save As > Image Sequence), and trace the folder",
}


def read_channels(pixels: Pixels, mask_name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Returns the image with its channels along the first axis. Each must have the mask's shape."""
    array = pixels.array
    # A lookup table that only tints the image leaves the values as intensities.
    if pixels.palette is not None and (np.diff(pixels.palette[: int(array.max()) + 1].sum(axis=1)) < 0).any():
        array = pixels.palette.astype(np.uint8).take(array, axis=0, mode="clip")
    for axis, remedy in _STACKS.items():
        if array.ndim > 2 and axis in pixels.axes:
            planes = array.shape[pixels.axes.index(axis)]
            raise pixels.error(f"a stack of {planes} planes in {remedy}. If they are channels, save them as such.")
    if array.shape == shape:
        return array[None]
    if array.ndim == 3 and array.shape[:2] == shape and (array.shape[1:] != shape or pixels.axes == "YXS"):
        array = np.moveaxis(array, 2, 0)
    if array.ndim > 3 or (array.shape[1:] == shape and len(array) > limits.IMAGE_CHANNELS):
        raise pixels.error(
            f"a stack of the shape {describe_shape(pixels.array.shape)}, but an image must be one plane, with at most "
            f"{limits.IMAGE_CHANNELS} channels. Save the plane that was segmented."
        )
    if array.shape[1:] != shape:
        raise pixels.error(
            f"the image has the shape {describe_shape(array.shape)}, but the mask {mask_name} has the shape "
            f"{describe_shape(shape)}. Give the image that was segmented, neither cropped nor resized."
        )
    return array


def channel_names(pixels: Pixels, channels: np.ndarray) -> tuple[str, ...]:
    """Returns the name of each channel, which may be empty."""
    names = pixels.channel_names if len(pixels.channel_names) == len(channels) else ()
    if not any(names) and len(channels) in (3, 4) and "C" not in pixels.axes:
        names = _COLOURS
    return names + ("",) * (len(channels) - len(names))


def choose_channel(pixels: Pixels, channels: np.ndarray, chosen: int | str | None) -> int:
    """Returns the index of the channel with this name or this number, from 1. Only a sole picture needs no choice."""
    names = channel_names(pixels, channels)
    choices = ", ".join(f"{number} ({name})" if name else str(number) for number, name in enumerate(names, 1))
    if chosen is None:
        varied = [index for index, channel in enumerate(channels) if (channel != channel.flat[0]).any()] or [0]
        if not all(np.array_equal(channels[varied[0]], channels[other], equal_nan=True) for other in varied[1:]):
            raise pixels.error(
                f"has {len(channels)} channels. Choose the one that tells heterocysts apart with --channel: {choices}."
            )
        return varied[0]
    for known in ([str(number + 1) for number in range(len(names))], [name.casefold() for name in names]):
        if (text := str(chosen).strip().casefold()) and text in known:
            return known.index(text)
    raise pixels.error(f"has no channel {chosen!r}. Channels are numbered from 1, so choose from: {choices}.")
