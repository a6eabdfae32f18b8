"""Holds the Jinja templates of the exported XML files, and renders them."""

from pathlib import Path
from typing import Any

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["real"] = lambda number: repr(number).replace("inf", "INF").replace("nan", "NaN")


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)
