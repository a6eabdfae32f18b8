# Fits, posteriors and model choice. Ask for them by name, as in: snakemake --cores all fit_parameters


if study.config.fit:

    rule fit_without:
        """Fits without one fold of the counts and predicts that fold, for cross-validation."""
        input: model=study.model, observations=study.observations, check=study.check("fit_without")
        output: RESULTS / "shares/fit/without_{fold}/predicted.npz"
        wildcard_constraints: fold=r"\d+"
        log: **study.logs("fit_without/{fold}")
        params: command=study.command("fit_without")
        resources: **study.resources("fit_without")
        threads: 12
        shell: STEP

    rule fit_parameters:
        """Fits the parameters to the counts."""
        input:
            model=study.model,
            observations=study.observations,
            predictions=study.folds,
            check=study.check("fit_parameters"),
        output: study.fitted()
        log: **study.logs("fit_parameters")
        params: command=study.command("fit_parameters")
        resources: **study.resources("fit_parameters")
        threads: 12
        shell: STEP


if study.config.infer:

    rule predict_share:
        """Simulates one shard of the draws from the posterior."""
        input:
            model=study.model,
            observations=study.observations,
            prior=study.shards("infer", "posterior"),
            check=study.check("predict_share"),
        output: RESULTS / "shares/predictions/{share}-of-{shares}.npz"
        wildcard_constraints: share=r"\d+", shares=r"\d+"
        log: **study.logs("predict_share/{share}-of-{shares}")
        params: command=study.command("predict_share")
        resources: **study.resources("predict_share")
        shell: STEP

    rule infer_posterior:
        """Estimates the posterior from the simulations at draws from the prior."""
        input:
            model=study.model,
            observations=study.observations,
            shares=study.shards("infer", "posterior"),
            predictions=study.predictions(),
            check=study.check("infer_posterior"),
        output: study.posterior()
        log: **study.logs("infer_posterior")
        params: command=study.command("infer_posterior")
        resources: **study.resources("infer_posterior")
        shell: STEP


if study.rivals:

    rule choose_model:
        """Ranks this model and its rivals by how well they predict counts that were left out."""
        input: predictions=[RESULTS / "posterior/left_out.csv", *study.rivals], check=study.check("choose_model")
        output: RESULTS / "posterior/choice.csv"
        log: **study.logs("choose_model")
        params: command=study.command("choose_model")
        resources: **study.resources("choose_model")
        shell: STEP
