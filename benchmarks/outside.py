"""Other people's models, against answers that do not come from us.

python benchmarks/outside.py biomodels [--engine E] [NAME...]   each as a one-cell filament, against CVODE
python benchmarks/outside.py suite [--engine E] [NAME...]       the SBML Test Suite, through `cell`
"""

import argparse
import collections
import io
import multiprocessing
import os
import tempfile
import time
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from measure import SHARED

import heterocyst as hc
from heterocyst.filament.ensemble.single_cell import solve_cell
from heterocyst.filament.runtime.kernel_loader import load_kernel
from heterocyst.model.description.schema import Description
from heterocyst.model.formulas.tree import evaluate_all
from heterocyst.model.model import Model
from heterocyst.model.sbml.translation import read_network

HOURS, PATIENCE = 96, 900
ARCHIVES = {"biomodels": "biomodels-sample.zip", "suite": "sbml-test-suite-sample.zip"}


def cvode(path: Path, tolerance: float) -> pd.DataFrame:
    """The concentration of each species at whole times. A model without species gives its rate rules' values."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # SUNDIALS prints its own complaints
    solver = roadrunner.RoadRunner(str(path))
    species = solver.model.getFloatingSpeciesIds() + solver.model.getBoundarySpeciesIds()
    columns = {name: f"[{name}]" for name in species} or {name: name for name in solver.getRateRuleIds()}
    solver.integrator.relative_tolerance, solver.integrator.absolute_tolerance = tolerance, tolerance * 1e-6
    solver.integrator.maximum_num_steps = 2_000_000
    return pd.DataFrame(np.array(solver.simulate(0, HOURS, HOURS + 1, [*columns.values()])), columns=[*columns])


def deviation(ours: pd.DataFrame, reference: pd.DataFrame) -> tuple[float, str]:
    """The worst species' third worst time, over that species' largest magnitude."""
    reference = reference[[name for name in reference if name in ours]]
    apart = np.sort(
        np.nan_to_num(np.abs(ours[reference.columns].to_numpy() - reference.to_numpy()), nan=np.inf), axis=0
    )[-3]
    with np.errstate(all="ignore"):
        errors = pd.Series(np.where(apart == 0, 0, apart / reference.abs().max().to_numpy()), reference.columns)
    return (errors.max(), errors.idxmax()) if len(errors) else (0.0, "")


def _cause(error: Exception, path: Path) -> str:
    return str(error).splitlines()[0].removeprefix(str(path)).lstrip(":, ")


def biomodel(archive: zipfile.ZipFile, name: str, path: Path, engine: str, tell) -> None:
    tell(verdict="left out", note="CVODE fails")
    try:
        reference = cvode(path, 1e-10)
        if not np.isfinite(reference.to_numpy()).all() or deviation(cvode(path, 1e-7), reference)[0] > 0.01:
            return tell(note="CVODE disagrees with itself")
    except RuntimeError:
        return None
    tell(verdict="crashed or hung", note="", seconds=PATIENCE)
    path.with_suffix(".yaml").write_text(f"network: {path.name}\ntime_unit: hour\n")
    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            settings = {"replicates": 1, "cells": 1, "hours": HOURS, "keep": 1, "keep_every": 1}
            states = hc.simulate(hc.load_model(path), engine=engine, **settings).states()
        except hc.HeterocystError as error:
            return tell(verdict="refused", note=_cause(error, path), seconds=time.perf_counter() - began)
    error, species = deviation(states.rename(columns=lambda column: column.removesuffix(" value")), reference)
    verdict = "within 2%" if error <= 0.02 else "2 to 10% off" if error <= 0.1 else "over 10% off"
    note = f"{species} {error:.2g} {caught[0].message if caught else ''}"
    return tell(verdict=verdict + ", warned" * bool(caught), note=note, seconds=time.perf_counter() - began)


def suite_case(archive: zipfile.ZipFile, name: str, path: Path, engine: str, tell) -> None:
    tell(verdict="crashed or hung")
    prefix = name[: name.index("-")]
    lines = archive.read(f"{prefix}-settings.txt").decode().splitlines()
    settings = {key: value.replace(" ", "") for key, _, value in (line.partition(":") for line in lines)}
    expected = pd.read_csv(io.BytesIO(archive.read(f"{prefix}-results.csv")), skipinitialspace=True, dtype=str)
    expected, variables = expected.to_numpy(float), settings["variables"].split(",")
    as_amounts = [variable in settings["amount"].split(",") for variable in variables]
    try:
        network = read_network(path)
        solved = {
            kind: solve_cell(Model(network, Description(network="")), expected[-1, 0], len(expected), engine, kind)
            for kind in {*as_amounts}
        }
    except hc.HeterocystError as error:
        return tell(verdict="refused", note=_cause(error, path))
    for variable, kind, wanted in zip(variables, as_amounts, expected.T[1:], strict=True):
        known = network.initial_values() | dict(solved[kind].iloc[:, 1:].items())
        rates = {reaction.id: reaction.rate for reaction in network.reactions}
        ours = np.broadcast_to(evaluate_all([rates.get(variable, variable)], known.__getitem__)[0], len(wanted))
        close = np.isclose(ours, wanted, float(settings["relative"]), float(settings["absolute"]), equal_nan=True)
        if not close.all():
            row = close.argmin()
            return tell(verdict="wrong", note=f"{variable} at {expected[row, 0]}: {ours[row]}, not {wanted[row]}")
    return tell(verdict="right")


def in_own_process(kind: str, name: str, engine: str) -> dict:
    """So that a crash or a hang is a result like any other."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["__main__", "roadrunner", "heterocyst.api.ensembles"])
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(kind, name, engine, sender))
    process.start()
    process.join(PATIENCE)
    process.kill()
    result = {"name": Path(name).stem, "verdict": "crashed or hung", "seconds": 0.0, "note": ""}
    while receiver.poll():
        result |= receiver.recv()
    return result


def _work(kind: str, name: str, engine: str, sender) -> None:
    with zipfile.ZipFile(SHARED / "data" / ARCHIVES[kind]) as archive, tempfile.TemporaryDirectory() as folder:
        check = biomodel if kind == "biomodels" else suite_case
        try:
            check(archive, name, Path(archive.extract(name, folder)), engine, lambda **fields: sender.send(fields))
        except Exception as error:
            sender.send({"note": repr(error)[:300]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=ARCHIVES)
    parser.add_argument("names", nargs="*", help="only the files with one of these in their name")
    parser.add_argument("--engine", default="vector")
    options = parser.parse_intermixed_args()
    names = zipfile.ZipFile(SHARED / "data" / ARCHIVES[options.kind]).namelist()
    names = [name for name in names if name.endswith(".xml") and any(part in name for part in options.names or [""])]
    load_kernel("float64", True)  # compiled once, and not in some model's time
    results = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for result in pool.map(lambda name: in_own_process(options.kind, name, options.engine), names):
            results.append(result)
            if result["verdict"] not in ("right", "within 2%") or result["seconds"] > 20:
                print("{name}: {verdict}, {seconds:.0f} s. {note:.200}".format(**result), flush=True)
    counted = [result for result in results if result["verdict"] != "left out"]
    print(f"\n{len(counted)} of {len(results)} count.")
    for verdict, count in collections.Counter(result["verdict"] for result in counted).most_common():
        print(f"{verdict:<24}{count:>5}{count / len(counted):>8.1%}")
    if options.kind == "biomodels":
        seconds = np.array([result["seconds"] for result in counted])
        print(
            f"Median {np.median(seconds):.1f} s, longest {seconds.max():.0f} s; {(seconds > 60).sum()} over a minute."
        )
    else:
        verdicts = pd.DataFrame(results).groupby(lambda row: results[row]["name"][:5])["verdict"]
        right = verdicts.agg(lambda each: (each == "right").all())
        print(f"{right.sum()} of {len(right)} cases are right at every level of SBML that they come in.")
    if any(result["verdict"] in ("wrong", "over 10% off", "crashed or hung") for result in results):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
