"""Gives a generated model random observables, and checks what an engine computes for them.

They have random numbers of their own, so every seed keeps its model. Those of stored values are checked against NumPy
on the states of the same run. The mean of every other name is checked against the reference engine.
"""

import random
import tempfile
import warnings

import numpy as np

import heterocyst as hc
from heterocyst.analysis.agreement import is_deterministic
from heterocyst.api.ensembles import under_protocol

EVERY = 0.25  # Protocol steps and events fall on these times too.
ROUNDING = 1e-4  # relative; states are stored in single precision
AGREEMENT = 0.003  # Where two engines' states are this close, their means must be within ten times as much.
SUBSETS = {
    "": lambda cells: cells["cell"] >= 0,
    "heterocyst == 0": lambda cells: ~cells["is_heterocyst"],
    "heterocyst or generation >= 1": lambda cells: cells["is_heterocyst"] | (cells["generation"] >= 1),
    "!(generation > 0) && time < 1.1": lambda cells: (cells["generation"] == 0) & (cells["time_h"] < 1.1),
}


def correlation(cells, x, distance):
    """The correlation between cells of one piece, with each pair taken both ways."""
    ends = cells[["replicate", "piece", "cell"]].assign(x=x)
    pairs = ends.merge(ends.assign(cell=ends["cell"] + distance), on=["replicate", "piece", "cell"])
    both = np.r_[pairs["x_x"], pairs["x_y"]], np.r_[pairs["x_y"], pairs["x_x"]]
    return np.corrcoef(*both)[0, 1] if len(pairs) and np.ptp(both[0]) else np.nan


def problems(case, engine):
    """Returns a message for each observable that the engine gets wrong in this case."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        model = hc.load_model(case.write(folder)).with_parameters(case.condition)
        model = under_protocol(model, case.protocol or None)
        network, replicates = model.network, 1 if is_deterministic(model) else 3
        of_states = _of_states(model, random.Random(case.settings["seed"]), replicates)
        names = [*dict.fromkeys(map(network.plain_name, [*network.initial, *network.rules]))]
        of_names = {f"name_{number}": f"mean({name})" for number, name in enumerate(names)}
        observables = {name: text for name, (text, _) in of_states.items()} | of_names
        settings = case.settings | {"replicates": replicates, "keep": replicates, "every": EVERY, "keep_every": EVERY}

        def run(engine):
            ensemble = hc.simulate(model, observables=observables, **settings | {"engine": engine})
            return hc.statistics(ensemble).set_index(["time_h", "quantity"])["value"], ensemble.states()

        values, states = run(engine)
        found = [*_against_states(values, states, of_states)]
        if is_deterministic(model) and engine != "reference":
            found += _against_reference((values, states), run("reference"), of_names)
        return found


def _of_states(model, chance, replicates):
    """Returns the formula of each observable, with a function that computes it from a table of cells."""
    network = model.network
    # The states hold concentrations, so an amount is left to the comparison with the reference engine.
    names = [n for n in network.variables if n not in network.species or not network.species[n].in_amounts]
    columns = {name: name for name in (*names, *model.per_cell_parameters)} | {"size": "size_um"}
    q, distance = chance.choice([0, 0.1, 0.5, 0.93, 1]), chance.randint(1, 3)
    aggregates = {
        "mean({}": lambda _, x: x.mean(),
        "sd({}": lambda _, x: x.std(ddof=0),
        "sum({}": lambda _, x: x.sum() / replicates,
        "count(true": lambda _, x: len(x) / replicates,
        "fraction(generation == 1": lambda cells, _: (cells["generation"] == 1).mean(),
        f"quantile({{}}, {q}": lambda _, x: x.quantile(q),
        f"correlation({{}}, {distance}": lambda cells, x: correlation(cells, x, distance),
    }

    def one(start, aggregate):
        a, b, subset = chance.choice([*columns]), chance.choice([*columns]), chance.choice([*SUBSETS])
        formula, of = chance.choice([(a, lambda a, _: a), (f"{a} + 2 * {b}^2", lambda a, b: a + 2 * b**2)])

        def expected(cells):
            cells = cells[SUBSETS[subset](cells)]
            x = of(*(cells[columns[name]].astype(float) for name in (a, b)))
            if not start.startswith("correlation"):
                return aggregate(cells, x), ROUNDING * max(x.abs().to_numpy().max(initial=0), 1e-9)
            # The correlation of nearly equal values is that of their rounding errors.
            return aggregate(cells, x), 0.01 if x.groupby(x.round(3)).ngroups > len(x) / 2 + 1 else np.inf

        text = start.format(formula) + f", {subset}" * bool(subset) + ")"
        return text.replace("(true, ", "("), expected

    return {f"states_{number}": one(*entry) for number, entry in enumerate(aggregates.items())}


def _against_states(values, states, of_states):
    for time in values.index.unique("time_h"):
        for name, (text, compute) in of_states.items():
            expected, tolerance = compute(states[states["time_h"] == time])
            if tolerance < np.inf and not np.isclose(values[time, name], expected, ROUNDING, tolerance, equal_nan=True):
                yield f"{text} is {values[time, name]:.7g} at {time:g} h, but the states give {expected:.7g}"


def _against_reference(tested, trusted, of_names):
    scales = trusted[0].abs().groupby("quantity").max()
    for time in tested[0].index.unique("time_h"):
        ours, theirs = (
            states[states["time_h"] == time].drop(columns=["cell_id", "parent_id"]).to_numpy(float)
            for _, states in (tested, trusted)
        )
        if ours.shape == theirs.shape and np.allclose(ours, theirs, AGREEMENT, 1e-6):
            for name, text in of_names.items():
                found, expected = tested[0][time, name], trusted[0][time, name]
                if not np.isclose(found, expected, 0, 10 * AGREEMENT * scales[name], equal_nan=True):
                    yield f"{text} is {found:.7g} at {time:g} h, but the reference engine gives {expected:.7g}"
