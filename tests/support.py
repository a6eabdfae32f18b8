"""Helpers that tests share."""

import io
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import libsbml
import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method
from heterocyst.filament.settings import Settings

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
ENGINES = ("roadrunner", "vector")
BIN = Path(sys.executable).parent
ENVIRONMENT = {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


def outside(*parts):
    """A file that is not ours to ship. The test skips without it."""
    path = Path(os.environ.get("HETEROCYST_SHARED", ROOT.parent / "shared")).joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{'/'.join(parts)} is not part of the project; see docs/developing.md")
    return path


def long_except(cases, *quick):
    """Parameters of a test, of which only these run unless `-m long` is asked for."""
    return [case if case in quick else pytest.param(case, marks=pytest.mark.long) for case in cases]


def run(*command, cwd=None, status=0, env=None, **options):
    environment = os.environ | ENVIRONMENT | (env or {})
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True, **options)
    assert status is None or done.returncode == status, done.stdout[-3000:] + done.stderr[-6000:]
    return done


def cli(*arguments, **options):
    return run(BIN / "heterocyst", *arguments, **options)


def snakemake(folder, *arguments, **options):
    return run(BIN / "snakemake", *arguments, "--cores", 2, cwd=folder, **options)


def refusal(*arguments, **options):
    """The message with which the command refuses."""
    done = cli(*arguments, status=2, **options)
    assert "Traceback" not in done.stderr and not done.stdout
    return done.stderr


def table(done):
    return pd.read_csv(io.StringIO(done.stdout))


def write(path, text):
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def make_model(folder, antimony, description=""):
    write(folder / "model.ant", antimony)
    return hc.load_model(write(folder / "model.yaml", "network: model.ant\n" + textwrap.dedent(description)))


def one_cell(path, hours, engine, points=5, amounts=False):
    return hc.cell(path, hours, points, engine=engine, amounts=amounts)


EULER, ROSENBROCK = Method(), Method(tolerance=1e-5)


def start_filament(model, method=None, **settings):
    """By default with the method that `auto` chooses."""
    simulation = Simulation(model, Settings(**settings))
    return simulation.filament(setup=method and KernelSetup(model, simulation.settings, method))


def finish(filament):
    """Runs it to its end, and gives its variables."""
    filament.advance(10**9)
    return filament.values().astype(float)


def disagreements(ours, reference, relative=0.02):
    """Rows further apart than 4 combined standard errors and than `relative`, or defined in only one."""
    both = reference.merge(ours, on=["time_h", "quantity"], suffixes=("_reference", ""), validate="1:1")
    assert len(both) == len(reference) > 0
    error = np.hypot(both["standard_error"], both["standard_error_reference"])
    allowed = np.fmax(4 * error, relative * both["value_reference"].abs())
    far = (both["value"] - both["value_reference"]).abs() > allowed
    return both[far | (both["value"].isna() != both["value_reference"].isna())]


def cvode(antimony_text, hours, points, names):
    """libRoadRunner's own solution, by time and name."""
    import antimony
    import roadrunner

    assert antimony.loadAntimonyString(antimony_text) > 0, antimony.getLastError()
    solver = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    solver.integrator.relative_tolerance, solver.integrator.absolute_tolerance = 1e-10, 1e-14
    solver.integrator.maximum_num_steps = 10**6
    return np.array(solver.simulate(0, hours, points, list(names)))


def simulated(model, **settings):
    """One filament's variables by time, cell and variable, and the stored name of its integrator."""
    ensemble = hc.simulate(model, **{"replicates": 1, "cells": 1, "keep": 1, "keep_every": 1} | settings)
    states = ensemble.states()
    values = states[list(model.network.variables)].to_numpy(float)
    return values.reshape(states["time_h"].nunique(), -1, values.shape[1]), ensemble.provenance["stepper"]


def error_of(ours, reference):
    """The worst deviation, as a fraction of that variable's largest size. Variables are the last axis."""
    ours, reference = (array.reshape(-1, array.shape[-1]) for array in np.broadcast_arrays(ours, reference))
    return (np.abs(ours - reference).max(axis=0) / np.abs(reference).max(axis=0)).max()


def local_parameters(level):
    """Two reactions with a local k, which hides a global k; the second passes its own to a function."""
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    function = model.createFunctionDefinition()
    function.setId("ratio"), function.setMath(libsbml.parseL3Formula("lambda(X, k, X/k)"))
    compartment, parameter = model.createCompartment(), model.createParameter()
    compartment.setId("c"), compartment.setSize(1), compartment.setConstant(True)
    parameter.setId("k"), parameter.setValue(1000), parameter.setConstant(True)
    for name, value, law in (("X", 2, "k"), ("Y", 6, "ratio(k, 2)")):
        species, reaction = model.createSpecies(), model.createReaction()
        species.initDefaults(), species.setId(name), species.setCompartment("c"), species.setInitialAmount(0)
        reaction.setId(f"make_{name}"), reaction.setReversible(False), reaction.setFast(False)
        product, rate = reaction.createProduct(), reaction.createKineticLaw()
        product.setSpecies(name), product.setStoichiometry(1), product.setConstant(True)
        rate.setMath(libsbml.parseL3Formula(law))
        local = rate.createLocalParameter() if level[0] == 3 else rate.createParameter()
        local.setId("k"), local.setValue(value)
    return libsbml.writeSBMLToString(document)
