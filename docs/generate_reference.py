"""Writes the reference pages for commands and YAML keys from the source. `make docs` runs it.

The pages are committed, so that they can be read without building the site. A test fails if they are out of date.
"""

import ast
import inspect
import itertools
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
import yaml
from pydantic.fields import FieldInfo

from heterocyst.cli import app
from heterocyst.common.schema import Schema, schemas_in
from heterocyst.config.claims import Claims
from heterocyst.config.config import Config
from heterocyst.config.figures import Figures
from heterocyst.model.description.schema import Description, Value
from heterocyst.model.protocol.steps import WrittenStep

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- docs/generate_reference.py writes this page. To change it, edit the source and run `make docs`. -->"
KINDS = {bool: "true or false", int: "whole number", float: "number", str: "text", Path: "path"}
BOUNDS = {"ge": "at least", "gt": "above", "le": "at most"}


def commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Each command also prints its part of this page when it is given `--help`. Data goes to standard output and "
        "messages go to standard error. Bad input gives the exit status 2."
    )
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        context = typer.Context(command, info_name=f"heterocyst {name}")
        yield f"## `heterocyst {name}`"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        yield f"```text\n{' '.join(['heterocyst', name, '[OPTIONS]', *(each.metavar for each in arguments)])}\n```"
        yield required(inspect.cleandoc(command.help or ""), f"the command {name}")
        rows = []
        for parameter in command.params:
            if record := parameter.get_help_record(context):
                required(parameter.help, f"{name} {parameter.opts[0]}")
                rows.append((f"`{parameter.metavar if parameter in arguments else record[0]}`", record[1]))
        if rows:
            yield table(("Argument", "Meaning"), rows)


def keys(schema: type[Schema], title: str, path: str = "", seen: dict | None = None) -> Iterator[str]:
    """A table of the schema's keys, followed by a table for each section within it."""
    seen = {} if seen is None else seen  # the heading under which each schema is described
    seen.setdefault(schema, title)
    yield f"### {title}" if path else f"## {title}"
    yield required(inspect.cleandoc(vars(schema).get("__doc__") or ""), schema.__name__)
    docstrings, rows, sections = attribute_docstrings(schema), [], []
    for name, field in schema.model_fields.items():
        key, meaning = field.alias or name, required(docstrings.get(name), f"{schema.__name__}.{name}")
        for section in schemas_in(field.annotation):
            if section in seen:
                meaning += (
                    f" Its keys are {', '.join(f'`{each}`' for each in section.model_fields)}, as in {seen[section]}."
                )
            else:
                seen[section] = f"`{path}{key}`"
                sections.append((section, seen[section], f"{path}{key}."))
        rows.append(
            (
                f"`{key}`",
                (kind_of(field.annotation) or kind_by_validator(field)) + bounds_of(field),
                default_of(field),
                meaning,
            )
        )
    yield table(("Key", "Value", "Default", "Meaning"), rows)
    for section in sections:
        yield from keys(*section, seen)


def attribute_docstrings(schema: type[Schema]) -> dict[str, str]:
    """The string that follows each field in the source, also for inherited fields."""
    found = {}
    for base in reversed([base for base in schema.__mro__ if issubclass(base, Schema)]):
        definition: Any = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0]
        for statements in itertools.pairwise(definition.body):
            match statements:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[name] = text
    return found


def kind_of(annotation: Any) -> str:
    """A type in words. It is empty where a validator of our own decides, and the docstring explains."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return kind_of(arguments[0])
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(kind_of(each) for each in arguments if each is not NoneType))
    if origin is Literal:
        return ", ".join(f"`{each}`" for each in arguments)
    if origin in (tuple, list):
        return "list"
    if origin is dict or any(schemas_in(annotation)):
        return "mapping"
    return KINDS.get(annotation, "")


def kind_by_validator(field: FieldInfo) -> str:
    is_value = any(
        each in field.metadata or each in get_args(field.annotation) for each in (Value, *get_args(Value)[1:])
    )
    return "name or number" if is_value else "see its meaning"


def bounds_of(field: FieldInfo) -> str:
    bounds = {
        words: getattr(each, key) for each in field.metadata for key, words in BOUNDS.items() if hasattr(each, key)
    }
    if "at least" in bounds:
        bounds.pop("above", None)  # the wider bound of a type that the field narrows
    return "".join(f", {words} {bound:,.10g}" for words, bound in bounds.items())


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default in (None, (), {}) or isinstance(default, Schema):
        return ""
    if isinstance(default, float | Path):
        return f"`{default:g}`" if isinstance(default, float) else f"`{default}`"
    return f"`{yaml.safe_dump(default, default_flow_style=True).splitlines()[0]}`"


def required(text: str | None, subject: str) -> str:
    if not text:
        raise ValueError(f"{subject} has no documentation. Add a docstring or a help text.")
    return text


def table(header: tuple[str, ...], rows: list[Any]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        f"| {' | '.join(' '.join(cell.split()).replace('|', chr(92) + '|') for cell in line)} |" for line in lines
    )


def pages() -> dict[Path, str]:
    parts = {
        "commands.md": commands(),
        "config.md": [
            "# Config keys",
            *keys(Config, "The config file"),
            *keys(Figures, "The figures file"),
            *keys(Claims, "The claims file"),
        ],
        "description.md": [
            "# Description and protocol keys",
            *keys(Description, "The description file"),
            *keys(WrittenStep, "A step of a protocol"),
        ],
    }
    return {FOLDER / name: "\n\n".join([NOTICE, *blocks]) + "\n" for name, blocks in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
