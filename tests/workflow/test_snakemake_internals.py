"""Our Snakefile replaces no part of Snakemake, and a version that lacks a part which we need is refused clearly."""

from types import SimpleNamespace

import pytest

import heterocyst as hc
from forked import dry_run
from heterocyst.api.studies import create_study
from heterocyst.workflow.snakemake_internals import Invocation, force_stale_jobs
from support import make_model, write

NOTHING_IS_REPLACED = """
include: "Snakefile"

def targets(_):
    for each in workflow, workflow.dag:
        assert not [name for name in vars(each) if callable(getattr(type(each), name, None))]
    return RESULTS / "statistics.csv"

rule mine:
    input: targets
"""


def test_our_snakefile_replaces_no_method_of_snakemake(tmp_path):
    create_study(tmp_path)
    make_model(tmp_path, "X = 1; X' = 0", "")
    write(tmp_path / "config.yaml", "model: model.yaml\nreplicates: 1\nconditions: {plain: {}}")
    write(tmp_path / "mine.smk", NOTHING_IS_REPLACED)
    assert "rule simulate_batch" in dry_run(tmp_path, "mine", "--snakefile", "mine.smk")


@pytest.mark.parametrize("use", [Invocation, lambda workflow: force_stale_jobs(workflow, bool, {})])
def test_a_missing_part_is_named_with_a_version_to_install(use):
    with pytest.raises(hc.HeterocystError, match=r"cannot work with Snakemake .* has no `.*pip install"):
        use(SimpleNamespace())
