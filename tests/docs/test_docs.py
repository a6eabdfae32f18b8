"""What the docs tell people to type works. test_long_commands.py runs what takes too long for this."""

import re
import shlex
import sys
import tomllib

import pandas as pd
import pytest
import typer
import yaml

import heterocyst as hc
from heterocyst.cli import app
from heterocyst.cli.studies import check, init
from heterocyst.common.schema import schemas_in
from heterocyst.config.config import Config
from heterocyst.model.description.schema import Description
from heterocyst.model.protocol.steps import parse_steps
from heterocyst.observations.options import Options
from manual import LONG, PAGES, commands_in, enter, snippets
from support import ROOT, long_except, make_model, run, write


def test_the_tutorial_leads_to_a_pattern_and_a_figure(tmp_path):
    folder = tmp_path
    for language, name, text in snippets(ROOT / "docs" / "tutorial.md"):
        if language == "sh":
            folder = ROOT / run("bash", "-ec", f"{text}\npwd", cwd=folder).stdout.splitlines()[-1]
        else:
            (folder / name).write_text(text)
    final = pd.read_csv(folder / "results" / "statistics.csv").query("time_h == 48")
    final = final.pivot(index="condition", columns="quantity", values="value")
    assert 3 < final.loc["normal", "interval_mean"] < final.loc["far_reaching", "interval_mean"]
    assert final.loc["normal", "interval_variance"] < final.loc["normal", "interval_mean"] ** 2 / 4
    assert (folder / "results" / "figures" / "fig2_filament.png").exists()


SMALL_STUDY = """
model: models/munoz_garcia_2016.yaml
replicates: 2
cells: 60
hours: 24
every: 12
engine: vector
conditions: {wild_type: {}, patS: {a_p: 0}}
figures: figures.yaml
figure_style: {dpi: 40}
"""
# For the description in experiments.md
NETWORK = """
species N = 1, Delta = 1; N' = 0; Delta' = 0; L = 1; Delta_beside = 0; vigour = 1; heterocyst = 0
openness := N; uptake := 0.05 * vigour; readiness := 0.01 * L; stress := 0.01 * Delta_beside
"""


@pytest.fixture
def study(tmp_path):
    """With the files and folders that the pages take a reader to have."""
    init(tmp_path)
    write(tmp_path / "config.yaml", SMALL_STUDY)
    write(tmp_path / "figures.yaml", "figures: {fig3_histograms: {kind: histograms}}")
    counts = pd.DataFrame({"strain": "wild_type", "time": [12, 24] * 3, "interval": [8, 9, 12, 10, 7, 13]})
    for name in ("counts", "later_counts"):
        counts.to_excel(tmp_path / f"{name}.xlsx", index=False)
    counts.assign(strain="WT").to_csv(tmp_path / "other_lab.csv", index=False)
    counts[["interval"]].to_csv(tmp_path / "today.csv", index=False)
    for number, (batch, model) in enumerate((("a", "first"), ("b", "second"))):
        hc.simulate(replicates=1, first_replicate=number, cells=9, hours=1, out=tmp_path / batch)
        (tmp_path / model).mkdir()
        write(tmp_path / model / "left_out.csv", f"time_h,counts,distance,score\n12,x,1,{number}\n24,y,1,2")
    return tmp_path


FOLLOWED = [page for page in PAGES if page.stem != "tutorial"]
QUICK = [page for page in FOLLOWED if page.stem not in ("inference", "workflow", "fitting")]  # which run whole studies


@pytest.mark.parametrize("page", long_except(FOLLOWED, *QUICK), ids=lambda page: page.name)
def test_each_page_can_be_followed_in_a_small_study(page, study, monkeypatch):
    monkeypatch.chdir(study)
    for language, name, text in snippets(page):
        if language == "sh":
            for command in commands_in(text):
                if not LONG.search(command):
                    enter(command, study)
        elif name == "Snakefile":  # of another workflow, which uses this study
            (other := study / "other").mkdir()
            (other / "study").symlink_to(study)
            write(other / name, text)
            enter("snakemake --cores all final.csv", other)
        elif name:
            write(study / name, text)
        elif language == "yaml" and isinstance(steps := yaml.safe_load(text), list):
            assert len(parse_steps(steps, lambda *_: page.name)) == len(steps)
        elif language == "yaml" and yaml.safe_load(text).keys() <= Config.model_fields.keys():
            config = yaml.safe_load(SMALL_STUDY + text)
            config.get("fit", {}).update(generations=1, replicates=1)
            check(write(study / "config.yaml", yaml.safe_dump(config)))
            assert len(hc.compare(config["observations"], strains())) > 3
        elif language == "yaml":
            assert len(hc.simulate(make_model(study, NETWORK, text), replicates=1, hours=24).lineage(0)) > 150
        else:
            assert language in ("python", "text")
    for final in study.glob("**/final.csv"):
        assert set(pd.read_csv(final)["time_h"]) == {24}


def strains():
    return dict.fromkeys(["wild_type", "patS"], hc.simulate(replicates=2, hours=24))


def test_the_python_examples_run(tmp_path):
    script = "\n".join(text for page in PAGES for language, _, text in snippets(page) if language == "python")
    run(sys.executable, "-c", script, cwd=tmp_path)
    assert list(tmp_path.glob("*.png"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_lead_somewhere(page):
    commands = typer.main.get_command(app).commands
    for line in (line for language, _, text in snippets(page) if language == "sh" for line in commands_in(text)):
        program, *words = shlex.split(re.split(" && | > ", line)[0], comments=True)
        if program == "heterocyst" and "--help" not in words:
            commands[words[0]].make_context(words[0], words[1:])
        elif program == "make":
            run("make", "--dry-run", *words, cwd=ROOT)
        for word in words:
            assert not word.startswith(("configs/", "benchmarks/", "profiles/")) or (ROOT / word).exists()
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


# Where the keys of each section belong
SECTIONS = {"figure_style": "workflow", "observations": "observations fitting inference", "fit": "fitting"}


def keys_in(schema):
    return {*schema.model_fields}.union(
        *(keys_in(inner) for field in schema.model_fields.values() for inner in schemas_in(field.annotation))
    )


def undocumented(pages):
    """A name counts only as code, and on a page about its command or section. `pages` are texts, by name."""
    code = {
        name: [
            line
            for found in re.findall(r"```\w*(.*?)```|`([^`]+)`", text, re.DOTALL)
            for line in commands_in("".join(found))
        ]
        for name, text in pages.items()
    }

    def shows(pattern, names):
        return any(re.search(rf"(?:{pattern})(?![\w-])", line) for name in names for line in code[name])

    for name, command in typer.main.get_command(app).commands.items():
        if not (about := [page for page in pages if shows(f"heterocyst {name}", [page])]):
            yield name
        for flags in ([*option.opts, *option.secondary_opts] for option in command.params if about):
            if flags[0].startswith("--") and not shows(rf"(^|heterocyst {name} .*|^--.* )({'|'.join(flags)})", about):
                yield f"{name} {flags[0]}"
    first_column = "".join(re.findall(r"^\|([^|]*)", pages["workflow"].split("\n## Config")[1].split("\n## ")[0], re.M))
    yield from (key for key in Config.model_fields if f"`{key}`" not in first_column)
    sections = [
        (section, schema, SECTIONS.get(section, "inference"))
        for section, field in Config.model_fields.items()
        for schema in schemas_in(field.annotation)
    ]
    for section, schema, names in [*sections, ("description", Description, "models experiments")]:
        for key in sorted(keys_in(schema)):
            as_flag = f"|^--{key.replace('_', '-')}" * (key in Options.model_fields)
            if not shows(rf"^{key}$|\b{key}:{as_flag}", names.split()):
                yield f"{section}: {key}"


TEXTS = {page.stem: page.read_text() for page in PAGES}


def test_every_command_and_config_key_is_documented():
    assert [*undocumented(TEXTS)] == []


@pytest.mark.parametrize(
    ("old", "new", "missing"),
    [
        ("heterocyst cell", "heterocyst cells", "cell"),
        ("`--keep`", "--keep", "simulate --keep"),
        ("| `every` |", "| every | `every`", "every"),
        ("restraint", "restraints", "fit: restraint"),
        ("end_leak", "leak", "description: end_leak"),
    ],
)
def test_an_undocumented_name_is_noticed(old, new, missing):
    assert missing in undocumented({name: text.replace(old, new) for name, text in TEXTS.items()})


def test_the_conda_environment_takes_everything_from_pyproject():
    python, pip, through_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert python == project["requires-python"].replace(">=", "python=") and pip == "pip"
    assert through_pip == {"pip": ["-c constraints.txt", "-e .[tellurium]"]}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == project["version"]
