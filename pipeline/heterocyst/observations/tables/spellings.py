"""Gives each label one spelling within its column, so that a slip of the keyboard divides no group or filament."""

import collections
from dataclasses import replace

from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing.labels import normalise_label
from heterocyst.observations.tables.table import Column, Table


def with_one_spelling(table: Table, messages: Messages) -> Table:
    labels = table.with_role("condition", "group", "replicate")
    return replace(table, columns=tuple(_respelt(c, messages) if c in labels else c for c in table.columns))


def _respelt(column: Column, messages: Messages) -> Column:
    spellings = collections.defaultdict(list)
    for text in column.texts:
        spellings[normalise_label(text)].append(text)
    if len(spellings) == len(column.texts):
        return column
    changes, rows = {}, column.count(str)
    for texts in spellings.values():
        # The commonest spelling is kept, unless it has a stray full stop or tag.
        kept = max(texts, key=lambda text: (not text.endswith((".", ">", ";")), rows[text]))
        for text in (text for text in texts if text != kept):
            changes[text] = kept
            if text.casefold() == kept.casefold():  # case can matter: patS is a gene, and PatS its peptide
                messages.warnings.append(
                    f"{text!r} is taken as {kept!r}; spell them alike, or rename one if they differ"
                )
            else:
                messages.notes.append(f"{text!r} is taken as {kept!r}")
    return column.with_texts(changes)
