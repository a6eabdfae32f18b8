"""Reads what a model says about itself from the notes of its SBML, for display."""

import html
import re
import textwrap

_MAX_CHARACTERS = 900  # Notes can fill pages, and only their start is wanted.
_BLOCK_TAG = re.compile(r"</?(?:\w+:)?(?:p|div|br|li|h\d|td|th|tr)\b[^>]*>")
_NOT_TEXT = re.compile(r"<(head|style|script)\b.*?</\1>|<[^>]*>", re.DOTALL)


def model_notes(sbml: str) -> str:
    """Returns the start of the model's notes as plain text, which is empty if it has none."""
    import libsbml

    document = libsbml.readSBMLFromString(sbml)
    notes = document.getModel().getNotesString() or document.getNotesString()
    text = " ".join(html.unescape(_NOT_TEXT.sub("", _BLOCK_TAG.sub(" ", notes))).split())
    return textwrap.shorten(text, _MAX_CHARACTERS, placeholder=" …")
