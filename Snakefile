"""From a model and its conditions (config.yaml) to tables, figures, verdicts and a report.

    snakemake --cores all                              everything
    snakemake --cores all --config replicates=8        a first look
    snakemake --cores all results/statistics.csv       one file
    snakemake --cores all -p                           with Snakemake's usual output, and each command
"""

from heterocyst.workflow import HETEROCYST
from heterocyst.workflow.study_workflow import Run
from heterocyst.workflow.job_settings import Tasks, needs

study = Run(workflow, config)  # checks the config and the model, and that what is stored still matches them
tasks = Tasks(study)  # each job's settings; in a command they are its options
RESULTS = study.results
VECTOR = study.config.figure_style.vector_format


rule all:
    input: study.targets()


onsuccess:
    study.summarise()


# ---- Simulation

rule simulate_batch:
    input: model=study.model_of
    output: RESULTS / "ensembles/{engine}/{condition}/{first}-{last}/ensemble.parquet"
    log: RESULTS / "logs/simulate_batch/{engine}/{condition}/{first}-{last}.log"
    wildcard_constraints: engine="roadrunner|vector|reference", condition=study.any_condition(), first=r"\d+", last=r"\d+"
    params: settings=tasks.simulate_batch, folder=subpath(output[0], parent=True)
    resources: **needs(tasks.simulate_batch)
    threads: 1
    priority: 1
    shell:
        "{HETEROCYST} simulate --model {input[0]:q} {params.settings} --threads {threads} "
        "--out {params.folder:q} 2> {log:q}"


rule perturb_parameters:
    input: model=study.model
    output: RESULTS / "ensembles/sensitivity/sums/{first}-{last}/ensemble.parquet"
    log: **study.logs("perturb_parameters/{first}-{last}")
    wildcard_constraints: first=r"\d+", last=r"\d+"
    params: settings=tasks.perturb_parameters
    resources: **needs(tasks.perturb_parameters)
    priority: 2
    shell:
        "{HETEROCYST} step perturb_parameters --model {input.model:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule simulate_share:
    input:
        model=lambda w: study.model_of_search(w.kind, w.name),
        observations=lambda w: study.observations if w.kind == "infer" else [],
    output: RESULTS / "shares/{kind}/{name}/{share}-of-{shares}.npz"
    log: **study.logs("simulate_share/{kind}/{name}/{share}-of-{shares}")
    wildcard_constraints: kind="scans|sobol|infer", name=study.any_of(n for _, n in study.searches), share=r"\d+", shares=r"\d+"
    params: settings=tasks.simulate_share
    resources: **needs(tasks.simulate_share)
    priority: 1
    shell:
        "{HETEROCYST} step simulate_share --model {input.model:q} --observations {input.observations:q} "
        "{params.settings} --out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


# ---- Tables

rule gather_shares:  # of a scan, or of Sobol indices
    input: model=lambda w: study.model_of_search(w.kind, w.name), shares=lambda w: study.shares(w.kind, w.name)
    output: multiext(str(RESULTS / "{kind}/{name}"), ".csv", ".png", f".{VECTOR}")
    log: **study.logs("gather_shares/{kind}/{name}")
    wildcard_constraints: kind="scans|sobol", name=study.any_of(n for _, n in study.searches)
    params: settings=tasks.gather_shares
    resources: **needs(tasks.gather_shares)
    shell:
        "{HETEROCYST} step gather_shares --model {input.model:q} --shares {input.shares:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule tabulate_statistics:
    input: batches=study.batches()
    output: report(RESULTS / "statistics.csv", category="Tables"), RESULTS / "histograms.csv"
    log: **study.logs("tabulate_statistics")
    params: settings=tasks.tabulate_statistics
    resources: **needs(tasks.tabulate_statistics)
    shell:
        "{HETEROCYST} step tabulate_statistics --batches {input.batches:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule compare_engines:
    input: batches=study.on_both_engines()
    output: report(RESULTS / "engine_agreement.csv", category="Tables")
    log: **study.logs("compare_engines")
    params: settings=tasks.compare_engines
    resources: **needs(tasks.compare_engines)
    shell:
        "{HETEROCYST} step compare_engines --batches {input.batches:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule tabulate_sensitivity:
    input: perturbations=study.perturbations()
    output: report(RESULTS / "sensitivity.csv", category="Tables")
    log: **study.logs("tabulate_sensitivity")
    params: settings=tasks.tabulate_sensitivity
    resources: **needs(tasks.tabulate_sensitivity)
    shell:
        "{HETEROCYST} step tabulate_sensitivity --perturbations {input.perturbations:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule analyse_stability:
    input: model=study.model
    output: RESULTS / "steady_states.csv", RESULTS / "stability.csv"
    log: **study.logs("analyse_stability")
    params: settings=tasks.analyse_stability
    resources: **needs(tasks.analyse_stability)
    shell:
        "{HETEROCYST} step analyse_stability --model {input.model:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule judge_claims:
    input:
        claims=study.claims,
        batches=study.batches(study.claimed),
        perturbations=study.perturbations() if study.config.sensitivity else [],
        stability=RESULTS / "stability.csv",
    output: report(RESULTS / "claims.csv", category="Tables"), RESULTS / "criteria.csv"
    log: **study.logs("judge_claims")
    params: settings=tasks.judge_claims
    resources: **needs(tasks.judge_claims)
    shell:
        "{HETEROCYST} step judge_claims --claims {input.claims:q} --batches {input.batches:q} "
        "--perturbations {input.perturbations:q} --stability {input.stability:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


# ---- Pictures

rule draw_figure:
    input:
        batches=lambda w: study.batches(study.figure(w.figure).conditions),
        tables=lambda w: study.paths(*study.figure(w.figure).tables),
        model=lambda w: study.model if study.figure(w.figure).shows_model else [],
        published=lambda w: study.published if study.figure(w.figure).kind == "series" else [],
    output: report(RESULTS / "figures/{figure}.png", category="Figures"), RESULTS / f"figures/{{figure}}.{VECTOR}"
    log: **study.logs("draw_figure/{figure}")
    wildcard_constraints: figure=study.any_of(study.figures)
    params: settings=tasks.draw_figure
    resources: **needs(tasks.draw_figure)
    shell:
        "{HETEROCYST} step draw_figure --batches {input.batches:q} --tables {input.tables:q} "
        "--model {input.model:q} --published {input.published:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule record_movie:
    input: batches=lambda w: study.batches(study.figure(w.figure).conditions)
    output: RESULTS / "movies/{figure}.mp4"
    log: **study.logs("record_movie/{figure}")
    wildcard_constraints: figure=study.any_of(study.movies)
    params: settings=tasks.record_movie
    resources: **needs(tasks.record_movie)
    shell:
        "{HETEROCYST} step record_movie --batches {input.batches:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule write_report:
    input:
        model=study.model,
        batches=study.batches(),
        tables=study.tables(),
        figures=study.pictures(),
    output: RESULTS / "report.html"
    log: **study.logs("write_report")
    params: settings=tasks.write_report
    resources: **needs(tasks.write_report)
    shell:
        "{HETEROCYST} step write_report --model {input.model:q} --batches {input.batches:q} "
        "--tables {input.tables:q} --figures {input.figures:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


# ---- To and from other people

rule convert_model:
    input: model=study.model
    output: RESULTS / "model/model.yaml", RESULTS / "model/model.xml"
    log: **study.logs("convert_model")
    params: settings=tasks.convert_model
    resources: **needs(tasks.convert_model)
    shell:
        "{HETEROCYST} step convert_model --model {input.model:q} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule export_models:
    input: model=study.model
    output: study.exported()
    log: **study.logs("export_models")
    params: settings=tasks.export_models
    resources: **needs(tasks.export_models)
    shell:
        "{HETEROCYST} step export_models --model {input.model:q} {params.settings} "
        "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


if study.observed:

    rule compare_observations:
        input: observations=study.observations, batches=study.batches(study.observed)
        output:
            report(RESULTS / "comparison.csv", category="Tables"),
            report(RESULTS / "figures/observations.png", category="Figures"),
            RESULTS / f"figures/observations.{VECTOR}",
        log: **study.logs("compare_observations")
        params: settings=tasks.compare_observations
        resources: **needs(tasks.compare_observations)
        shell:
            "{HETEROCYST} step compare_observations --observations {input.observations:q} "
            "--batches {input.batches:q} {params.settings} "
            "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


# ---- Only when asked for by name, as in: snakemake --cores all fit_parameters

if study.config.fit:

    rule fit_without:  # one fold of the counts, for `leave_out`
        input: model=study.model, observations=study.observations
        output: RESULTS / "shares/fit/without_{fold}/predicted.npz"
        log: **study.logs("fit_without/{fold}")
        wildcard_constraints: fold=r"\d+"
        params: settings=tasks.fit_without
        resources: **needs(tasks.fit_without)
        threads: 12
        shell:
            "{HETEROCYST} step fit_without --model {input.model:q} --observations {input.observations:q} "
            "{params.settings} --out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"

    rule fit_parameters:
        input: model=study.model, observations=study.observations, predictions=study.folds
        output: study.fitted()
        log: **study.logs("fit_parameters")
        params: settings=tasks.fit_parameters
        resources: **needs(tasks.fit_parameters)
        threads: 12
        shell:
            "{HETEROCYST} step fit_parameters --model {input.model:q} --observations {input.observations:q} "
            "--predictions {input.predictions:q} {params.settings} "
            "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


if study.config.infer:

    rule predict_share:
        input: model=study.model, observations=study.observations, prior=study.shares("infer", "posterior")
        output: RESULTS / "shares/predictions/{share}-of-{shares}.npz"
        log: **study.logs("predict_share/{share}-of-{shares}")
        wildcard_constraints: share=r"\d+", shares=r"\d+"
        params: settings=tasks.predict_share
        resources: **needs(tasks.predict_share)
        shell:
            "{HETEROCYST} step predict_share --model {input.model:q} --observations {input.observations:q} "
            "--prior {input.prior:q} {params.settings} --out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"

    rule infer_posterior:
        input:
            model=study.model,
            observations=study.observations,
            shares=study.shares("infer", "posterior"),
            predictions=study.predictions(),
        output: study.posterior()
        log: **study.logs("infer_posterior")
        params: settings=tasks.infer_posterior
        resources: **needs(tasks.infer_posterior)
        shell:
            "{HETEROCYST} step gather_shares --model {input.model:q} --observations {input.observations:q} "
            "--shares {input.shares:q} --predictions {input.predictions:q} {params.settings} "
            "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


if study.rivals:

    rule choose_model:
        input: predictions=[RESULTS / "posterior/left_out.csv", *study.rivals]
        output: RESULTS / "posterior/choice.csv"
        log: **study.logs("choose_model")
        params: settings=tasks.choose_model
        resources: **needs(tasks.choose_model)
        shell:
            "{HETEROCYST} step choose_model --predictions {input.predictions:q} {params.settings} "
            "--out {output:q} --receipt {log.receipt:q} 2> {log.messages:q}"


rule remove_leftovers:
    log: local(str(RESULTS / "logs/remove_leftovers.log"))
    localrule: True
    run:
        study.remove_leftovers(log[0])
