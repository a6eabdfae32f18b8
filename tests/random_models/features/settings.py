"""Features of the size and the times of a run."""

from random_models.case import PER_HOUR
from random_models.features.registry import SETTINGS, feature


@feature(SETTINGS, 0.07)
def long_filament(d):
    d.settings["cells"] = d.randint(33, 48) if d.is_random or d.jumps else d.randint(60, 160)


@feature(SETTINGS, 0.06)
def long_run(d):
    d.settings |= {"hours": d.settings["hours"] * (2 if d.is_random else 6), "keep_every": 1}


@feature(SETTINGS)
def off_grid_times(d):
    d.moments = [d.number(0.1, d.settings["hours"]) for _ in d.moments]
    key, low, high = d.choice([("hours", d.settings["hours"], d.settings["hours"] + 0.4), ("keep_every", 0.3, 0.9)])
    d.settings |= {key: d.number(low, high), "step": d.choice([0.01, 0.025, 0.03, 0.07])}


@feature(SETTINGS)
def time_unit(d):
    d.description["time_unit"] = d.choice([unit for unit in PER_HOUR if unit])


@feature(SETTINGS)
def preculture(d):
    d.start = -d.choice([0.25, 0.5, 1, d.number(0.2, 1)])
    d.moments.append(d.start / 2)
    d.protocol.append({"at": d.start, "set": {}})


@feature(SETTINGS, 0)
def several_cells(d):
    d.settings["cells"] = max(d.settings["cells"], 4)
