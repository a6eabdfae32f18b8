"""The warnings that come from the firings of an ensemble with counted species."""

from heterocyst.filament.runtime.firing_monitor import Forecast


def long_ensemble(source: str, forecast: Forecast, replicates: int) -> str:
    """`forecast` is for one filament."""
    firings = forecast.firings * replicates
    return (
        f"{source}: these {replicates} filaments will need about {firings:.0e} firings or more, which takes long. "
        f"The most frequent is {forecast.busiest}. Use fewer replicates, cells or hours, or `method: langevin`."
    )


def stopped_reaction(source: str, name: str) -> str:
    return (
        f"{source}: {name} could not always fire, because that would have taken a species that is not counted below "
        "0. List that species under `noise` too, or lower the strength."
    )
