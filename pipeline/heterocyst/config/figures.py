"""Defines the keys of a figures file, which says what to draw from which conditions."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from heterocyst.common.quantities import MEAN, PERCENT, QUANTITIES
from heterocyst.common.schema import Count, Number, Positive, Schema
from heterocyst.config.names import label_of
from heterocyst.config.quantity_choice import by_default

FileName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,80}$")]
OF_ONE_FILAMENT = ("filament", "species", "kymograph", "tree", "profiles", "single_cells", "movie")
OF_THE_MODEL = ("network", "stability", "sensitivity")
OF_HETEROCYSTS = ("histograms", "profiles")
_USUAL_PANELS = {"series": (MEAN,), "timing": (MEAN,), "overview": (PERCENT, MEAN, "contiguous_percent")}
_MOST_OBSERVABLES = 24  # in a figure of the kind `observables`


class Style(Schema):
    """The settings that all figures of a study share."""

    dpi: Annotated[Count, Field(ge=30, le=1200)] = 300
    """The resolution of PNG files, in dots per inch."""
    vector_format: Literal["pdf", "svg"] = "pdf"
    """The format in which each figure is written in addition to PNG."""
    font_size: Annotated[Positive, Field(ge=4, le=16)] = 8
    """The size of ordinary text, in points."""


def _colour(value: str) -> str:
    from matplotlib.colors import is_color_like

    if not is_color_like(value):
        raise ValueError("should be a colour, such as teal or '#0072b2'")
    return value


Colour = Annotated[str, AfterValidator(_colour)]


class Look(Schema):
    """The keys that change a figure's appearance. In a title or a label, text between asterisks is set in italics."""

    title: str | None = None
    """A title above the figure."""
    xlabel: str | None = None
    """The label of the horizontal axis, in place of the usual one."""
    ylabel: str | None = None
    """The label of the vertical axis, in place of the usual one."""
    xlim: tuple[Number | None, Number | None] | None = None
    """The lower and upper limit of the horizontal axis. A limit of `null` is chosen automatically."""
    ylim: tuple[Number | None, Number | None] | None = None
    """The lower and upper limit of the vertical axis. A limit of `null` is chosen automatically."""
    labels: dict[str, str] = {}
    """The name to show for each condition or observable. These take precedence over the config's `labels`."""
    colours: dict[str, Colour] | tuple[Colour, ...] = {}
    """The colours, such as `teal` or `'#0072b2'`. Give them by condition, by species, or as a list."""


class Panel(Schema):
    """One panel of a figure of the kind `series`, `timing` or `overview`."""

    quantity: str
    """The pattern statistic or the observable to draw."""
    beside: str | None = None
    """A second quantity, which is drawn dashed on the same axes."""
    conditions: tuple[str, ...] = ()
    """The conditions to show. By default they are those of the figure."""
    from_h: Number = 0
    """The time from which a series is drawn, in hours."""


class Figure(Look):
    """One figure or movie of a study. In a title or a label, text between asterisks is set in italics."""

    kind: Literal[
        "network",
        "filament",
        "species",
        "kymograph",
        "profiles",
        "movie",
        "histograms",
        "series",
        "observables",
        "overview",
        "sensitivity",
        "stability",
        "tree",
        "single_cells",
        "timing",
    ]
    """What the figure shows. The manual's page on figures describes each kind."""
    heading: str = ""
    """The figure's heading in the report. By default it is made from the figure's name."""
    caption: str = ""
    """The figure's caption in the report. In it, `{conditions}` stands for the names of the conditions shown."""
    conditions: tuple[str, ...] = ()
    """The conditions to show. By default they are the config's `conditions`, or only the first for a figure of single
    filaments, or all conditions and sweeps for an `overview`. A figure that names a condition which the study does not
    run is left out.
    """
    panels: tuple[Panel, ...] = ()
    """The panels of a `series`, a `timing` or an `overview`. By default there is one, of `interval_mean`, and an
    `overview` has three. A model without heterocysts shows its first observables instead.
    """
    times: tuple[Annotated[Number, Field(ge=0)], ...] = (24, 48, 72, 96)
    """The times to show, in hours. For `timing` it gives the time at which the statistic is read, and for `profiles`
    the time from which cells are included.
    """
    length_um: Positive = 160
    """The length of filament that the kinds `filament` and `species` show, in µm."""

    @property
    def tables(self) -> list[str]:
        """The files among the results that it is drawn from."""
        tables = {"sensitivity": ["sensitivity.csv"], "stability": ["steady_states.csv", "stability.csv"]}
        return tables.get(self.kind, [])

    @property
    def shows_model(self) -> bool:
        return self.kind in ("network", "stability")

    @property
    def quantities(self) -> list[str]:
        """The quantities that its panels name."""
        return [name for panel in self.panels for name in (panel.quantity, panel.beside) if name is not None]

    def for_run(
        self, main: Sequence[str], every: Mapping[str, Sequence[str]], labels: Mapping[str, str] | None = None
    ) -> "Figure | None":
        """Returns the figure with its defaults filled in, or None if the study does not run what it shows.

        `main` holds the names of the config's `conditions`, and `every` holds the informative quantities of these and
        of the sweeps.
        """
        default = main[:1] if self.kind in OF_ONE_FILAMENT else every if self.kind == "overview" else main
        conditions = () if self.kind in OF_THE_MODEL else self.conditions or tuple(default)
        shown = [*dict.fromkeys(quantity for name in conditions for quantity in every.get(name, ()))]
        if self.kind == "observables":
            usual = [name for name in shown if name not in QUANTITIES][:_MOST_OBSERVABLES]
        else:
            usual = by_default(shown, _USUAL_PANELS.get(self.kind, ()))
        panels = self.panels or tuple(Panel(quantity=name) for name in usual)
        panels = tuple(panel.model_copy(update={"conditions": panel.conditions or conditions}) for panel in panels)
        if panels:
            conditions = tuple(dict.fromkeys(name for panel in panels for name in panel.conditions))
        if not set(conditions) <= set(every) or (self.kind == "observables" and not panels):
            return None
        # A label of a condition must not also rename an observable that has its name.
        named = {*conditions, *(panel.quantity for panel in panels if panel.quantity not in every)}
        labels = {name: label for name, label in (labels or {}).items() if name in named} | self.labels
        caption = self.caption.replace("{conditions}", ", ".join(label_of(name, labels) for name in conditions))
        return self.model_copy(
            update={"conditions": conditions, "panels": panels, "caption": caption, "labels": labels}
        )


class Figures(Schema):
    """A figures file says what the workflow draws from the conditions of a study."""

    figures: dict[FileName, Figure]
    """The figures, by name. A name becomes that of the figure's files."""
