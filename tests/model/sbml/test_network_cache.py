"""A cached network is the one that the file gives."""

from unittest import mock

import pytest

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.model.fingerprint import fingerprint
from heterocyst.model.sbml import translation
from heterocyst.model.sbml.network_cache import cached_network
from support import write


def test_a_second_reading_needs_no_translation():
    path = DEFAULT_MODEL.with_suffix(".ant")
    direct, first = translation.read_network(path, "heterocyst"), cached_network(path, "heterocyst")
    with mock.patch.object(translation, "read_network", side_effect=AssertionError):
        second = cached_network(path, "heterocyst")
    assert direct == first == second and fingerprint(direct) == fingerprint(second)


def test_the_text_the_name_and_the_flag_all_count(tmp_path):
    for name, value, flag in ("a", 1, None), ("a", 2, None), ("b", 2, None), ("b", 2, "k"):
        path = write(tmp_path / f"{name}.ant", f"X = 0; X' = r; k = {value}; r = 2 * k")
        assert cached_network(path, flag) == translation.read_network(path, flag)


def test_a_formula_may_be_as_deep_as_the_limit(tmp_path):
    def nested(depth):
        return write(tmp_path / "model.ant", f"X = 0; X' = {'sin(' * depth}X{')' * depth}")

    network = cached_network(nested(limits.FORMULA_DEPTH - 1))
    assert network.drifts["X"].depth == limits.FORMULA_DEPTH - 1
    with pytest.raises(HeterocystError, match="limit"):
        cached_network(nested(limits.FORMULA_DEPTH + 1))
