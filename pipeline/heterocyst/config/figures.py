"""The figures file: what to draw from which conditions."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator, Field

from heterocyst.common.quantities import QUANTITIES
from heterocyst.common.schema import Count, Number, Positive, Schema
from heterocyst.config.names import label_of

if TYPE_CHECKING:
    Quantity = str
else:
    Quantity = Literal[*QUANTITIES]
FileName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,80}$")]
OF_ONE_FILAMENT = ("filament", "species", "kymograph", "tree", "profiles", "single_cells", "movie")
OF_THE_MODEL = ("network", "stability", "sensitivity")


class Style(Schema):
    dpi: Annotated[Count, Field(ge=30, le=1200)] = 300
    vector_format: Literal["pdf", "svg"] = "pdf"
    font_size: Annotated[Positive, Field(ge=4, le=16)] = 8


def _colour(value: str) -> str:
    from matplotlib.colors import is_color_like

    if not is_color_like(value):
        raise ValueError("should be a colour, such as teal or '#0072b2'")
    return value


Colour = Annotated[str, AfterValidator(_colour)]


class Look(Schema):
    """In a title or a label, *this* is in italics."""

    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    xlim: tuple[Number | None, Number | None] | None = None
    ylim: tuple[Number | None, Number | None] | None = None
    labels: dict[str, str] = {}  # by condition
    colours: dict[str, Colour] | tuple[Colour, ...] = {}  # by condition or species, or in order


class Panel(Schema):
    quantity: Quantity
    beside: Quantity | None = None  # drawn dashed on the same axes
    conditions: tuple[str, ...] = ()
    from_h: Number = 0


class Figure(Look):
    kind: Literal[
        "network",
        "filament",
        "species",
        "kymograph",
        "profiles",
        "movie",
        "histograms",
        "series",
        "overview",
        "sensitivity",
        "stability",
        "tree",
        "single_cells",
        "timing",
    ]
    heading: str = ""  # in the report; by default from the file name
    caption: str = ""
    conditions: tuple[str, ...] = ()
    panels: tuple[Panel, ...] = ()
    times: tuple[Annotated[Number, Field(ge=0)], ...] = (24, 48, 72, 96)
    length_um: Positive = 160

    @property
    def tables(self) -> list[str]:
        """The files among the results that it is drawn from."""
        tables = {"sensitivity": ["sensitivity.csv"], "stability": ["steady_states.csv", "stability.csv"]}
        return tables.get(self.kind, [])

    @property
    def shows_model(self) -> bool:
        return self.kind in ("network", "stability")

    def for_run(
        self, main: Sequence[str], every: Collection[str], labels: Mapping[str, str] | None = None
    ) -> "Figure | None":
        """With its conditions filled in; None if it names one that is not run."""
        default = main[:1] if self.kind in OF_ONE_FILAMENT else every if self.kind == "overview" else main
        conditions = () if self.kind in OF_THE_MODEL else self.conditions or tuple(default)
        panels = self.panels or (Panel(quantity="interval_mean"),) * (self.kind in ("series", "timing"))
        panels = tuple(panel.model_copy(update={"conditions": panel.conditions or conditions}) for panel in panels)
        if panels:
            conditions = tuple(dict.fromkeys(name for panel in panels for name in panel.conditions))
        if not set(conditions) <= set(every):
            return None
        labels = {name: label for name, label in (labels or {}).items() if name in conditions} | self.labels
        caption = self.caption.replace("{conditions}", ", ".join(label_of(name, labels) for name in conditions))
        return self.model_copy(
            update={"conditions": conditions, "panels": panels, "caption": caption, "labels": labels}
        )


class Figures(Schema):
    figures: dict[FileName, Figure]
