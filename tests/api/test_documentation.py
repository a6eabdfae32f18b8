"""`help()` is enough to use the Python interface: each argument is explained, and each example runs."""

import doctest
import inspect
import re

import pytest

import heterocyst as hc
from support import ROOT

REFERENCE = (ROOT / "docs" / "reference" / "python.md").read_text()
PUBLIC = {name: getattr(hc, name) for name in hc.__all__} | {
    f"{owner}.{member}": getattr(getattr(hc, owner), member)
    for owner, members in re.findall(r"autoclass:: (\w+)\(\)\n +:members: (.*)", REFERENCE)
    for member in members.split(", ")
}
FUNCTIONS = [name for name, public in PUBLIC.items() if inspect.isfunction(public)]
WITH_EXAMPLES = [name for name, public in PUBLIC.items() if name in FUNCTIONS or ">>>" in (public.__doc__ or "")]
# Its keywords are the names of a model's parameters.
OPEN_KEYWORDS = {"Model.with_parameters"}
POSTERIORS = {}


def infer_once(**arguments):
    """Several examples start from the same posterior, which takes seconds to estimate."""
    if (key := repr(arguments)) not in POSTERIORS:
        POSTERIORS[key] = PUBLIC["infer"](**arguments)
    return POSTERIORS[key]


@pytest.mark.parametrize("name", hc.__all__)
def test_a_public_name_is_in_the_manual(name):
    assert PUBLIC[name].__doc__ and re.search(rf"auto\w+:: {name}\b", REFERENCE)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_named_typed_and_explained(name):
    signature = inspect.signature(PUBLIC[name])
    arguments = [argument for argument in signature.parameters.values() if argument.name != "self"]
    section = re.search(r"^Args:\n((?: +.*\n|\n)+)", inspect.getdoc(PUBLIC[name]) + "\n", re.MULTILINE)
    explained = re.findall(r"^ {4}\**(\w+): \S", section[1], re.MULTILINE) if section else []
    assert sorted(explained) == sorted(argument.name for argument in arguments)
    assert signature.return_annotation is not signature.empty
    for argument in arguments:
        assert argument.annotation is not argument.empty
        assert argument.kind is not argument.VAR_KEYWORD or name in OPEN_KEYWORDS


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(hc, "infer", infer_once)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {"hc": hc}, name, None, None)
    assert not any(doctest.SKIP in each.options for each in example.examples)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert result.attempted and not result.failed
