"""Writes a filament as an MP4 movie, with one stripe for each variable, wrapped into rows like lines of text."""

import math
import subprocess
from pathlib import Path

import imageio_ffmpeg
import matplotlib as mpl
import numpy as np
import pandas as pd
from PIL import Image, ImageColor, ImageDraw, ImageFont

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import replacing
from heterocyst.figures.history import CELL_OUTLINE, HETEROCYST_OUTLINE, History, right_ends

# Sizes are in pixels.
_MACROBLOCK = 16  # H.264 encodes squares of this size
_WIDTH, _MARGIN, _HEADER = 1280, 20, 64
_PIXELS_PER_UM, _STRIPE, _GAP = 4.5, 12, 12
_MAX_HEIGHT, _MAX_VARIABLES = 1000, 8
_FRAMES_PER_SECOND, _MAX_FRAMES = 12, 400
_SHADES = 28  # of each colour, so that all fit one palette of 256
_OUTLINE, _HETEROCYST, _TEXT, _FIRST_SHADE = 1, 2, 3, 4  # indices into the palette


def write_movie(history: History, title: str, path: Path) -> None:
    names = list(history.units)[:_MAX_VARIABLES]
    line, row = _WIDTH - 2 * _MARGIN, _STRIPE * len(names) + _GAP
    longest = max(right_ends(frame).max(initial=0) for frame in history.frames.values()) * _PIXELS_PER_UM
    rows = max(1, min(math.ceil(longest / line), _MAX_HEIGHT // row))
    height = math.ceil((_HEADER + rows * row) / _MACROBLOCK) * _MACROBLOCK
    font = ImageFont.truetype(str(Path(mpl.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"), 16)
    background = _background(
        history, names, title + " (the start of the filament)" * bool(longest > rows * line), height, font
    )
    palette = _palette(history, names)
    times = list(history.frames)[:: math.ceil(len(history.frames) / _MAX_FRAMES)]
    with replacing(path) as partial:
        frames = f"-f rawvideo -pix_fmt rgb24 -s {_WIDTH}x{height} -r {_FRAMES_PER_SECOND} -i -"
        options = f"-v error {frames} -c:v libx264 -preset superfast -crf 26 -pix_fmt yuv420p -threads 1"
        command = [imageio_ffmpeg.get_ffmpeg_exe(), *options.split(), f"file:{partial}"]
        # imageio_ffmpeg's own writer ignores a failure at the end, such as a full disk.
        with subprocess.Popen(command, stdin=subprocess.PIPE) as encoder:
            assert encoder.stdin
            for time in times:
                pixels = background.copy()
                strip = _strip(history, history.frames[time], names, rows * line)
                for number, piece in enumerate(np.hsplit(strip, rows)):
                    top = _HEADER + number * row
                    pixels[top : top + len(piece), _MARGIN:-_MARGIN] = piece
                image = Image.fromarray(pixels)
                image.putpalette(palette)
                image = image.convert("RGB")
                ImageDraw.Draw(image).text((_WIDTH - _MARGIN, 8), f"{time:.1f} h", "white", font, "ra")
                encoder.stdin.write(image.tobytes())
        if encoder.returncode:
            raise HeterocystError(f"{path}: the video encoder failed. Is the disk full?")


def _palette(history: History, names: list[str]) -> bytes:
    fixed = [ImageColor.getrgb(colour) for colour in ("black", CELL_OUTLINE, HETEROCYST_OUTLINE, "white")]
    shades = [np.outer(np.linspace(0, 1, _SHADES), ImageColor.getrgb(history.colour(name))) for name in names]
    return np.concatenate([fixed, *shades]).astype(np.uint8).tobytes()


def _background(
    history: History, names: list[str], title: str, height: int, font: ImageFont.FreeTypeFont
) -> np.ndarray:
    image = Image.new("P", (_WIDTH, height))
    draw = ImageDraw.Draw(image)
    draw.text((_MARGIN, 8), title, _TEXT, font)
    legend = {
        f"{name} {history.ranges[name][0]:.0f} to {float(f'{history.ranges[name][1]:.3g}'):g} {history.units[name]}": (
            _FIRST_SHADE + (number + 1) * _SHADES - 1
        )
        for number, name in enumerate(names)
    }
    left = float(_MARGIN)
    for text, colour in (legend | {"outline: heterocyst": _HETEROCYST}).items():
        draw.text((left, 34), text, colour, font)
        left += draw.textlength(text, font) + 18
    return np.array(image)


def _strip(history: History, frame: pd.DataFrame, names: list[str], width: int) -> np.ndarray:
    """Draws the filament as one long row, in indices into the palette."""
    sizes = np.maximum(frame["size_um"].to_numpy() * _PIXELS_PER_UM, 1e-6)
    ends = right_ends(frame) * _PIXELS_PER_UM
    x = np.arange(min(width, int(ends.max(initial=0)))) + 0.5
    cell = np.searchsorted(ends, x)
    across = np.abs(x - ends[cell] + sizes[cell] / 2)
    up = np.abs(np.arange(_STRIPE)[:, None] + 0.5 - _STRIPE / 2)

    def within(inset: np.ndarray | float) -> np.ndarray:
        """Returns which pixels lie inside their cell, a superellipse, when it is shrunk by `inset`."""
        along = across / np.maximum(sizes[cell] / 2 - inset, 1e-6)
        return up < (_STRIPE / 2 - 0.4 - inset) * np.sqrt(np.sqrt(np.maximum(1 - (along * along) ** 2, 0)))

    heterocyst = frame["is_heterocyst"].to_numpy()[cell]
    interior = within(np.where(heterocyst, 1.8, 0.7))
    wall = (within(0.0) & ~interior) * np.where(heterocyst, _HETEROCYST, _OUTLINE).astype(np.uint8)
    strip = np.zeros((len(names), _STRIPE, width), np.uint8)
    for number, name in enumerate(names):
        shade = _FIRST_SHADE + number * _SHADES + np.rint(history.brightness(frame, name) * (_SHADES - 1))
        strip[number, :, : len(x)] = wall + interior * shade.astype(np.uint8)[cell]
    return strip.reshape(-1, width)
