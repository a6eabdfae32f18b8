"""Generated models: each fast engine against the reference, and relations that need no reference.

python benchmarks/generated.py --models 2000 --first 30000 --out results.jsonl
python benchmarks/generated.py --having ssa hops --effort 5      only models with these features, and more replicates
python benchmarks/generated.py --models 0 --out results.jsonl   only the summary of what that file holds
python benchmarks/generated.py --show SEED                      the model, and what comes of it
python benchmarks/generated.py --shrink SEED [--subject S]      a small model that fails in the same way
"""

import argparse
import functools
import itertools
import json
import multiprocessing
import os
import re
import sys
import time
from pathlib import Path

import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from random_models.features import FEATURES, can_meet
from random_models.generator import generate, seeds_with
from random_models.runs import Process
from random_models.shrinker import shrink
from random_models.trial import ACCEPTED, ENGINES, FAILURES, Trial


@functools.cache
def runner(source):
    return Process(source)


def trial_of(case, options):
    return Trial(case, tested=runner(options.source), trusted=runner(None), effort=options.effort)


def judge(seed, options):
    began, case = time.perf_counter(), generate(seed)
    trial = trial_of(case, options)
    subjects = [options.subject] if options.subject else trial.subjects(every=False)
    verdicts = [verdict._asdict() for verdict in map(trial.verdict, subjects) if verdict]
    about = {"seed": seed, "integrator": case.settings.get("integrator", "auto"), "random": trial.is_random}
    return about | {"features": sorted(case.features), "seconds": time.perf_counter() - began, "verdicts": verdicts}


def line(seed, subject, outcome, detail):
    return f"{seed} {subject}: {outcome}. {' '.join(detail.split())[-300:]}"


def run(options):
    """Gives each result as it comes."""
    seeds = itertools.islice(seeds_with(options.having, options.first), options.models)
    with multiprocessing.get_context("spawn").Pool(options.processes) as pool:
        for result in pool.imap_unordered(functools.partial(judge, options=options), seeds):
            if options.out:
                with options.out.open("a") as file:
                    print(json.dumps(result), file=file)
            for verdict in result["verdicts"]:
                if verdict["outcome"] in FAILURES:
                    print(line(result["seed"], **verdict), file=sys.stderr, flush=True)
            yield result


def print_coverage(results):
    """Counts only models that the fast engines and the reference ran."""
    names = [name for name, feature in FEATURES.items() if feature.chance]
    ran = [
        result["features"]
        for result in results
        if all(v["outcome"].startswith(("agrees", "differs")) for v in result["verdicts"] if v["subject"] in ENGINES)
    ]
    has = pd.DataFrame([[name in features for name in names] for features in ran], columns=names, dtype=int)
    together = has.T @ has
    print("\nModels that have both features: . is none, and + is ten or more.")
    for number, name in enumerate(names):
        marks = ("." if count == 0 else "+" if count > 9 else str(count) for count in together[name].iloc[:number])
        print(f"{together[name][name]:>5} {''.join(marks)} {name}")
    counts = [together[first][second] for first, second in itertools.combinations(names, 2) if can_meet(first, second)]
    print(f"{sum(map(bool, counts))} of {len(counts)} pairs are covered, the rarest by {min(counts)} models.")


def summarise(results):
    """Whether all is well."""
    print_coverage(results)
    table = pd.json_normalize(results, "verdicts", ["seed", "integrator"])
    is_engine = table["subject"].isin(ENGINES)
    rows = table["subject"] + (", " + table["integrator"]).where(is_engine, "")
    counts = pd.crosstab([is_engine.map({True: "engine", False: "relation"}), rows], table["outcome"])
    counts = counts.reindex(columns=[*ACCEPTED, *FAILURES], fill_value=0).rename_axis(index=[None, None], columns=None)
    print(f"\n{counts.to_string()}\n")
    seconds, random = (sum(result[key] for result in results) for key in ("seconds", "random"))
    print(f"{len(results)} models, {random} of them random, in {seconds / len(results):.1f} s each.")
    seeds = table[is_engine].groupby("outcome")["seed"].nunique()
    accurate = table[is_engine & table["outcome"].str.startswith("agrees")]["seed"].nunique()
    print(f"{seeds.get('differs silently', 0)} differ from the reference with no warning.")
    print(f"{seeds.get('agrees, warned', 0)} of the {accurate} that agree with it get a warning all the same.")
    failed = table[table["outcome"].isin(FAILURES)]
    for outcome, rows in failed.groupby("outcome"):
        print(f"Seeds where something {outcome}: {' '.join(map(str, sorted(set(rows['seed']))))}")
    return failed.empty


def show(case, options, subject):
    trial = trial_of(case, options)
    print(trial.case.script())
    for each in [subject] if subject else trial.subjects():
        print("#", line(case.settings["seed"], *trial.verdict(each)))


def reduce(case, options, subject):
    def kind(verdict):
        """An error must stay the same error, whatever its names and numbers."""
        is_error = not verdict.outcome.startswith(("agrees", "differs"))
        return verdict.outcome, re.findall(r"\b[a-z]+\b", verdict.detail)[-6:] if is_error else None

    trial = trial_of(case, options)
    verdicts = map(trial.verdict, [subject] if subject else trial.subjects())
    first = next((verdict for verdict in verdicts if subject or verdict.outcome in FAILURES), None)
    if first is None:
        raise SystemExit("Nothing fails for this seed. With --subject, any outcome is kept while the model shrinks.")

    def fails(simpler):
        verdict = trial_of(simpler, options).verdict(first.subject)
        return verdict is not None and kind(verdict) == kind(first)

    show(shrink(case, fails), options, first.subject)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--models", type=int, default=2000, help="how many")
    parser.add_argument("--first", type=int, default=30000, help="the first seed")
    parser.add_argument(
        "--having", nargs="+", default=[], choices=FEATURES, metavar="FEATURE", help="skip other models"
    )
    parser.add_argument("--effort", type=int, default=1, help="a factor for the replicates of stochastic models")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, help="add each result to this file, and summarise all that it holds")
    parser.add_argument("--source", type=lambda path: Path(path).resolve(), help="another release's pipeline/, to test")
    parser.add_argument("--show", type=int, metavar="SEED")
    parser.add_argument("--shrink", type=int, metavar="SEED")
    parser.add_argument("--subject", help="the only engine or relation to run, show or shrink")
    options = parser.parse_args()
    if options.source and not (options.source / "heterocyst").is_dir():
        parser.error(f"{options.source} holds no folder heterocyst")
    if not can_meet(*options.having):
        parser.error("no model has all these features")
    if options.show is not None:
        return show(generate(options.show), options, options.subject)
    if options.shrink is not None:
        return reduce(generate(options.shrink), options, options.subject)
    results = []
    try:
        for result in run(options):
            results.append(result)
    except KeyboardInterrupt:
        print("Stopped early.")
    if options.out and options.out.exists():
        results = [*{each["seed"]: each for each in map(json.loads, options.out.read_text().splitlines())}.values()]
    raise SystemExit(0 if results and summarise(results) else 1)


if __name__ == "__main__":
    main()
