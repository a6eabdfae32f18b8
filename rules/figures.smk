# The figures and movies that the figures file lists, and the report.


rule draw_figure:
    """Draws one figure, as PNG and in a vector format."""
    input:
        batches=lambda w: study.batches(study.figure(w.figure).conditions),
        tables=lambda w: study.paths(*study.figure(w.figure).tables),
        model=lambda w: study.model if study.figure(w.figure).shows_model else [],
        published=lambda w: study.published if study.figure(w.figure).kind == "series" else [],
        check=study.check("draw_figure"),
    output:
        report(RESULTS / "figures/{figure}.png", category="Figures"),
        RESULTS / f"figures/{{figure}}.{VECTOR}",
    wildcard_constraints: figure=study.any_of(study.figures)
    log: **study.logs("draw_figure/{figure}")
    params: command=study.command("draw_figure")
    resources: **study.resources("draw_figure")
    shell: STEP


rule record_movie:
    """Records a movie of one filament."""
    input: batches=lambda w: study.batches(study.figure(w.figure).conditions), check=study.check("record_movie")
    output: RESULTS / "movies/{figure}.mp4"
    wildcard_constraints: figure=study.any_of(study.movies)
    log: **study.logs("record_movie/{figure}")
    params: command=study.command("record_movie")
    resources: **study.resources("record_movie")
    shell: STEP


rule write_report:
    """Collects the verdicts, figures and settings in one HTML file."""
    input:
        model=study.model,
        batches=study.batches(),
        tables=study.tables(),
        figures=study.report_figures(),
        check=study.check("write_report"),
    output: RESULTS / "report.html"
    log: **study.logs("write_report")
    params: command=study.command("write_report")
    resources: **study.resources("write_report")
    shell: STEP
