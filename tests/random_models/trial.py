"""Tests a case on an engine or with a relation, and gives a verdict."""

import math
import tempfile
import warnings
from typing import NamedTuple

import numpy as np

import heterocyst as hc
from heterocyst.analysis.agreement import (
    TOLERANCE,
    Check,
    compare_distributions,
    compare_trajectories,
    is_deterministic,
)
from heterocyst.api.ensembles import under_protocol
from random_models import runs
from random_models.invariants import violations
from random_models.relations import RELATIONS

ENGINES = ("vector", "roadrunner")
ACCEPTED = ("agrees", "agrees, warned", "differs, warned", "refused")
FAILURES = ("differs silently", "breaks an invariant", "stops", "crashes", "reference fails")
REPLICATES, REFERENCE_REPLICATES = 20, 4
FIRST_STEP = 0.1  # the step of the reference engine's first run; under noise it takes a tenth of that
FIRST_LEVEL, SECOND_LEVEL = 0.05, 0.001  # significance levels; the first only decides whether to run again

# These warnings do not say that a fast engine is less accurate than the reference, and so excuse no difference.
NO_EXCUSES = (
    "waits for the time",
    "keeps a value of",
    "could not fire",
    "the model itself takes",
    "could not always fire",
    "Langevin noise is",
    "with `method: ssa`, so",
)


class Verdict(NamedTuple):
    subject: str  # an engine or a relation
    outcome: str
    detail: str = ""


class Trial:
    """The comparisons for one case. `tested` runs the fast engines and `trusted` the reference, as `runs.run` does.

    `effort` multiplies the replicates of a stochastic model, so that smaller differences show.
    """

    def __init__(self, case, tested=runs.run, trusted=runs.run, effort=1):
        self.is_random = _is_random(case)
        self.case = case.using(replicates=effort * REPLICATES) if self.is_random else case
        self._reference_replicates = effort * REFERENCE_REPLICATES if self.is_random else 1
        self._tested, self._trusted, self._runs = tested, trusted, {}

    def subjects(self, every=True):
        """Returns both engines and one relation that applies. Without `every`, the last two alternate by seed."""
        names, (turn, is_odd) = [*RELATIONS], divmod(self.case.settings["seed"], 2)
        turn %= len(names)
        relation = next(name for name in names[turn:] + names[:turn] if RELATIONS[name](self.case))
        return [*ENGINES, relation] if every else ["vector", "roadrunner" if is_odd else relation]

    def verdict(self, subject):
        case = self.case.using(engine=subject if subject in ENGINES else "vector")
        if subject in ENGINES:
            plain = case.but(settings={key: value for key, value in case.settings.items() if key != "integrator"})
            plain = plain.using(engine="reference", replicates=self._reference_replicates)
            calls = ("simulate", case), ("simulate", plain)
        else:
            calls = RELATIONS[subject](case)
        return Verdict(subject, *self._judge(*calls, has_reference=subject in ENGINES)) if calls else None

    def _judge(self, first, second, has_reference):
        """Runs two calls, and returns the outcome and its details. A stochastic difference must show up twice."""

        def run(call, again=False, **settings):
            action, case, *more = call
            if again:
                settings |= {"seed": case.settings["seed"] + 10**9, "replicates": 10 * case.settings["replicates"]}
            elif self.is_random and case.settings["engine"] == "reference":
                settings |= {"step": FIRST_STEP}
            call = (action, case.using(**settings), *more)
            if repr(call) not in self._runs:
                runner = self._trusted if case.settings["engine"] == "reference" else self._tested
                self._runs[repr(call)] = runner(*call)
            return self._runs[repr(call)]

        compare, again = self._comparison(first[0], FIRST_LEVEL), False
        found, expected = run(first), run(second)
        if (self.is_random or first[0] == "scan") and found.tables and expected.tables and compare(found, expected):
            compare, again = self._comparison(first[0], SECOND_LEVEL), True
            found, expected = run(first, again), run(second, again)
        if not (found.tables and expected.tables):
            return _without_result(found, expected, has_reference)
        for name, (action, case, *_), result in ("first", first, found), ("second", second, expected):
            if action == "simulate" and (broken := violations(case, result.tables)):
                return "breaks an invariant", f"in the {name} run ({case.settings['engine']}), {'; '.join(broken)}"
        failed = compare(found, expected)
        if failed and first[0] == "in_batches":  # No warning excuses this.
            return "differs silently", f"{failed[0].where} is not the same"
        if failed and first[0] != "scan":
            failed = compare(found, expected, run(second, again, **_finer(second[1].settings)).tables)
        messages = sorted(found.warnings - expected.warnings if has_reference else found.warnings | expected.warnings)
        messages = [message for message in messages if not any(words in message for words in NO_EXCUSES)]
        notes = [f"{c.quantity} at {c.where}: {c.difference:.1%} > {c.detectable:.1%}" for c in failed[:4]]
        outcomes = ("differs, warned", "differs silently") if failed else ("agrees, warned", "agrees")
        return outcomes[not messages], "; ".join(notes + messages)

    def _comparison(self, action, level):
        def failed(found, expected, finer=None):
            if action == "scan":
                checks = _compare_statistics(found.tables[0], expected.tables[0])
            elif action == "in_batches":
                checks = _compare_exactly(found.tables, expected.tables)
            elif self.is_random:
                checks = compare_distributions(found.tables, expected.tables, finer, level)
            else:
                checks = compare_trajectories(found.tables[0], expected.tables[0], finer and finer[0])
            return sorted((check for check in checks if not check.passed), key=lambda check: -check.difference)

        return failed


def _without_result(found, expected, has_reference):
    if found.crash:
        return "crashes", found.crash
    if expected.crash:
        return "reference fails" if has_reference else "crashes", expected.crash
    if found.refusal and expected.refusal:
        return "refused", found.refusal
    return "reference fails" if has_reference and expected.refusal else "stops", found.refusal or expected.refusal


def _finer(settings):
    """Returns settings that store every time step, so that a comparison can allow for a shift by one step."""
    every = settings.get("keep_every", 0.5)
    step = every / math.ceil(every / settings.get("step", 0.025) - 1e-9)
    return {"keep_every": step, "hours": settings["hours"] + step}


def _compare_exactly(found, expected):
    for number, (ours, theirs) in enumerate(zip(found, expected, strict=True)):
        is_same = ours.reset_index(drop=True).equals(theirs.reset_index(drop=True))
        yield Check("states", f"replicate {number}", float(not is_same), 0.0, is_same)


def _compare_statistics(found, expected):
    both = found.merge(expected, on=["time_h", "quantity"]).query("quantity in ('cells', 'heterocyst_percent')")
    for name, rows in both.groupby("quantity"):
        largest = rows["value_y"].max() or 1
        limits = TOLERANCE + 4 * np.hypot(rows["standard_error_x"], rows["standard_error_y"]) / largest
        for time, off, limit in zip(
            rows["time_h"], abs(rows["value_x"] - rows["value_y"]) / largest, limits, strict=True
        ):
            yield Check(name, f"{time:g} h", off, limit, off <= limit)


def _is_random(case):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            model = hc.load_model(case.write(folder)).with_parameters(case.condition)
            return not is_deterministic(under_protocol(model, case.protocol or None))
        except Exception:  # The runs will meet the same error, and report it.
            return False
