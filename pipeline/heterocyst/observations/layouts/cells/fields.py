"""Divides the rows into fields of view, and gives each field its group from its frame and its image's name."""

import collections
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heterocyst.observations.groups.grouping import Grouping, GroupKey
from heterocyst.observations.layouts.cells import geometry
from heterocyst.observations.layouts.cells.columns import CellColumns, names_in, split_rows
from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing import image_names, values
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.parsing.image_names import ImageName
from heterocyst.observations.parsing.labels import hours_per_unit, normalise_label
from heterocyst.observations.tables.table import Column, group_numbers, group_rows

_Groups = list[tuple[GroupKey, np.ndarray]]
_SLICES = {"z": "focal planes of one field", "frame": "frames of a movie", "image": "separate fields of one group"}


class Fields:
    """`numbers` gives each row's field. The cells of different fields are never neighbours."""

    def __init__(self, columns: CellColumns, messages: Messages) -> None:
        self._columns, self._messages = columns, messages
        self.numbers, self._frame = columns.field_numbers, columns.frame
        self._images = [names_in(columns.table, column) for column in columns.images]
        self._slice: Column | None = None
        if columns.slice and len(columns.slice.texts) > 1:
            self._split_slices(columns.slice)

    def _split_slices(self, slices: Column) -> None:
        apart = group_numbers([self.numbers, slices.codes], len(self.numbers))
        if apart.max() == self.numbers.max():
            return
        meaning = "image"
        if self._columns.coordinates:
            rows = next(r for r in group_rows([self.numbers], len(apart)) if np.ptp(apart[r]))
            points = np.column_stack([c.take(rows).read(values.number) for c in self._columns.coordinates[:2]])
            meaning = geometry.meaning_of_slices(points, slices.numbers[rows])
        elif self._columns.order and not _has_repeats(self._columns):
            meaning = "z"
        others = " or ".join(f"{role}={slices.name}" for role in _SLICES if role != meaning)
        self._messages.warnings.append(
            f"the values of {slices.name!r} are taken as {_SLICES[meaning]}; confirm it with "
            f"--columns {meaning}={slices.name}, or give {others}"
        )
        if meaning != "z":
            self.numbers, self._slice = apart, slices
        if meaning == "frame" and not (self._frame and len(self._frame.texts) > 1):
            self._frame = slices

    def name(self, row: int) -> str:
        """Names the field of a row for a message, or gives nothing if the table has only one."""
        numbered = [c for c in dict.fromkeys((self._frame, self._slice)) if c and len(c.texts) > 1]
        parts = [names[row] if not names[row].isdigit() else f"image {names[row]}" for names in self._images]
        return ", ".join([*filter(None, parts), *(f"{column.name} {column.text(row)}" for column in numbered)])

    def groups(self, grouping: Grouping) -> Iterator[tuple[GroupKey, np.ndarray]]:
        """Yields the groups, divided further by what the images' names say and by frame."""
        groups = self._by_image_name(list(grouping))
        frame, elapsed = self._frame, self._columns.elapsed
        unit = hours_per_unit(elapsed.header) if elapsed else None
        if elapsed and unit and len(elapsed.texts) > 1 and all(math.isnan(key.hours) for key, _ in groups):
            self._messages.notes.append(f"times come from {elapsed.name!r}, and count from the start of the movie")
            hours = elapsed.read(values.number) * unit
            groups = [
                (replace(key, hours=float(f"{hours[own[0]]:.10g}")), own)
                for key, rows in groups
                for own in split_rows(rows, hours)
            ]
        frame = frame or elapsed
        if frame is None or not any(np.ptp(frame.codes[rows]) for _, rows in groups):
            yield from groups
            return
        self._messages.notes.append(
            f"each frame is a group, since frames may show the same cells; --columns image={frame.name} pools them"
        )
        labels = frame.read(values.label, object)
        for key, rows in groups:
            for own in split_rows(rows, frame.codes):
                yield replace(key, labels=key.labels | {"frame": labels[own[0]]}), own

    def _by_image_name(self, groups: _Groups) -> _Groups:
        """Adds the strain, the time and the replicate from the names of images, where no column gives them."""
        which, parsed = self._parsed_names()
        if not parsed:
            return groups
        has_strains = self._names_strains(groups, which, parsed)
        has_replicates = not self._columns.table.replicate_columns and all(name.replicate for name in parsed)
        result, numbers = [], collections.defaultdict(set)
        for at, (key, rows) in enumerate(groups):
            for own in split_rows(rows, which):
                name, new = parsed[which[own[0]]], key
                if has_strains:
                    new = replace(new, labels={"condition": name.strain} | key.labels)
                if name.hours is not None and math.isnan(key.hours):
                    new = replace(new, hours=name.hours)
                if has_replicates:
                    new = new.with_replicate(name.replicate)
                result.append((new, own))
                numbers[at, name[:-1]].add(name.numbers)
        if any(new != key for new, _ in result[:1] for key, _ in groups[:1]):
            self._messages.notes.append("the names of the images give the groups where no column does")
        if self._columns.options.by is None and (
            odd := [each for each in numbers.values() if not image_names.count_fields(each)]
        ):
            listed = ", ".join(sorted("_".join(each) for each in odd[0])[:4])
            self._messages.warnings.append(
                f"images whose names differ only in a number ({listed}) are pooled as fields of one group; if it is a "
                "time or a culture, add a column `time` or `replicate`, or keep the images apart with --by"
            )
        return result

    def _names_strains(self, groups: _Groups, which: np.ndarray, parsed: list[ImageName]) -> bool:
        """Whether the names give strains that no column gives. Names that only might are pooled, with a warning."""
        by, strains = self._columns.options.by, list(dict.fromkeys(name.strain for name in parsed))
        if (by is not None and "condition" not in map(role_of, by)) or "condition" in map(role_of, groups[0][0].labels):
            return False
        own = [(key, {parsed[at].strain for at in np.unique(which[rows])}) for key, rows in groups]
        if not any(strains) or all(_is_labelled(key, strain) for key, each in own for strain in each):
            return False
        is_timed = any(name.hours is not None for name in parsed)
        if by or is_timed or any(map(image_names.is_strain, strains)) or 1 < len(strains) < len(parsed):
            return True
        if any(len(each) > 1 for _, each in own):
            self._messages.warnings.append(
                f"images with different names ({', '.join(strains[:4]):.80}) are pooled as fields of one strain; keep "
                "them apart with --by strain, or add such a column"
            )
        return False

    def _parsed_names(self) -> tuple[np.ndarray, list[ImageName]]:
        """Returns an index for each row, and the distinct names. Of several columns, each adds what it says."""
        table = self._columns.table
        files = [names_in(table, c) for c in self._columns.filaments if any(map(image_names.is_file_name, c.texts[:1]))]
        worded = [n for c, n in zip(self._columns.images, self._images, strict=True) if not c.is_numeric]
        sources = [names for names in (*worded, *files) if image_names.is_file_name(names[0]) or len(set(names)) > 1]
        sources = sources or worded
        if not sources:
            return self.numbers, []
        # Further files of a field are its other channels, but a folder may name the strain.
        sources = [
            *[names for names in sources if not image_names.is_file_name(names[0])],
            *[names for names in sources if image_names.is_file_name(names[0])][:1],
        ]
        which = group_numbers(sources, len(self.numbers))
        first = np.unique(which, return_index=True)[1]
        # After a colon comes the label of a slice, which is the name of an image that was put into a stack.
        each = [image_names.parse_names([name.replace(":", " ") for name in names[first]]) for names in sources]
        return which, [_joined(names) for names in zip(*each, strict=True)]


def _has_repeats(columns: CellColumns) -> bool:
    assert columns.order is not None
    count = len(columns.filament_numbers)
    return group_numbers([columns.filament_numbers, columns.order.codes], count).max() + 1 < count


def _is_labelled(key: GroupKey, strain: str) -> bool:
    return normalise_label(strain) in map(normalise_label, key.labels.values())


def _joined(names: tuple[ImageName, ...]) -> ImageName:
    return ImageName(
        " ".join(dict.fromkeys(name.strain for name in names if name.strain)),
        next((name.hours for name in names if name.hours is not None), None),
        next((name.replicate for name in names if name.replicate), ""),
        sum((name.numbers for name in names), ()),
    )
