"""From a model and its conditions (config.yaml) to tables, figures, verdicts and a report.

    snakemake --cores all                              everything
    snakemake --cores all --config replicates=8        a first look
    snakemake --cores all results/statistics.csv       one file
    snakemake --cores all -p                           with Snakemake's usual output, and each command
    snakemake --list-rules                             what each rule does
"""

from heterocyst.workflow.study_workflow import StudyWorkflow

# Reads and validates the config and the model. For each rule, `study` then supplies:
#   check(rule)      an input that reruns a job if anything that its stored result depends on has changed
#   logs(job)        the files for a job's messages and for its receipt, which records how the result was made
#   command(rule)    the `heterocyst` command, with a job's inputs and settings
#   resources(rule)  a job's memory and run time
study = StudyWorkflow(workflow, config, rules)

RESULTS = study.results
VECTOR = study.config.figure_style.vector_format
STEP = "{params.command} --out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule all:
    """Makes everything except fits and posteriors, which run only when they are asked for by name."""
    input: study.targets()


include: "rules/simulation.smk"  # ensembles of filaments, in batches
include: "rules/tables.smk"  # statistics, sensitivity, stability, verdicts and the comparison with counts
include: "rules/figures.smk"  # figures, movies and the report
include: "rules/export.smk"  # the model as SBML and as a COMBINE archive
include: "rules/scans.smk"  # parameter scans and Sobol indices
include: "rules/inference.smk"  # fits, posteriors and model choice


rule remove_leftovers:
    """Deletes the results of conditions and figures that the config no longer has."""
    log: local(str(RESULTS / "logs/remove_leftovers.log"))
    localrule: True
    run:
        study.remove_leftovers(log[0])


onsuccess:
    study.summarise()
