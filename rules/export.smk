# The model in the formats that other tools read.


rule convert_model:
    """Writes the validated model as SBML, with its description."""
    input: model=study.model, check=study.check("convert_model")
    output: RESULTS / "model/model.yaml", RESULTS / "model/model.xml"
    log: **study.logs("convert_model")
    params: command=study.command("convert_model")
    resources: **study.resources("convert_model")
    shell: STEP


rule export_models:
    """Exports each condition as one cell, as a filament in plain SBML, and as a COMBINE archive."""
    input: model=study.model, check=study.check("export_models")
    output: study.exported()
    log: **study.logs("export_models")
    params: command=study.command("export_models")
    resources: **study.resources("export_models")
    shell: STEP
