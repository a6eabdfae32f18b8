"""Draws concentration profiles around heterocysts, local sensitivities and linear growth rates."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from heterocyst.common.quantities import MEAN
from heterocyst.figures.canvas import label, quantity_label
from heterocyst.figures.style import grid, letter, line_colour, new_figure, say_empty, with_unit

_MAX_DISTANCE = 10  # cells; few lie further from a heterocyst
_MAX_STEADY_STATES = 8


def draw_profiles(profiles: Mapping[str, pd.DataFrame], units: Mapping[str, str]) -> Figure:
    """Draws each variable's mean against the distance to the nearest heterocyst, with two standard errors."""
    columns = 4 if len(units) % 4 == 0 else min(len(units), 3)
    rows = math.ceil(len(units) / columns)
    figure = new_figure(0.5 + 1.7 * rows)
    panels = grid(figure, rows, columns).ravel()
    for number, (axes, variable) in enumerate(zip(panels, units, strict=False)):
        lines = []
        for order, (name, table) in enumerate(profiles.items()):
            part = table[(table["variable"] == variable) & (table["distance"] <= _MAX_DISTANCE)]
            x, y, spread = part["distance"], part["value"], 2 * part["standard_error"]
            lines += axes.plot(x, y, ".-", ms=3, color=line_colour(order, name))
            axes.fill_between(x, y - spread, y + spread, color=line_colour(order, name), alpha=0.22, lw=0)
        if not any(map(len, profiles.values())):
            say_empty(axes, "no heterocysts")
        axes.set_ylabel(with_unit(variable, units))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        letter(axes, number)
    for axes in panels[len(units) :]:
        axes.remove()
    figure.legend(lines, [*map(label, profiles)], loc="outside upper center", ncols=min(len(profiles), 5))
    figure.supxlabel("Distance to the nearest heterocyst (cells)", size="medium")
    return figure


def draw_sensitivity(table: pd.DataFrame, quantity: str, hours: float) -> Figure:
    """Draws the local sensitivity of a quantity to each parameter, largest first."""
    central = table[table["direction"] == "central"].set_index("parameter")["sensitivity"]
    order = central.abs().sort_values(ascending=False).index
    figure = new_figure(3.3)
    axes = figure.add_subplot()
    for number, (direction, words) in enumerate({"down": "parameter −10%", "up": "parameter +10%"}.items()):
        rows = table[table["direction"] == direction].set_index("parameter").loc[order]
        places = np.arange(len(order)) + 0.4 * number - 0.2
        errors = {"yerr": 2 * rows["standard_error"], "error_kw": {"lw": 0.6}}
        axes.bar(places, rows["sensitivity"], 0.4, color=line_colour(1 - number), label=words, **errors)
    if table["sensitivity"].isna().all():
        say_empty(axes, "undefined: no intervals" if quantity == MEAN else "undefined")
    axes.axhline(0, color="black", lw=0.6)
    axes.set_xticks(range(len(order)), order, rotation=55, ha="right", rotation_mode="anchor")
    named = "the mean interval" if quantity == MEAN else quantity_label(quantity)
    axes.set_ylabel(f"Sensitivity of {named}\nat {hours:g} h (dimensionless)")
    axes.legend()
    return figure


def draw_stability(states: pd.DataFrame, growth: pd.DataFrame, units: Mapping[str, str]) -> Figure:
    """Draws the dispersion relation of each uniform steady state."""
    figure = new_figure(3.2, 5)
    axes = figure.add_subplot()
    for number, rows in list(growth.groupby("state"))[:_MAX_STEADY_STATES]:
        state = states[(states["state"] == number) & (states["value"] != 0)].head(3)
        where = ", ".join(f"{row.variable} {row.value:.4g} {units[row.variable]}".strip() for row in state.itertuples())
        for geometry, dashes in (("chain", "-"), ("continuum", "--")):
            words = f"{geometry}, at {where or 'zero'}"
            axes.plot(rows["wavenumber"], rows[geometry], dashes, color=line_colour(number), label=words)
    if growth.empty:
        say_empty(axes, "no uniform steady state was found")
    else:
        figure.legend(loc="outside upper center")
    axes.axhline(0, color="black", lw=0.6)
    axes.set_xticks(np.linspace(0, np.pi, 5), ["0", "π/4", "π/2", "3π/4", "π"])
    axes.set(xlabel="Wavenumber (radians per cell)", ylabel="Largest growth rate (per hour)", xlim=(0, np.pi))
    return figure
