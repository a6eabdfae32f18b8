# Parameter scans and Sobol indices. Their simulations are divided into shards, which the paths call shares.


rule simulate_share:
    """Simulates one shard of a scan, of a Sobol analysis, or of the draws from a prior."""
    input:
        model=lambda w: study.model_of_parameter_study(w.kind, w.name),
        observations=lambda w: study.observations if w.kind == "infer" else [],
        check=study.check("simulate_share"),
    output: RESULTS / "shares/{kind}/{name}/{share}-of-{shares}.npz"
    wildcard_constraints:
        kind="scans|sobol|infer",
        name=study.any_of(name for _, name in study.parameter_studies),
        share=r"\d+",
        shares=r"\d+",
    log: **study.logs("simulate_share/{kind}/{name}/{share}-of-{shares}")
    params: command=study.command("simulate_share")
    resources: **study.resources("simulate_share")
    priority: 1
    shell: STEP


rule gather_shares:
    """Combines the shards of a scan or a Sobol analysis into its table and figure."""
    input:
        model=lambda w: study.model_of_parameter_study(w.kind, w.name),
        shares=lambda w: study.shards(w.kind, w.name),
        check=study.check("gather_shares"),
    output: multiext(str(RESULTS / "{kind}/{name}"), ".csv", ".png", f".{VECTOR}")
    wildcard_constraints: kind="scans|sobol", name=study.any_of(name for _, name in study.parameter_studies)
    log: **study.logs("gather_shares/{kind}/{name}")
    params: command=study.command("gather_shares")
    resources: **study.resources("gather_shares")
    shell: STEP
