"""Defines the base class of all settings, and turns pydantic's errors into plain messages."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self, get_args

import pydantic
from pydantic import BeforeValidator, Field

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.yamlfile import Document


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _whole(value: Any) -> Any:
    """Lets `1e3` count as a whole number."""
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            return value
    return _not_boolean(value)


Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1, lt=2**63), BeforeValidator(_whole)]


class Schema(pydantic.BaseModel):
    """A section of a YAML file. It is immutable, and refuses unknown keys."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _a_section_may_be_empty(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        sections = {key for key, field in cls.model_fields.items() if isinstance(field.default, dict | tuple | Schema)}
        return {key: value for key, value in data.items() if value is not None or key not in sections}

    @classmethod
    def parse(cls, document: Document) -> Self:
        """Returns the settings in a document, or raises one error that lists every problem with its line."""
        try:
            return cls.model_validate(document.data)
        except pydantic.ValidationError as error:
            problems = [f"{document.place(*found['loc'])}: {_cause(cls, found)}" for found in error.errors()]
            raise HeterocystError(*problems) from None


def _cause(schema: type[Schema], found: Mapping[str, Any]) -> str:
    """Returns the cause and the remedy of one of pydantic's errors."""
    if found["type"] == "extra_forbidden":
        *parents, key = found["loc"]
        for parent in parents:
            if parent in schema.model_fields:
                schema = next(schemas_in(schema.model_fields[parent].annotation), schema)
        return f"unknown key {key!r}. {suggest(str(key), schema.model_fields)}"
    if found["type"] == "missing":
        return "this key is required. Add it."
    if found["input"] is None:
        return "the value is missing. Give one, or remove the key."
    if found["type"] in ("model_type", "dict_type"):
        return f"should be settings of the form 'key: value', not {found['input']!r:.60}."
    message = found["msg"].removeprefix("Input ").removeprefix("Value error, ").split(", unable to")[0]
    return f"{message}." if isinstance(found["input"], dict) else f"{message}, not {found['input']!r:.60}."


def schemas_in(annotation: Any) -> Iterator[type[Schema]]:
    """Yields the Schema classes that a type annotation mentions."""
    if isinstance(annotation, type) and issubclass(annotation, Schema):
        yield annotation
    for argument in get_args(annotation):
        yield from schemas_in(argument)
