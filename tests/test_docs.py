"""What the docs tell people to type works."""

import re
import shlex
import sys
import tomllib

import pandas as pd
import pytest
import typer
import yaml

from heterocyst.cli import app
from heterocyst.cli.studies import init
from heterocyst.config.config import Config
from support import ROOT, cli, run, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """The language, the file name if the line before gives one, and the text of each block of code."""
    found = re.findall(r"(?:`([\w./]+)`:\n\n)?```(\w+)\n(.*?)```", page.read_text(), re.DOTALL)
    return [(language, name, text) for name, language, text in found]


def test_the_tutorial_leads_to_a_pattern_and_a_figure(tmp_path):
    folder = tmp_path
    for language, name, text in blocks(ROOT / "docs" / "tutorial.md"):
        if language == "sh":
            folder = ROOT / run("bash", "-ec", f"{text}\npwd", cwd=folder).stdout.splitlines()[-1]
        else:
            (folder / name).write_text(text)
    final = pd.read_csv(folder / "results" / "statistics.csv").query("time_h == 48")
    final = final.pivot(index="condition", columns="quantity", values="value")
    assert 3 < final.loc["normal", "interval_mean"] < final.loc["far_reaching", "interval_mean"]
    assert final.loc["normal", "interval_variance"] < final.loc["normal", "interval_mean"] ** 2 / 4
    assert (folder / "results" / "figures" / "fig2_filament.png").exists()


# These install, take minutes, never end, or need a cluster or other people's data. Their options are still parsed.
NOT_RUN = re.compile(
    r"^(make|pip|python benchmarks)|heterocyst (init|explore)|slurm|storage|--configfile|configs/|_20\d\d"
)
SMALL_STUDY = """
model: models/munoz_garcia_2016.yaml
replicates: 2
cells: 60
hours: 24
every: 12
engine: vector
conditions: {wild_type: {}}
figures: figures.yaml
figure_style: {dpi: 40}
observations: [counts.xlsx]
fit: {parameters: {a_n: [6000, 24000]}, generations: 1, replicates: 1}
"""


@pytest.mark.parametrize("page", [page for page in PAGES if page.stem != "tutorial"], ids=lambda page: page.name)
def test_the_commands_run_in_a_small_study(page, tmp_path):
    init(tmp_path)
    write(tmp_path / "config.yaml", SMALL_STUDY)
    write(tmp_path / "figures.yaml", "figures: {fig3_histograms: {kind: histograms}}")
    pd.DataFrame({"time": [12, 24] * 3, "interval": [8, 9, 12, 10, 7, 13]}).to_excel(
        tmp_path / "counts.xlsx", index=False
    )
    for language, name, text in blocks(page):
        if language == "yaml" and name:
            write(tmp_path / name, text)
        elif language == "yaml":
            assert yaml.safe_load(text)
        for line in text.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if not NOT_RUN.search(line):
                run("bash", "-ec", line, cwd=tmp_path)


def test_the_python_examples_run(tmp_path):
    script = "\n".join(text for page in PAGES for language, _, text in blocks(page) if language == "python")
    run(sys.executable, "-c", script, cwd=tmp_path)
    assert list(tmp_path.glob("*.png"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_lead_somewhere(page):
    commands = typer.main.get_command(app).commands
    for language, _, text in blocks(page):
        for line in re.findall(
            r"^heterocyst (.*)", text.replace("\\\n", " ") if language == "sh" else "", re.MULTILINE
        ):
            name, *arguments = shlex.split(re.split(" && | > ", line)[0], comments=True)
            if arguments != ["--help"]:
                commands[name].make_context(name, arguments)
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_every_command_and_config_key_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    for command in re.findall(r"^  (\w+)  ", cli("--help").stdout, re.MULTILINE):
        assert f"heterocyst {command}" in text
    assert [key for key in Config.model_fields if f"`{key}`" not in (ROOT / "docs" / "workflow.md").read_text()] == []


def test_the_conda_environment_takes_everything_from_pyproject():
    python, pip, through_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert python == project["requires-python"].replace(">=", "python=") and pip == "pip"
    assert through_pip == {"pip": ["-c constraints.txt", "-e .[tellurium]"]}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == project["version"]
