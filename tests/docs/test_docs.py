"""What the manual tells people to type works. test_long_commands.py runs what takes too long for this."""

import contextlib
import io
import re
import shlex
import tomllib

import pytest
import typer
import yaml

from heterocyst.cli import app
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.config.claims import Claims
from heterocyst.config.config import Config
from heterocyst.config.figures import Figures
from heterocyst.model.description.schema import Description
from heterocyst.model.loading import read_model
from heterocyst.model.protocol.steps import parse_steps
from manual import PAGES, all_commands, blocks, commands_in, enter, name_of
from support import ROOT, cli

SLOWEST = {"biologist", "figures", "modeller", "posterior", "scans", "workflow"}  # each takes over ten seconds
FOLLOWED = [
    pytest.param(page, marks=[pytest.mark.long] if page.stem in SLOWEST else [])
    for page in PAGES
    if any(block.language in ("sh", "python") for block in blocks(page))
]


def outline(text):
    """Without the numbers, patterns and alignment, which may differ between processors."""
    return re.sub(r"[-+]?\d[\d.]*(e[-+]\d+)?|[HV|]{5,}|\s", "", text)


@pytest.mark.parametrize("page", FOLLOWED, ids=name_of)
def test_a_page_can_be_followed_in_a_new_study(page, tmp_path, monkeypatch):
    cli("init", tmp_path)
    monkeypatch.chdir(tmp_path)
    namespace, printed = {"__name__": "__main__"}, None
    for language, file_name, text in blocks(page):
        if file_name:
            (tmp_path / file_name).parent.mkdir(exist_ok=True)
            (tmp_path / file_name).write_text(text)
        elif language == "text" and printed:
            assert outline(text.splitlines()[0].split("...")[0]) in outline(printed), printed
        printed = None
        if language == "sh":
            printed = "".join(enter(command, tmp_path) for command in commands_in(text))
        elif language == "python" and not file_name:
            with contextlib.redirect_stdout(output := io.StringIO()):
                exec(text, namespace)
            printed = output.getvalue()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_fragments_of_yaml_are_valid(page):
    for language, file_name, text in blocks(page):
        if language != "yaml" or file_name:
            continue
        fragment = yaml.safe_load(text)
        if isinstance(fragment, list):
            treatments = read_model(DEFAULT_MODEL).treatments
            assert len(parse_steps(fragment, lambda *_: page.name, treatments)) == len(fragment)
            continue
        schemas = [Config, Description, Figures, Claims]
        schema = next(schema for schema in schemas if fragment.keys() <= schema.model_fields.keys())
        required = {Config: {"model": "model.yaml"}, Description: {"network": "model.ant"}}
        schema.model_validate(required.get(schema, {}) | fragment)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_exist_and_take_the_options_shown(page):
    commands = typer.main.get_command(app).commands
    targets = re.search(r"\.PHONY: (.*)", (ROOT / "Makefile").read_text())[1].split()
    for line in filter(str.strip, all_commands(page)):
        program, *words = shlex.split(re.split(r" (?:&&|>|\|) ", line)[0], comments=True)
        if program == "heterocyst" and words[0] not in ("--help", "step"):  # a step parses its own options
            flags = {flag for option in commands[words[0]].params for flag in option.opts + option.secondary_opts}
            assert {word.split("=")[0] for word in words if word.startswith("--")} <= flags | {"--help"}, line
        elif program == "make":
            assert all(word in targets or "=" in word for word in words), line
        for word in words:
            assert not word.startswith(("configs/", "benchmarks/", "profiles/")) or (ROOT / word).exists()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_named_source_files_exist(page):
    """`make docs` also checks the links' headings, but does not see the README."""
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for name in re.findall(r"`([\w/]+/\w+\.py)`", text):
        assert (ROOT / name).exists() or (ROOT / "pipeline" / "heterocyst" / name).exists(), name


def test_pages_that_other_files_name_exist():
    folders = [ROOT / name for name in ("pipeline", "tests", "benchmarks", "models", "configs", "paper", "profiles")]
    files = [ROOT / "Snakefile", ROOT / "config.yaml", ROOT / "pyproject.toml"]
    files += [
        path for folder in folders for kind in ("py", "yaml", "md", "jinja") for path in folder.rglob(f"*.{kind}")
    ]
    named = [
        (path, page)
        for path in files
        if "data" not in path.relative_to(ROOT).parts and "egg-info" not in str(path)
        for page in re.findall(r"docs/[\w/-]+\.md", path.read_text())
    ]
    assert named and [(path, page) for path, page in named if not (ROOT / page).exists()] == []


def test_the_conda_environment_takes_everything_from_pyproject():
    python, pip, through_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert python == project["requires-python"].replace(">=", "python=") and pip == "pip"
    assert through_pip == {"pip": ["-c constraints.txt", "-e .[tellurium]"]}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == project["version"]
