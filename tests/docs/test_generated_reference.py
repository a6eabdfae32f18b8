"""The reference of commands and keys is what the source says today, and the source leaves nothing out."""

import importlib.util

import pytest
import typer

from heterocyst.common.schema import Schema
from heterocyst.config.config import Config
from heterocyst.model.description.schema import Description
from support import ROOT


@pytest.fixture(scope="module")
def generator():
    spec = importlib.util.spec_from_file_location("generate_reference", ROOT / "docs" / "generate_reference.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def test_the_committed_pages_are_current(generator):
    for path, text in generator.pages().items():
        assert path.read_text() == text, f"Run `make docs` and commit {path.name}."


@pytest.mark.parametrize(("schema", "page"), [(Config, "config.md"), (Description, "description.md")])
def test_each_key_has_a_row(schema, page):
    text = (ROOT / "docs" / "reference" / page).read_text()
    assert [key for key in schema.model_fields if f"\n| `{key}` |" not in text] == []


class Section(Schema):
    """A section."""

    explained: int = 1
    """A number."""
    forgotten: int = 2


class Outer(Schema):
    """A file."""

    section: Section
    """Its only section."""


def test_an_undocumented_key_is_noticed(generator):
    with pytest.raises(ValueError, match=r"Section\.forgotten has no documentation"):
        list(generator.keys(Outer, "A file"))


def test_an_undocumented_option_is_noticed(generator, monkeypatch):
    app = typer.Typer(add_completion=False)
    app.callback()(lambda: None)

    @app.command()
    def count(cells: int = 1):
        """Counts."""

    monkeypatch.setattr(generator, "app", app)
    with pytest.raises(ValueError, match="count --cells has no documentation"):
        list(generator.commands())
