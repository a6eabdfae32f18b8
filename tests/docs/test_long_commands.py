"""The commands of the docs that install, take minutes or need outside data, in a new checkout. About an hour."""

import os
import re
import shutil

import pytest
import yaml

from manual import PAGES, blocks, commands_in, enter
from support import ROOT, outside, run

pytestmark = pytest.mark.long
COMMANDS = [
    command
    for page in PAGES
    for language, _, text in blocks(page)
    for command in commands_in(text)
    if language == "bash" and not command.startswith(("cd ", "source "))
]


def shrink(path):
    config = yaml.safe_load(path.read_text()) | {"replicates": 4}
    config.get("fit", {}).update(generations=1, population=4, replicates=1)
    config.get("infer", {}).update(simulations=256, replicates=1)
    path.write_text(yaml.safe_dump(config, sort_keys=False))


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """With any changes that are not committed yet, and with smaller configs."""
    counts, folder = outside("data", "exphisto.dat"), tmp_path_factory.mktemp("checkout")
    run("git", "clone", ROOT, folder)
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout.splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    shutil.copy(counts, folder)
    for path in [folder / "config.yaml", *(folder / "configs").glob("*.yaml")]:
        shrink(path)
    return folder


@pytest.mark.parametrize("command", dict.fromkeys(COMMANDS))
def test_in_the_order_of_the_pages(command, checkout, tmp_path):
    """The suite itself is only collected, and nothing is sent to a cluster."""
    env = {
        "PATH": f"{checkout / '.venv' / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "HETEROCYST_SHARED": str(outside()),
        "PYTEST_ADDOPTS": "--collect-only -qq",
    }
    command = re.sub("(--profile profiles/slurm)", r"\1 --dry-run", command).replace("/archive", str(tmp_path))
    print(enter(command, checkout, env))
