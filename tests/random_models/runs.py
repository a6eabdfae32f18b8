"""Runs a case through the public interface alone, so that this works on any release."""

import inspect
import os
import pickle
import re
import select
import subprocess
import sys
import tempfile
import traceback
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import heterocyst as hc


class Run(NamedTuple):
    tables: list | None = None
    warnings: frozenset[str] = frozenset()  # apart from those about the model's files
    refusal: str = ""
    crash: str = ""


def run(action, case, *arguments):
    """Calls the function of this module that `action` names, and returns its tables, warnings or error."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = hc.load_model(case.write(folder))
            known = {str(each.message).split(": ", 1)[-1] for each in caught}  # without the file's name
            tables = globals()[action](model, case, *arguments)
        except hc.HeterocystError as error:
            return Run(refusal=str(error).replace(f"{folder}/", ""))
        except Exception:
            return Run(crash=traceback.format_exc(-4))
    messages = {str(each.message) for each in caught if issubclass(each.category, UserWarning)}
    new = (message for message in messages if not any(each in message for each in known))  # A scan quotes them.
    return Run(tables, frozenset(message.replace(f"{folder}/", "") for message in new))


def simulate(model, case):
    """Returns a table of states for each replicate."""
    first, replicates = case.settings.get("first_replicate", 0), case.settings.get("replicates", 1)
    model = model.with_parameters(case.condition)
    states = _ensemble(model, case, replicates=replicates, keep=first + replicates).states()
    tables = dict(iter(states.groupby("replicate")))
    return [tables.get(number, states[:0]) for number in range(first, first + replicates)]


def in_batches(model, case):
    """Returns what `simulate` does, from two batches that each run on several threads."""
    replicates = case.settings["replicates"]
    batches = [(0, replicates // 3), (replicates // 3, replicates - replicates // 3)]
    cases = (case.using(first_replicate=first, replicates=count, threads=3) for first, count in batches)
    return [table for each in cases for table in simulate(model, each)]


def statistics(model, case):
    return [hc.statistics(_ensemble(model.with_parameters(case.condition), case, keep=0))]


def scan(model, case, name, value):
    conditions = {"only": case.protocol or case.condition}
    return [hc.scan(model, {name: [value]}, conditions=conditions, threads=1, **_settings(case))]


def exported_cell(model, case):
    """Returns the states of the model after it was exported and read again."""
    with tempfile.TemporaryDirectory() as folder:
        with warnings.catch_warnings(action="ignore"):  # They are about filament.xml.
            hc.export(model.with_parameters(case.condition), folder, cells=1)
        return simulate(hc.load_model(Path(folder, "cell.yaml")), case.but(condition={}))


def exported_filament(model, case):
    """Returns the states that libRoadRunner computes for the exported filament."""
    import roadrunner

    cells, hours, every = (case.settings.get(key, 0.5) for key in ("cells", "hours", "keep_every"))
    files = hc.export(model.with_parameters(case.condition), protocol=case.protocol or None, cells=cells, hours=hours)
    runner = roadrunner.RoadRunner(files["filament.xml"].decode())
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-8, 1e-10
    species = runner.model.getFloatingSpeciesIds() + runner.model.getBoundarySpeciesIds()
    ids = species + runner.model.getGlobalParameterIds() + runner.model.getCompartmentIds()
    names = [each.removeprefix("c1_") for each in ids if each.startswith("c1_")]
    chosen = [f"c{cell + 1}_{name}" for cell in range(cells) for name in names]
    times = np.unique(np.round([*np.arange(0, hours, every), hours], 9))
    start = min([0, *(step["at"] for step in case.protocol)])
    # Just after each time, since a simulator may report either side of an event that falls on it
    clock = np.r_[0, times - start + 1e-11]
    values = runner.simulate(times=clock, selections=[f"[{each}]" if each in species else each for each in chosen])
    values = np.delete(values, 1 if start == 0 else 0, axis=0)  # The start has only one side.
    table = pd.DataFrame(values.reshape(-1, len(names)), columns=names)
    text = "\n".join(case.network)
    for as_amount, name, place in re.findall(r"(substanceOnly )?species (\w+) in (\w+)", text):  # to concentrations
        if place in table:
            table[name] /= table[place]
        elif f"{place} :=" in text:  # The export does not hold its size.
            del table[name]
        elif as_amount:
            table[name] /= runner[f"p_{place}"]
    table = table.rename(columns={"het": "is_heterocyst"})
    return [table.assign(time_h=times.repeat(cells), cell=np.tile(range(cells), len(times)), generation=0)]


def _ensemble(model, case, **more):
    return hc.simulate(model, protocol=case.protocol or None, **_settings(case) | more)


def _settings(case):
    """Returns the case's settings, without any that this release does not offer."""
    offered = f"{inspect.signature(hc.simulate)} {hc.simulate.__doc__}"
    return {key: value for key, value in case.settings.items() if key != "integrator" or key in offered}


class Process:
    """Does what `run` does in a child process, so that a hang or an abort is a result too."""

    def __init__(self, source=None, timeout=300):
        """`source` is the folder that holds the package, and `timeout` is in seconds."""
        paths = [source or Path(hc.__file__).parents[1], Path(__file__).parents[1]]
        self._environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
        self._timeout, self._child, self._calls = timeout, None, 0

    def __call__(self, *arguments):
        self._calls += 1
        if self._calls % 300 == 0:  # Compiled models are never unloaded, so the process is renewed.
            self.close()
        command = [sys.executable, "-c", "import random_models.runs; random_models.runs.serve()"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._child = child = self._child or subprocess.Popen(command, env=self._environment, **pipes)
        try:
            pickle.dump(arguments, child.stdin)
            child.stdin.flush()
            if select.select([child.stdout], [], [], self._timeout)[0]:
                return pickle.load(child.stdout)
            crash = f"no answer in {self._timeout} s"
        except (EOFError, BrokenPipeError):
            crash = f"the process ended with status {child.wait()}"
        self.close()
        return Run(crash=crash)

    def close(self):
        if self._child:
            self._child.kill()
            self._child.communicate()
        self._child = None


def serve():
    """Answers the calls that the parent process sends to standard input."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What libraries print must not mix with the answers.
    while sys.stdin.buffer.peek(1):
        pickle.dump(run(*pickle.load(sys.stdin.buffer)), answers)
        answers.flush()
