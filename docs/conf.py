"""Sphinx's settings. `make docs` builds the site, and fails on any warning, such as a broken link."""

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


def setup(app):
    from pygments.lexers import TextLexer

    for language in ("antimony", "csv", "snakemake"):  # Pygments has no lexer for them
        app.add_lexer(language, TextLexer)
