"""Draws a SuperPlot (Lord et al. 2020, J Cell Biol 219:e202001064): the measurements, and each replicate's value."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.special import stdtrit

from heterocyst.common.quantities import MEAN
from heterocyst.figures.canvas import chosen_colour, quantity_label
from heterocyst.figures.contrast.groups import Groups, name_text, rows_of
from heterocyst.figures.style import CHARACTER_WIDTH, LINE_HEIGHT, grid, text_size

# Okabe and Ito's colours. Each replicate also has a shape, so that the figure can be printed in grey.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#777777")
_SHAPES = "os^DvP<X>p"
_PALENESS = 0.55  # the fraction of white in the colour of a measurement
_MAX_DOTS, _MAX_VECTOR_DOTS = 200_000, 2000  # Past the second, the dots are a bitmap, which keeps the file small.
_MAX_GROUPS_IN_ROW, _MAX_COLUMNS = 42, 10
_HALF_WIDTH = 0.4  # of a group's dots, where groups are 1 apart
_MARGIN = 0.55  # inches, for the vertical axis with its label
_NARROW = 0.4  # inches. Text in a narrower group is upright.
_SMALLEST_P, _LARGEST_P = 0.001, 0.99


class ReplicateMarks:
    """The colour and shape of each replicate. If there are more names than shapes, each strain numbers its own."""

    def __init__(self, groups: Groups) -> None:
        pairs = pd.concat([groups.replicates, groups.measurements])[["condition", "replicate"]].drop_duplicates()
        self._are_named = pairs["replicate"].nunique() <= len(_SHAPES)
        numbers = pairs["replicate"].factorize()[0] if self._are_named else pairs.groupby("condition").cumcount()
        self._numbers = dict(zip(pairs.itertuples(index=False, name=None), numbers, strict=True))
        self._names = {number: name for (_, name), number in self._numbers.items()}
        sizes = groups.table[["replicates", "control_replicates"]]
        self._has_unnamed_point = bool(groups.replicates["standard_error"].isna().any() or (sizes <= 1).any(axis=None))

    def number(self, strain: str, replicate: str) -> int:
        return int(self._numbers[strain, replicate])

    def colour(self, number: int) -> str:
        return chosen_colour(self._names[number], number) or _COLOURS[number % len(_COLOURS)]

    def style(self, number: int, size: float = 5) -> dict[str, Any]:
        shape = _SHAPES[number % len(_SHAPES)]
        return {"marker": shape, "ms": size, "mfc": self.colour(number), "mec": "black", "mew": 0.4, "ls": ""}

    def key(self, characters: int) -> list[tuple[Any, str]]:
        """Returns the entries of the legend."""
        if not self._are_named:
            return [(Line2D([], [], **self.style(0)), "one replicate")]
        return [
            (Line2D([], [], **self.style(number)), name_text(_replicate_text(name), characters))
            for number, name in sorted(self._names.items())
            if name or self._has_unnamed_point
        ]


def _replicate_text(name: str) -> str:
    return f"replicate {name}" if 0 < len(name) <= 2 else name or "one culture"


class SuperPlot:
    """One statistic, with a panel for each time, in a part of a figure that is `width` inches wide."""

    def __init__(self, groups: Groups, quantity: str, marks: ReplicateMarks, width: float) -> None:
        self._groups, self._marks = groups, marks
        self._values = groups.replicates[groups.replicates["quantity"] == quantity]
        self._tests = groups.table[groups.table["quantity"] == quantity]
        self._summaries = _summaries(self._values, self._tests, groups.control)
        is_in_mean = groups.measurements["interval"] >= (0 if groups.include_zeros else 1)
        self._measurements = groups.measurements[is_in_mean & (quantity == MEAN)]
        self._label = "Interval (cells)" if len(self._measurements) else quantity_label(quantity)
        self._facets = [facet for facet in groups.facets if (self._tests["facet"] == facet).any()]
        self._rows = math.ceil(len(self._facets) / min(_MAX_GROUPS_IN_ROW // len(groups.strains), _MAX_COLUMNS))
        self._columns = math.ceil(len(self._facets) / self._rows)
        self._group_width = ((width - _MARGIN) / self._columns - 0.1) / len(groups.strains)
        self._names, self._are_names_upright = self._tick_labels()
        characters = int(self._group_width * len(groups.strains) / CHARACTER_WIDTH)
        self._titles = {facet: name_text(facet, characters) for facet in self._facets}
        below = text_size(self._names)[0 if self._are_names_upright else 1]
        above = text_size(self._titles.values())[1] + 0.25 * (self._group_width < _NARROW)
        self.height = self._rows * ((1.75 if len(self._measurements) else 1.45) + below + above)
        counted = self._measurements["weight"][self._measurements["is_count"].astype(bool)].sum()
        self._intervals_per_dot = max(math.ceil(counted / _MAX_DOTS), 1)
        self._dots = counted / self._intervals_per_dot

    def draw(self, part: Any) -> None:
        groups, panels = self._groups, grid(part, self._rows, self._columns).ravel()
        for number, (axes, facet) in enumerate(zip(panels, self._facets, strict=False)):
            for place, strain in enumerate(groups.strains):
                self._draw_measurements(axes, place, rows_of(self._measurements, strain, facet))
                self._draw_replicates(axes, place, rows_of(self._values, strain, facet))
            self._join_pairs(axes, facet)
            self._write_p_values(axes, facet)
            rotation = 90 if self._are_names_upright else 0
            axes.set_xticks(range(len(self._names)), self._names, rotation=rotation, parse_math=False)
            axes.set(xlim=(-0.55, len(self._names) - 0.45), ylim=self._limits())
            axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axes.tick_params(labelleft=number % self._columns == 0)
            axes.set_ylabel("" if number % self._columns else self._label)
        for axes in panels[len(self._facets) :]:
            axes.set_axis_off()

    def key(self) -> list[tuple[Any, str]]:
        """Returns the entries of the legend, other than those of the replicates."""
        entries = []
        if self._dots:
            many = (
                f"a dot for each\n{self._intervals_per_dot:,} intervals"
                if self._intervals_per_dot > 1
                else "one interval"
            )
            entries.append((Line2D([], [], marker="o", ms=2, mew=0, ls="", color="0.6"), many))
        if not self._measurements["is_count"].all():
            entries.append((Line2D([], [], lw=3, color="0.85"), "relative frequency"))
        if self._summaries:
            entries.append((Line2D([], [], marker="|", ms=7, lw=1.2, color="black"), "mean, 95% CI"))
        if (self._tests["test"] == "paired").any():
            entries.append((Line2D([], [], lw=0.5, color="0.5"), "paired replicates"))
        return entries

    def _tick_labels(self) -> tuple[list[str], bool]:
        """Returns the strains' names, and whether they are upright, as they are if a word is wider than its group."""
        strains, characters = self._groups.strains, int(self._group_width / CHARACTER_WIDTH)
        whole = [name_text(strain, 100, 1).replace("*", "") for strain in strains]
        if all(len(name) <= 4 * characters and all(len(word) <= characters for word in name.split()) for name in whole):
            return [name_text(strain, characters, 8) for strain in strains], False
        lines = min(max(int(self._group_width / LINE_HEIGHT), 1), 3)
        return [name_text(strain, 32 if lines == 1 else 20, lines) for strain in strains], True

    def _limits(self) -> tuple[float, float]:
        """Returns limits that hold 0 and the data. The wide confidence interval of two replicates may be cut off."""
        values = self._values["value"].to_numpy(float)
        longest = self._groups.longest_shown + 0.5 if len(self._measurements) else 0
        low, high = values.min(initial=0), values.max(initial=longest)
        ends = [end for summary in self._summaries.values() for end in summary]
        low, high = np.clip([min([low, *ends]), max([high, *ends])], 1.5 * low, 1.5 * high)
        span = (high - low) or 1
        return low - 0.04 * span, low + 1.1 * span

    def _draw_measurements(self, axes: Any, place: int, rows: pd.DataFrame) -> None:
        """Spreads the dots of each length over a width that follows their number, as a sina plot does."""
        if rows.empty or (rows := rows[rows["interval"] <= self._groups.longest_shown]).empty:
            return
        totals = rows.groupby("interval")["weight"].sum()
        half_widths = _HALF_WIDTH * totals / totals.max()
        if not rows["is_count"].all():
            axes.barh(totals.index, 2 * half_widths, 0.9, place - half_widths, color="0.85", lw=0)
            return
        # Rounding the running total keeps the number of dots right where one dot stands for several intervals.
        dots = np.diff(np.round(rows["weight"].cumsum() / self._intervals_per_dot), prepend=0).astype(int)
        random = np.random.default_rng(place)
        row = random.permutation(np.repeat(np.arange(len(rows)), dots))  # so that no replicate covers the others
        numbers = map(self._marks.number, rows["condition"], rows["replicate"])
        colours = np.array([to_rgb(self._marks.colour(number)) for number in numbers])
        lengths = rows["interval"].to_numpy()[row]
        x = place + half_widths[lengths].to_numpy() * random.uniform(-1, 1, len(row))
        y = lengths + random.uniform(-0.3, 0.3, len(row))
        size = np.clip(1500 * self._group_width / max(len(row), 1), 1, 5)
        pale = _PALENESS + (1 - _PALENESS) * colours[row]
        axes.scatter(x, y, size, pale, linewidths=0, rasterized=self._dots > _MAX_VECTOR_DOTS)

    def _draw_replicates(self, axes: Any, place: int, rows: pd.DataFrame) -> None:
        if rows.empty:
            axes.text(place, 0.05, "no data", transform=axes.get_xaxis_transform(), ha="center", rotation=90, c="0.4")
            return
        size, strain = np.clip(20 * self._group_width, 3, 5.5), self._groups.strains[place]
        summary = self._summaries.get((strain, rows["facet"].iloc[0]))
        if summary:
            mean, lower, upper = summary
            axes.hlines(mean, place - 0.33, place + 0.33, "black", lw=1.2, zorder=3)
            errors = [[mean - lower], [upper - mean]]
            axes.errorbar(place, mean, errors, color="black", lw=0.7, capsize=size / 2, capthick=0.7, zorder=5)
        if len(rows) > 1 or not summary:  # A mean that the source states is not a replicate.
            for replicate, (x, value) in self._points(place, rows).items():
                number = self._marks.number(strain, replicate)
                axes.plot(x, value, **self._marks.style(number, size), zorder=4)

    def _points(self, place: int, rows: pd.DataFrame) -> dict[str, tuple[float, float]]:
        """Returns the position of each replicate. They stand side by side, so that equal values do not hide."""
        step = min(0.16, 0.6 / max(len(rows), 1))
        x = place + step * (np.arange(len(rows)) - (len(rows) - 1) / 2)
        return dict(zip(rows["replicate"], zip(x, rows["value"], strict=True), strict=True))

    def _join_pairs(self, axes: Any, facet: str) -> None:
        """Draws a line through each replicate of the control and of the strains whose tests were paired with it."""
        tests, strains = self._tests[self._tests["facet"] == facet], self._groups.strains
        paired = {*tests["condition"][tests["test"] == "paired"]}
        control, *others = (
            self._points(place, rows_of(self._values, strain, facet))
            for place, strain in enumerate(strains)
            if place == 0 or strain in paired
        )
        for replicate, start in control.items():
            if ends := [points[replicate] for points in others if replicate in points]:
                axes.plot(*np.transpose([start, *ends]), color="0.5", lw=0.4, zorder=2)

    def _write_p_values(self, axes: Any, facet: str) -> None:
        """Writes each adjusted p-value above its strain, and their heading above the control."""
        tests, strains = self._tests[self._tests["facet"] == facet], self._groups.strains
        texts = dict(zip(map(strains.index, tests["condition"]), map(_p_text, tests["p_adjusted"]), strict=True))
        above = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "bottom"}
        is_upright = self._group_width < _NARROW
        if len(strains) == 2 and not is_upright:
            axes.plot([0, 0, 1, 1], [0.99, 1.01, 1.01, 0.99], "k", lw=0.6, transform=above["transform"], clip_on=False)
            text = f"= {texts[1]}" if texts[1][0].isdigit() else f"{texts[1][0]} {texts[1][1:]}"
            axes.text(0.5, 1.02, f"adj. p {text}" if tests["p_adjusted"].notna().all() else texts[1], **above)
        else:
            for place, text in ({0: "adj. p:"} | texts).items():
                axes.text(place, 1.02, text, rotation=90 * is_upright, **above)
        axes.set_title(self._titles[facet], pad=32 if is_upright else 14)


def _summaries(values: pd.DataFrame, tests: pd.DataFrame, control: str) -> dict[tuple[str, str], tuple[float, ...]]:
    """Returns the mean of each group that has several replicates, and the ends of Student's 95% interval."""
    stated_sizes = dict(zip(zip(tests["condition"], tests["facet"], strict=True), tests["replicates"], strict=True))
    stated_sizes |= {(control, facet): n for facet, n in zip(tests["facet"], tests["control_replicates"], strict=True)}
    summaries: dict[Any, tuple[float, ...]] = {}
    for group, rows in values.groupby(["condition", "facet"]):
        size, error = len(rows), rows["value"].sem()
        if size == 1:
            size, error = stated_sizes.get(group, 1), rows["standard_error"].iloc[0]
        if size > 1 and math.isfinite(error):
            mean, margin = rows["value"].mean(), stdtrit(size - 1, 0.975) * error
            summaries[group] = mean, mean - margin, mean + margin
    return summaries


def _p_text(p: float) -> str:
    if math.isnan(p):
        return "no test"
    if not _SMALLEST_P <= p <= _LARGEST_P:
        return f"<{_SMALLEST_P}" if p < _SMALLEST_P else f">{_LARGEST_P}"
    return f"{p:.3f}" if p < 0.1 else f"{p:.2f}"
