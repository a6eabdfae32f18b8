"""Writes the report: one HTML file that works offline, with a summary, verdicts, figures, a player and settings.

The folder also holds the report's template, style sheet and scripts.
"""

import base64
import io
import math
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup, escape
from PIL import Image

from heterocyst.config.names import ITALICS, heading_of, label_of
from heterocyst.figures.canvas import quantity_label
from heterocyst.figures.comparison import quantities_in
from heterocyst.figures.history import BREAK_UM, CELL_OUTLINE, CELL_WIDTH_UM, HETEROCYST_OUTLINE, History
from heterocyst.figures.report.overview import Overview
from heterocyst.storage.format import PIECE

# With these budgets the report stays under 25 MB, however many conditions and figures there are.
PLAYER_BYTES = 10_000_000
_FIGURE_BYTES = 7_000_000
LOOK = {"heterocyst": HETEROCYST_OUTLINE, "wall": CELL_OUTLINE, "width": CELL_WIDTH_UM, "gap": BREAK_UM}
_MAX_CELLS, _MAX_FRAMES = 1500, 100
_MAX_PICTURE_PIXELS, _MIN_PICTURE_WIDTH = (1500, 4000), 100
_LARGEST_SCALED_VALUE = 32768  # half precision keeps three digits from 6e-5 to 65504


def render_report(
    title: str,
    figures: Mapping[Path, tuple[str, str]],
    tables: Mapping[str, pd.DataFrame],
    recordings: list[dict[str, Any]],
    settings: Mapping[str, Any],
    warnings: Mapping[str, list[str]],
    labels: Mapping[str, str],
    overview: Overview | None,
) -> str:
    """Returns the report's HTML.

    `figures` maps each file to its heading and caption, and `warnings` each warning to the conditions it concerns.
    """
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["number"] = lambda value, digits=3: "–" if pd.isna(value) else f"{value:.{digits}g}"
    environment.filters["label"] = lambda name: _with_italics(labels[name]) if name in labels else label_of(name, {})
    environment.filters["italics"] = _with_italics
    recordings = [
        each | {"name": ITALICS.sub(r"\1", labels.get(each["name"], "")) or label_of(each["name"], {})}
        for each in recordings
    ]
    pictures = [
        (heading or heading_of(path.stem), caption, _picture(path, _FIGURE_BYTES // len(figures)))
        for path, (heading, caption) in figures.items()
    ]
    return environment.get_template("report.html.jinja").render(
        title=title,
        overview=overview,
        overview_picture=overview and _picture(overview.picture, _FIGURE_BYTES),
        pictures=pictures,
        tables={name: table.to_dict("records") for name, table in tables.items()},
        player={"look": LOOK, "recordings": recordings},
        settings=settings,
        warnings=warnings,
        quantities={name: quantity_label(name) for name in quantities_in(tables.get("comparison", pd.DataFrame()))},
    )


def _with_italics(text: str) -> Markup:
    return Markup(ITALICS.sub(r"<i>\1</i>", str(escape(text))))


def _picture(path: Path | io.BytesIO, max_bytes: int) -> str:
    """Returns a figure as WebP in base64, halving its size until it fits in `max_bytes`."""
    image = Image.open(path).convert("RGB")
    image.thumbnail(_MAX_PICTURE_PIXELS)
    while True:
        buffer = io.BytesIO()
        image.save(buffer, "webp", quality=88, method=1)
        if buffer.tell() <= max_bytes or image.width < _MIN_PICTURE_WIDTH:
            return base64.b64encode(buffer.getvalue()).decode()
        image = image.reduce(2)


def recording(name: str, history: History, max_bytes: int) -> dict[str, Any]:
    """Encodes one filament for the player. Each column is scaled, stored in half precision and compressed."""
    columns = ["is_heterocyst", "size_um", *history.units, "follows_break"]
    cells = max(1, min(_MAX_CELLS, max_bytes // (8 * len(columns))))
    states = history.states[history.states["cell"] < cells]
    totals = history.states.groupby("time_h").size().to_dict() | dict.fromkeys(history.empty_times, 0)
    stored = [*totals]
    # Each value takes two bytes, except in the two boolean columns, which compress to nearly nothing.
    stride = math.ceil(max(2 * (len(columns) - 2) * len(states) / max_bytes, len(stored) / _MAX_FRAMES))
    shown = sorted({*stored[::stride], stored[-1]})
    states = states[states["time_h"].isin(shown)]
    states = states.assign(follows_break=states[PIECE].diff() > 0)
    values = states[columns].to_numpy(np.float32).T
    scales = np.abs(values).max(axis=1, initial=1e-30) / _LARGEST_SCALED_VALUE
    halves = (values / scales[:, None]).astype("<f2", order="C")
    planes = halves.view(np.uint8).reshape(-1, 2).T  # low bytes, then high ones, compress better
    counts = states.groupby("time_h").size().reindex(shown, fill_value=0)
    return {
        "name": name,
        "times": counts.index.tolist(),
        "counts": counts.tolist(),
        "totals": [totals[time] for time in counts.index],
        "variables": [
            {"name": variable, "unit": unit, "colour": history.colour(variable), "range": history.ranges[variable]}
            for variable, unit in history.units.items()
        ],
        "scales": scales.tolist(),
        "data": base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode(),
    }
