# Tables that are computed from the ensembles, or from the model alone.


rule tabulate_statistics:
    """Tabulates the pattern statistics and the interval histograms of every condition."""
    input: batches=study.batches(), check=study.check("tabulate_statistics")
    output: report(RESULTS / "statistics.csv", category="Tables"), RESULTS / "histograms.csv"
    log: **study.logs("tabulate_statistics")
    params: command=study.command("tabulate_statistics")
    resources: **study.resources("tabulate_statistics")
    shell: STEP


rule compare_engines:
    """Tests whether the two engines give the same statistics."""
    input: batches=study.on_both_engines(), check=study.check("compare_engines")
    output: report(RESULTS / "engine_agreement.csv", category="Tables")
    log: **study.logs("compare_engines")
    params: command=study.command("compare_engines")
    resources: **study.resources("compare_engines")
    shell: STEP


rule tabulate_sensitivity:
    """Tabulates the sensitivity of the mean interval to each parameter."""
    input: perturbations=study.perturbations(), check=study.check("tabulate_sensitivity")
    output: report(RESULTS / "sensitivity.csv", category="Tables")
    log: **study.logs("tabulate_sensitivity")
    params: command=study.command("tabulate_sensitivity")
    resources: **study.resources("tabulate_sensitivity")
    shell: STEP


rule analyse_stability:
    """Finds the uniform steady states, and their linear stability at each wavenumber."""
    input: model=study.model, check=study.check("analyse_stability")
    output: RESULTS / "steady_states.csv", RESULTS / "stability.csv"
    log: **study.logs("analyse_stability")
    params: command=study.command("analyse_stability")
    resources: **study.resources("analyse_stability")
    shell: STEP


rule judge_claims:
    """Gives a verdict on each claim of the claims file."""
    input:
        claims=study.claims,
        batches=study.batches(study.claimed),
        perturbations=study.perturbations() if study.config.sensitivity else [],
        stability=RESULTS / "stability.csv",
        check=study.check("judge_claims"),
    output: report(RESULTS / "claims.csv", category="Tables"), RESULTS / "criteria.csv"
    log: **study.logs("judge_claims")
    params: command=study.command("judge_claims")
    resources: **study.resources("judge_claims")
    shell: STEP


if study.observed:

    rule compare_observations:
        """Compares the observed counts with the simulations."""
        input:
            observations=study.observations,
            batches=study.batches(study.observed),
            check=study.check("compare_observations"),
        output:
            report(RESULTS / "comparison.csv", category="Tables"),
            report(RESULTS / "figures/observations.png", category="Figures"),
            RESULTS / f"figures/observations.{VECTOR}",
        log: **study.logs("compare_observations")
        params: command=study.command("compare_observations")
        resources: **study.resources("compare_observations")
        shell: STEP
