"""Each function that reads counts names all the options of the reader, with the same types and defaults."""

import inspect

import pytest

import heterocyst as hc
from heterocyst.observations.options import Options


@pytest.mark.parametrize("function", ["compare", "contrast", "explain"])
def test_the_options_are_those_of_observed(function):
    own, usual = (inspect.signature(getattr(hc, name)).parameters for name in (function, "observed"))
    assert [own[name] for name in Options.model_fields] == [usual[name] for name in Options.model_fields]
