"""Draws the regulatory network of a model, in each type of cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch, Patch

from heterocyst.figures.history import HETEROCYST_OUTLINE
from heterocyst.figures.style import grid, letter, new_figure, small_font

_EFFECTS = {
    "activates": ("#007a52", "-|>"),
    "inhibits": ("#c2400a", "|-|,widthA=0,widthB=0.35"),
    "both": ("#7a4fa3", "-|>"),
}
_TRANSPORT, _PRODUCED = "#0072b2", "#cfe6c8"


def draw_network(interactions: pd.DataFrame, variables: Sequence[str], routes: Sequence[tuple[str, str]]) -> Figure:
    kinds = list(dict.fromkeys(interactions["cell_type"])) or ["cell"]
    figure = new_figure(3.4, max(3.5 * len(kinds), 5))
    angles = np.pi / 2 + np.pi / len(variables) - 2 * np.pi * np.arange(len(variables)) / len(variables)
    places = dict(zip(variables, np.stack([np.cos(angles), np.sin(angles)], axis=1), strict=True))
    radius = min(0.3, 1.7 / len(variables))
    for number, (axes, kind) in enumerate(zip(grid(figure, 1, len(kinds)).flat, kinds, strict=True)):
        rows = interactions[interactions["cell_type"] == kind]
        edge = HETEROCYST_OUTLINE if kind == "heterocyst" else "0.6"
        axes.add_patch(FancyBboxPatch((-1, -1), 2, 2, boxstyle="round,pad=0.5", fc="#fafafa", ec=edge, lw=2))
        made = set(rows["target"][rows["effect"] == "produced"])
        nodes = {
            name: Circle(place, radius, fc=_PRODUCED if name in made else "white", ec="0.3", lw=0.7, zorder=3)
            for name, place in places.items()
        }
        for name, node in nodes.items():
            axes.add_patch(node)
            axes.text(*places[name], name, ha="center", va="center", size=small_font())
        for row in rows[rows["effect"] != "produced"].itertuples():
            _draw_interaction(axes, places[row.source], places[row.target], radius, *_EFFECTS[row.effect])
        for source, target in routes:
            _draw_transport(axes, places[source], radius, "" if source == target else f"as {target}")
        axes.set(xlim=(-2.05, 2.05), ylim=(-1.6, 1.6), aspect="equal", title=kind.capitalize())
        axes.axis("off")
        letter(axes, number)
    key: dict[str, Any] = {
        effect.replace("both", "does either"): Line2D([], [], color=colour, marker="|" if effect == "inhibits" else ">")
        for effect, (colour, _) in _EFFECTS.items()
        if effect in set(interactions["effect"])
    }
    key |= {
        "moves between cells": Line2D([], [], color=_TRANSPORT, ls="--"),
        "made here": Patch(fc=_PRODUCED, ec="0.3"),
    }
    figure.legend(key.values(), key, loc="outside lower center", ncols=len(key))
    return figure


def _draw_interaction(axes: Any, source: np.ndarray, target: np.ndarray, radius: float, colour: str, head: str) -> None:
    if (source == target).all():  # a loop on the outer side
        across = np.array([-source[1], source[0]])
        ends, bend = [source + radius * (0.8 * source + sign * 0.7 * across) for sign in (-1, 1)], 1.5
    else:
        along = (target - source) / np.linalg.norm(target - source)
        aside = 0.25 * radius * np.array([along[1], -along[0]])
        ends, bend = [source + 1.05 * radius * along + aside, target - 1.15 * radius * along + aside], 0.0
    arrow = FancyArrowPatch(
        *ends, arrowstyle=head, connectionstyle=f"arc3,rad={bend}", color=colour, mutation_scale=9, shrinkA=0, shrinkB=0
    )
    axes.add_patch(arrow)


def _draw_transport(axes: Any, place: np.ndarray, radius: float, label: str) -> None:
    """Draws a dashed arrow through the nearer side wall, towards the neighbouring cell."""
    side = 1 if place[0] >= 0 else -1
    start, end = (place[0] + side * radius, place[1]), (side * 2.0, place[1])
    axes.plot(*zip(start, (side * 1.9, place[1]), strict=True), ls="--", color=_TRANSPORT, lw=1)
    axes.annotate("", end, (side * 1.85, place[1]), arrowprops={"arrowstyle": "-|>", "color": _TRANSPORT, "shrinkB": 0})
    backing = {"fc": "white", "lw": 0, "pad": 1}
    axes.text(side * 1.65, place[1] + 0.1, label, ha="center", size=small_font(), color=_TRANSPORT, bbox=backing)
