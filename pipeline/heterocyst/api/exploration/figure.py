"""Saves what the page shows as one figure: a filament, its intervals, and a quantity over time."""

import numpy as np

from heterocyst.analysis.statistics import histograms, statistics
from heterocyst.api.exploration.samples import compare_sample, nearest_time
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN
from heterocyst.config.quantity_choice import informative_quantities, require_quantity
from heterocyst.figures.explored import Marks, Measured, Simulated, draw_explored
from heterocyst.figures.history import History
from heterocyst.figures.style import SMALL_FONT, rendered, styled
from heterocyst.observations.samples import Sample
from heterocyst.storage.reader import Ensemble, column_for

_DPI = 600


def figure_file(
    ensemble: Ensemble,
    pinned: Ensemble | None,
    sample: Sample | None,
    time: float,
    quantity: str,
    *,
    format: str = "pdf",
    names: tuple[str, str | None] = ("simulated", "pinned"),
    marks: Marks = (),
    pinned_marks: Marks = (),
    colour: str | None = None,
    sample_name: str | None = None,
) -> bytes:
    """Returns a `pdf`, `svg` or `png` file, with the pinned ensemble and the sample drawn over the ensemble.

    `names` are those of the two ensembles, and `colour` is the variable that colours the cells, by default the first.
    """
    require_quantity(quantity, ensemble.quantities, "the figure")
    time = nearest_time(ensemble, time)
    shown = _simulated(ensemble, names[0], marks, time, quantity)
    other = None if pinned is None else _simulated(pinned, names[1] or "pinned", pinned_marks, time, quantity)
    measured = _measured(sample, sample_name or "your counts", ensemble, time, quantity) if sample else None
    filament = None
    if ensemble.provenance["settings"]["keep"]:
        history, fate = History.of(ensemble), ensemble.provenance["description"]["differentiation"]
        name = next((each for each in (colour, column_for(colour or "")) if each in history.units), None)
        filament = history, name or next(iter(history.units)), fate["flag"] if fate else None
    with styled(SMALL_FONT):
        return rendered(draw_explored(shown, other, measured, time, quantity, filament), format, _DPI)


def _simulated(ensemble: Ensemble, name: str, marks: Marks, time: float, quantity: str) -> Simulated:
    """A pinned ensemble may be of another model, which lacks the quantity, the time or any intervals."""
    table, histogram = statistics(ensemble), None
    if MEAN in informative_quantities(ensemble) and time in ensemble.times:
        rows = histograms(ensemble)
        histogram = rows[rows["time_h"] == time].set_index("interval")["fraction"]
    count = ensemble.provenance["settings"]["replicates"]
    name = f"{name} ({count} filament{'s' * (count != 1)})"
    return Simulated(name, table[table["quantity"] == quantity], histogram, marks)


def _measured(sample: Sample, name: str, ensemble: Ensemble, time: float, quantity: str) -> Measured | None:
    try:
        table, curve = compare_sample(sample, ensemble, time)
    except HeterocystError:  # The page says why the sample cannot be compared.
        return None
    when, value, error = table.reindex(columns=["time_h", quantity, f"{quantity}_error"]).to_numpy(float)[0]
    histogram = curve.set_index("interval")["measured"] if when == time and len(curve) else None
    is_measured = f"{quantity}_simulated" in table and np.isfinite(value)
    return Measured(name, histogram, (when, value, np.nan_to_num(error)) if is_measured else None)
