# Ensembles of filaments. Each job simulates one batch: the replicates from `first` to `last`.


rule simulate_batch:
    """Simulates one batch of one condition."""
    input: model=study.model_of, check=study.check("simulate_batch")
    output: RESULTS / "ensembles/{engine}/{condition}/{first}-{last}/ensemble.parquet"
    wildcard_constraints:
        engine="roadrunner|vector|reference",
        condition=study.any_condition(),
        first=r"\d+",
        last=r"\d+",
    log: RESULTS / "logs/simulate_batch/{engine}/{condition}/{first}-{last}.log"
    params: command=study.command("simulate_batch"), folder=subpath(output[0], parent=True)
    resources: **study.resources("simulate_batch")
    threads: 1
    priority: 1
    shell: "{params.command} --threads {threads} --out {params.folder:q} 2> {log:q}"


rule perturb_parameters:
    """Simulates one batch with each parameter lowered and raised, for the sensitivity analysis."""
    input: model=study.model, check=study.check("perturb_parameters")
    output: RESULTS / "ensembles/sensitivity/sums/{first}-{last}/ensemble.parquet"
    wildcard_constraints: first=r"\d+", last=r"\d+"
    log: **study.logs("perturb_parameters/{first}-{last}")
    params: command=study.command("perturb_parameters")
    resources: **study.resources("perturb_parameters")
    priority: 2
    shell: STEP
