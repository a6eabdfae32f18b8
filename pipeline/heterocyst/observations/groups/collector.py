"""Collects the groups that the layouts read."""

import numpy as np

from heterocyst.observations.groups.grouping import GroupKey
from heterocyst.observations.groups.records import Group
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.summaries import unlabelled_summaries
from heterocyst.observations.tables.table import Column, row_list


class GroupCollector(Messages):
    """The groups that have been read so far, and the notes and warnings for the user."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        self.options = options
        self.groups: list[Group] = []
        self.layouts: list[str] = []  # of each table
        self.parts: dict[str, str] = {}  # what each column was read as, by its name

    def extend(self, other: Messages, suffix: str = "") -> None:
        super().extend(other, suffix)
        if isinstance(other, GroupCollector):
            self.layouts += other.layouts
            self.parts |= other.parts

    def new_group(self, key: GroupKey) -> Group:
        self.groups.append(Group(key))
        return self.groups[-1]

    def add_intervals(self, key: GroupKey, cells: Column, places: np.ndarray) -> None:
        """Adds a group from a column of single intervals, leaving out any total or mean at its end.

        `places` comes from `Table.positions`, and shows where empty rows set values apart.
        """
        summaries, objection = unlabelled_summaries(cells.numbers, places, cells.text)
        if objection and self.options.layout is None:
            remedy = "Remove it if it is a summary, or name the --layout if it is an interval."
            raise cells.error(len(places) - 1, f"{cells.text(-1)} {objection}. {remedy}")
        if summaries == 1 and cells.numbers[-1].is_integer():  # an interval could be that long too
            self.warnings.append(
                f"left out: {row_list(cells.rows[-1:])} of {cells.name}, which is taken as the total of the values "
                "above; label it `Total`, or move it up among them"
            )
        elif summaries:
            self.notes.append(f"left out: {row_list(cells.rows[-summaries:])} of {cells.name}, as summaries that match")
        cells = cells.take(slice(len(places) - summaries))
        group = self.new_group(key)
        group.reports_zero = True
        group.bins.update(cells.count(values.bin_of))
