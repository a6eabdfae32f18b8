"""What the rules run, as `heterocyst step NAME`. A step parses its options, calls `heterocyst.api` and writes files.

Snakemake imports these modules in every job, so a step imports large libraries only when it runs.
"""

import inspect
from collections.abc import Sequence

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.workflow.steps import figures, models, parameter_studies, tables
from heterocyst.workflow.steps.base import Step

STEPS: dict[str, type[Step]] = {
    "convert_model": models.ConvertModel,
    "perturb_parameters": parameter_studies.PerturbParameters,
    "tabulate_statistics": tables.TabulateStatistics,
    "compare_engines": tables.CompareEngines,
    "tabulate_sensitivity": tables.TabulateSensitivity,
    "analyse_stability": tables.AnalyseStability,
    "judge_claims": tables.JudgeClaims,
    "draw_figure": figures.DrawFigure,
    "record_movie": figures.RecordMovie,
    "compare_observations": figures.CompareObservations,
    "write_report": figures.WriteReport,
    "export_models": models.ExportModels,
    "fit_parameters": parameter_studies.FitParameters,
    "fit_without": parameter_studies.FitWithout,
    "simulate_share": parameter_studies.SimulateShard,
    "predict_share": parameter_studies.PredictShard,
    "gather_shares": parameter_studies.GatherShards,
    "choose_model": parameter_studies.ChooseModel,
}


def run_step(words: Sequence[str]) -> None:
    """Runs the step that the first word names, with the other words as its options."""
    if not words or words[0] == "--help":
        print("\n".join(f"{name:22}{inspect.getdoc(step)}" for name, step in STEPS.items()))
    elif words[0] not in STEPS:
        raise HeterocystError(f"unknown step {words[0]!r}. {suggest(words[0], STEPS)}")
    elif "--help" in words:
        step = STEPS[words[0]]
        options = (f"  --{name} {'FILE...' if name in step.files() else 'VALUE'}" for name in step.model_fields)
        print(inspect.getdoc(step), *options, sep="\n")
    else:
        STEPS[words[0]].from_options(words[1:]).run_with_receipt()
