"""What copies of the first released Snakefile import from here. Our own Snakefile does not use it."""

from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from heterocyst.workflow import HETEROCYST
from heterocyst.workflow.batches import Batch
from heterocyst.workflow.job_settings import Job, JobSettings
from heterocyst.workflow.run import Run

__all__ = ["HETEROCYST", "Jobs", "load_jobs"]


def load_jobs(workflow: Any) -> "Jobs":
    return Jobs(Run(workflow))


class Jobs:
    """Has an attribute for each rule: a function that gives a job's inputs, arguments and resources."""

    def __init__(self, run: Run) -> None:
        self._run, self._settings = run, JobSettings(run)
        self.study, self.config, self.results, self.compares = run.study, run.config, run.results, bool(run.observed)
        self.targets, self.exported = run.targets, run.exported

    def pattern_of(self, movies: bool) -> str:
        return self._run.any_of(self._run.movies if movies else self._run.figures)

    def __getattr__(self, rule: str) -> Callable[[Any], SimpleNamespace]:
        getattr(JobSettings, rule)  # raises AttributeError for an unknown rule
        return lambda wildcards: self._job(rule, wildcards)

    def _job(self, rule: str, wildcards: Any) -> SimpleNamespace:
        if rule == "draw_figure" and wildcards.figure in self._run.movies:
            rule = "record_movie"
        job, inputs = getattr(self._settings, rule)(wildcards), self._inputs(rule, wildcards.get("figure"))
        if isinstance(job.step, Batch):
            inputs = {"model": self._run.model_of(wildcards)}
            arguments = [f"--model={inputs['model'][0]}", *job.step.options()]
        else:
            name = "/".join([rule, "-".join(wildcards)]).rstrip("/")
            files = inputs | {"receipt": [self._run.logs(name)["receipt"]]}
            step = job.step.model_copy(update={key: tuple(map(Path, paths)) for key, paths in files.items()})
            job, arguments = Job(step, job.seconds, job.extra_mb), step.options()
        resources = {"mem_mb": job.mem_mb, "runtime": job.minutes()}
        return SimpleNamespace(
            inputs=[f for each in inputs.values() for f in each], arguments=arguments, code=job, **resources
        )

    def _inputs(self, rule: str, name: str | None) -> dict[str, list[str]]:
        run = self._run
        if name:
            figure = run.figure(name)
            files = {"batches": run.batches(figure.conditions), "tables": run.paths(*figure.tables)}
            files |= {"model": run.model * figure.shows_model, "published": run.published * (figure.kind == "series")}
            return {key: paths for key, paths in files.items() if paths}
        return {
            "tabulate_statistics": {"batches": run.batches()},
            "compare_engines": {"batches": run.on_both_engines()},
            "tabulate_sensitivity": {"perturbations": run.perturbations()},
            "judge_claims": {
                "batches": run.batches(run.claimed),
                "claims": run.claims,
                "perturbations": run.perturbations() * bool(run.config.sensitivity),
                "stability": run.paths("stability.csv"),
            },
            "compare_observations": {"batches": run.batches(run.observed), "observations": run.observations},
            "write_report": {
                "model": run.model,
                "batches": run.batches(),
                "tables": run.tables(),
                "figures": run.report_figures(),
            },
            "fit_parameters": {"model": run.model, "observations": run.observations},
        }.get(rule, {"model": run.model})
