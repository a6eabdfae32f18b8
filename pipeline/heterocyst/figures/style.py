"""The fonts, colours and helpers that all figures share."""

import contextlib
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.ft2font import FT2Font

from heterocyst.common.progress import say
from heterocyst.figures.canvas import chosen_colour, request

PAGE_WIDTH = 7.0  # inches: two columns of a journal
COLUMN_WIDTH = 3.35  # inches: one column
WIDE_COLUMN_WIDTH = 89 / 25.4  # one column in the journals that allow more
_JOURNAL_WIDTHS = (COLUMN_WIDTH, WIDE_COLUMN_WIDTH, 114 / 25.4, PAGE_WIDTH)  # The third is a column and a half.
SMALL_FONT = 7  # points, for a figure with many panels
CHARACTER_WIDTH, LINE_HEIGHT = 0.06, 0.125  # inches that text in that font takes, roughly
_EDITABLE_TEXT: Any = {"pdf.fonttype": 42, "svg.fonttype": "none"}  # TrueType in PDF, and text elements in SVG
# Okabe and Ito's colours, which colour-blind readers can tell apart
LINE_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#555555", "#e69f00", "#cc79a7", "#56b4e9", "#000000")


@contextlib.contextmanager
def styled(font_size: float = 8) -> Iterator[None]:
    """Applies the shared Matplotlib settings inside a `with` block."""
    settings: Any = {
        "font.size": font_size,
        "axes.titlesize": "medium",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.linewidth": 0.6,
        "legend.frameon": False,
        "legend.fontsize": small_font(font_size),
        "lines.linewidth": 1.1,
        "svg.hashsalt": "heterocyst",
        "text.parse_math": False,  # a name such as $a_p$ is text
    }
    with mpl.rc_context(settings | _EDITABLE_TEXT), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def small_font(ordinary: float | None = None) -> float:
    """Returns the size of minor text in points. Journals ask for at least 7, so only a smaller font gives less."""
    ordinary = ordinary or mpl.rcParams["font.size"]
    return max(ordinary * 7 / 8, min(ordinary, SMALL_FONT))


class _NotebookFigure(Figure):
    """Shows itself in a notebook, without pyplot and so without a display. Its files have editable text."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(_EDITABLE_TEXT):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", 130)


def new_figure(height: float, width: float = PAGE_WIDTH) -> Any:
    """Returns the caller's figure or axes if there are any, or else a new figure of this size in inches.

    A width between a journal's column and its page becomes the nearest of those that journals print.
    """
    if request().target is not None:
        return request().target
    if COLUMN_WIDTH < width < PAGE_WIDTH:
        width = min(_JOURNAL_WIDTHS, key=lambda each: abs(each - width))
    return _NotebookFigure(figsize=(width, height), layout="constrained")


def grid(figure: Figure, rows: int, columns: int, **options: Any) -> np.ndarray:
    return figure.subplots(rows, columns, squeeze=False, **options)


def line_colour(number: int, name: object = None) -> str:
    """Returns the colour of a line. If the line has a name, the caller's choice has priority."""
    return (name is not None and chosen_colour(name, number)) or LINE_COLOURS[number % len(LINE_COLOURS)]


def letter(axes: Any, number: int, count: int = 2) -> None:
    """Marks a panel with its letter, unless it is the only one."""
    if count == 1:
        return
    axes.set_title(chr(ord("A") + number % 26), loc="left", fontweight="bold")


def say_empty(axes: Any, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="0.45")


def zero_or_below(*values: Any) -> tuple[float | None, None]:
    """Returns the limits of an axis that starts at 0, unless one of these values is negative."""
    return None if any((np.asarray(each, float) < 0).any() for each in values) else 0, None


def text_size(texts: Iterable[str]) -> tuple[float, float]:
    """Estimates the greatest width and height of these texts in the small font, in inches."""
    lines = [text.split("\n") for text in texts]
    return CHARACTER_WIDTH * max(len(line) for each in lines for line in each), LINE_HEIGHT * max(map(len, lines))


def note_missing_glyphs(texts: Iterable[str]) -> None:
    """Tells the user of characters that the figure's fonts lack."""
    families = mpl.rcParams["font.family"]
    fonts = [FT2Font(findfont(FontProperties(family=[family]))).get_charmap() for family in families]
    characters = dict.fromkeys(each for text in texts for each in text if each.isprintable())
    if missing := "".join(each for each in characters if all(ord(each) not in font for font in fonts)):
        say(f"The figure's font lacks {missing}, which only an SVG file shows. Add a font to Matplotlib's font.family.")


def with_unit(name: str, units: Mapping[str, str]) -> str:
    return f"{name} ({units[name]})" if units[name] else name


def rendered(figure: Figure, file_format: str, dpi: int) -> bytes:
    """Returns the figure's file. It holds no date, so that the same figure gives the same bytes."""
    buffer = io.BytesIO()
    undated: Any = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(file_format)
    figure.savefig(buffer, format=file_format, dpi=dpi, metadata=undated)
    figure.set_layout_engine("none")  # the next format reuses this layout
    return buffer.getvalue()
