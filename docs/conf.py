"""Sphinx's settings. `make docs` builds the site, and fails on any warning, such as a broken link."""

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer

project = "heterocyst"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_use_ivar = True

html_theme = "furo"
html_title = project
html_show_copyright = False
html_math_renderer = "mathml"  # Browsers show it by themselves, whereas MathJax would need a network.


def write_mathml(translator, node):
    latex = node.astext().replace("{aligned}", "{split}")  # GitHub knows the first, and latex2mathml the second.
    if isinstance(node, nodes.math_block):
        translator.body.append(f'<div style="padding: 0.5em 0">{convert(latex, display="block")}</div>')
    else:
        translator.body.append(convert(latex))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    for language in ("antimony", "csv", "snakemake"):  # Pygments has no lexer for them
        app.add_lexer(language, TextLexer)
