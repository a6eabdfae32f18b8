"""What a user can tell us about a file of counts."""

from typing import Literal

from heterocyst.common.schema import Count, Schema, Whole

Layout = Literal["intervals", "columns", "rows", "long", "wide", "across", "patterns", "cells", "percent", "statistics"]
Values = Literal["counts", "fractions", "percentages"]


class Options(Schema):
    layout: Layout | None = None
    sheet: str | None = None
    encoding: str | None = None
    interval_column: str | None = None
    count_column: str | None = None
    pattern_column: str | None = None
    time_column: str | None = None
    heterocyst_type: str | None = None  # with a row for each cell: how a heterocyst is marked
    by: tuple[str, ...] | None = None  # the grouping columns; by default all that are left
    where: dict[str, str] = {}  # keep only the groups with these labels
    values: Values | None = None
    sample_size: Count | None = None  # of each histogram that is not in counts
    shortest: Whole | None = None  # the source does not report shorter intervals
    longest: Whole | None = None  # nor longer ones
    pooled_from: Count | None = None  # this bin also holds every longer interval
