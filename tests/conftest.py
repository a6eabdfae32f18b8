import gc
import os
import tempfile
from pathlib import Path

import hypothesis
import pytest

import heterocyst as hc

hypothesis.settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=150)
hypothesis.settings.load_profile("seeded")


def pytest_configure(config):
    """Compiled code goes to a cache of this test run, which its workers and subprocesses inherit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would take time from the other workers
    gc.set_threshold(50_000)  # as the command does; scanning the many imported objects takes long
    if not hasattr(config, "workerinput") and "HETEROCYST_CACHE" not in os.environ:
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["HETEROCYST_CACHE"] = str(Path(folder.name) / "cache")


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that the workers end together."""
    slowest = {f"test_{name}" for name in ("shards", "docs", "workflow", "expected_statistics", "faults", "generated")}
    items.sort(key=lambda item: item.path.stem not in slowest)


@pytest.fixture(scope="session")
def wild_type():
    return hc.load_model()


@pytest.fixture(scope="session")
def model_2022():
    return hc.load_model(Path(__file__).parent.parent / "models" / "casanova_ferrer_2022.yaml")


@pytest.fixture(params=["roadrunner", "vector"])
def engine(request):
    return request.param
