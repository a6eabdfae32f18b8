"""The model of `random_commitment`, in a folder of its own for each test file."""

import pytest
from random_commitment import FATE, NETWORK

from support import make_model


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("inference")


@pytest.fixture(scope="module")
def model(folder):
    return make_model(folder, NETWORK, FATE)
