"""Draws a traced field over its image, so that a person can check each link and each call.

Pillow draws it pixel for pixel, in a palette of 256 colours, which is quick even for a large field.
"""

import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from heterocyst.tracing.field import Field
from heterocyst.tracing.masks import outlines

# The palette has greys, then greys tinted for heterocysts, then Okabe and Ito's colours for colour-blind readers.
_SHADES = 120
_COLOURS = ("#000000", "#ffffff", "#e69f00", "#56b4e9", "#f0e442", "#ff3d8b", "#0072b2")
_BLACK, _WHITE, _ORANGE, _SKY, _YELLOW, _PINK, _BLUE = range(2 * _SHADES, 2 * _SHADES + len(_COLOURS))
_BRIGHTEST = 140  # of the greys, so that white marks stand out
_TINT = 0.25

_CELL_PIXELS = 24  # the diameter to which cells are enlarged
_MIN_SIDE, _MAX_SIDE = 800, 4_200  # between which an image is enlarged
_LEGEND_ENTRY_WIDTH = 12  # in font sizes
_SAMPLED_PIXELS = 1_000_000  # that set the range of greys


def draw_overlay(field: Field) -> bytes:
    """Returns the overlay as a PNG file. The field's top left corner is the picture's, and the legend is below it."""
    side = max(field.mask.cells.shape)
    zoom = max(1, min(math.ceil(max(_CELL_PIXELS / field.diameter, _MIN_SIDE / side)), _MAX_SIDE // side))
    cells = _draw_cells(field, zoom)
    pen = _Pen(cells, max(field.diameter * zoom, _CELL_PIXELS / 2))
    points = (field.centroids + 0.5) * zoom
    for filament in field.chains.filaments:
        pen.link(points[filament])
    for pair in field.chains.cuts:
        pen.cut(points[pair])
    for point in points[field.calls.unclear]:
        pen.ring(point)
    for point in points[field.is_misshapen]:
        pen.square(point)
    for number, place in enumerate(_places_for_numbers(field), 1):
        pen.number((place + 0.5) * zoom, number)

    legend = _draw_legend(field, max(cells.width, _MIN_SIDE))
    picture = Image.new("P", (legend.width, cells.height + legend.height), _BLACK)
    picture.putpalette(_palette())
    picture.paste(cells)
    picture.paste(legend, (0, cells.height))
    file = io.BytesIO()
    picture.save(file, "PNG", compress_level=1)
    return file.getvalue()


def _palette() -> bytes:
    colours = np.array([[*bytes.fromhex(colour[1:])] for colour in _COLOURS])
    greys = np.linspace([0] * 3, [_BRIGHTEST] * 3, _SHADES)
    tinted = _TINT * colours[_ORANGE - _BLACK] + (1 - _TINT) * greys
    return np.vstack([greys, tinted, colours]).astype(np.uint8).tobytes()


def _draw_cells(field: Field, zoom: int) -> Image.Image:
    cells = field.mask.cells
    is_heterocyst = np.append(False, field.calls.is_heterocyst)
    shades = (
        np.where(cells > 0, np.uint8(_SHADES // 2), np.uint8(0)) if field.image is None else _greys(field.image, cells)
    )
    shades[is_heterocyst[cells]] += _SHADES
    shades, cells = (array.repeat(zoom, 0).repeat(zoom, 1) for array in (shades, cells))
    edge = outlines(cells)
    shades[edge] = _SKY
    inside = is_heterocyst[cells]
    rim = edge & inside
    for _ in range(max(1, round(field.diameter * zoom / 10))):
        shades[rim] = _ORANGE
        inside &= ~rim
        rim = outlines(inside)
    return Image.frombytes("P", shades.shape[::-1], shades.tobytes())


def _greys(image: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Scales the image from its background to its brightest cells."""
    sample = np.concatenate([image[cells > 0], image.flat[:: 1 + image.size // _SAMPLED_PIXELS]]).astype(float)
    sample = sample[np.isfinite(sample)]
    low, high = np.quantile(sample, [0.01, 0.999]) if len(sample) else (0, 1)
    scaled = np.subtract(image, low, dtype=np.float32)
    scaled *= (_SHADES - 1) / (high - low or 1)
    return np.nan_to_num(scaled, copy=False).clip(0, _SHADES - 1, out=scaled).astype(np.uint8)


def _places_for_numbers(field: Field) -> list[np.ndarray]:
    """Returns a place beside each filament's first cell: beyond its end, or to one side if that covers fewer cells."""
    cells, reach = field.mask.cells, max(1, round(field.diameter / 2))

    def covered(place: np.ndarray) -> float:
        x, y = place.astype(int)
        if not (reach <= x < cells.shape[1] - reach and reach <= y < cells.shape[0] - reach):
            return math.inf
        return int(np.count_nonzero(cells[y - reach : y + reach, x - reach : x + reach]))

    places = []
    for filament in field.chains.filaments:
        first = field.centroids[filament[0]]
        away = first - field.centroids[filament[:2][-1]]
        angles = math.atan2(away[1], away[0]) + np.radians([0, 45, -45, 90, -90])
        places.append(
            min(first + 1.3 * field.diameter * np.column_stack([np.cos(angles), np.sin(angles)]), key=covered)
        )
    return places


class _Pen:
    """Draws the marks, in proportion to the `size` of a cell. Each has a shape as well as a colour of its own."""

    def __init__(self, picture: Image.Image, size: float) -> None:
        self.draw = ImageDraw.Draw(picture)
        self.font = ImageFont.load_default(max(14, round(0.7 * size)))
        self._corner = np.array(picture.size)
        self._size = size
        self._width = max(2, round(size / 12))

    def _box(self, point: np.ndarray, radius: float) -> list[float]:
        return [*(point - radius * self._size), *(point + radius * self._size)]

    def cell(self, point: np.ndarray, is_heterocyst: bool) -> None:
        fill, outline = (_SHADES + _SHADES // 4, _ORANGE) if is_heterocyst else (_SHADES // 2, _SKY)
        self.draw.ellipse(self._box(point, 0.5), fill, outline, self._width if is_heterocyst else 1)

    def link(self, points: np.ndarray) -> None:
        self.draw.line(points.ravel().tolist(), _WHITE, self._width)
        for point in points:
            self.draw.ellipse(self._box(point, 0.11), _WHITE)

    def cut(self, points: np.ndarray) -> None:
        self.draw.line(points.ravel().tolist(), _PINK)
        left, top, right, bottom = self._box(points.mean(axis=0), 0.2)
        for colour, width in ((_BLACK, self._width + 3), (_PINK, self._width + 1)):
            self.draw.line([left, top, right, bottom], colour, width)
            self.draw.line([left, bottom, right, top], colour, width)

    def ring(self, point: np.ndarray) -> None:
        self.draw.ellipse(self._box(point, 0.75), outline=_YELLOW, width=self._width + 1)

    def square(self, point: np.ndarray) -> None:
        self.draw.rectangle(self._box(point, 0.7), outline=_PINK, width=self._width)

    def number(self, point: np.ndarray, number: int) -> None:
        half = np.array([self.font.getlength(str(number)) / 2 + 3, max(8, 0.4 * self._size)])
        point = np.clip(point, half, self._corner - half)
        self.draw.rounded_rectangle([*(point - half), *(point + half)], 3, _BLUE)
        self.draw.text(tuple(point), str(number), _WHITE, self.font, "mm")


def _draw_legend(field: Field, width: int) -> Image.Image:
    size = max(_CELL_PIXELS, width / 45)
    heterocysts, ends = field.calls.is_heterocyst.sum(), np.array([[-size / 2, 0], [size / 2, 0]])
    entries: dict[str, Callable[[_Pen, np.ndarray], Any]] = {
        f"heterocyst ({heterocysts:,})": lambda pen, at: pen.cell(at, True),
        f"vegetative ({len(field.centroids) - heterocysts:,})": lambda pen, at: pen.cell(at, False),
        f"filament, at cell 1 ({len(field.chains.filaments):,})": lambda pen, at: pen.number(at, 1),
        "link": lambda pen, at: pen.link(at + ends),
        f"unclear type ({field.calls.unclear.sum():,})": _Pen.ring,
        f"cut ({len(field.chains.cuts):,})": lambda pen, at: pen.cut(at + ends),
        f"check the mask ({field.is_misshapen.sum():,})": _Pen.square,
    }
    entry_width, entry_height = 0.7 * size * _LEGEND_ENTRY_WIDTH + size, 1.8 * size
    columns = int(width // entry_width)
    legend = Image.new("P", (width, round(entry_height * math.ceil(len(entries) / columns) + size / 2)), _BLACK)
    pen = _Pen(legend, size)
    pen.draw.line([0, 0, width, 0], _WHITE)
    for index, (text, draw_symbol) in enumerate(entries.items()):
        at = np.array([index % columns * entry_width, index // columns * entry_height]) + 1.15 * size
        draw_symbol(pen, at)
        pen.draw.text((at[0] + size, at[1]), text, _WHITE, pen.font, "lm")
    return legend
