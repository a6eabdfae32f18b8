"""A column of lengths, and a histogram in each column beside it."""

import functools

import numpy as np

from heterocyst.observations.layouts import long
from heterocyst.observations.layouts.fit import Fit, Parts
from heterocyst.observations.layouts.shared import detection as clues
from heterocyst.observations.layouts.shared.histogram import add_down
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.headers import WEIGHTS
from heterocyst.observations.tables.table import Table


def fit(table: Table, options: Options) -> Fit | str:
    length = clues.length_column(table, options)
    if length is None:
        return "no column is headed like `length`"
    histograms = clues.beside(table, length, options).columns
    if options.layout == "wide":
        histograms = [*(histograms or clues.unknown_numbers(table, options)), *table.having(*WEIGHTS)]
    elif clues.weight_columns(table, length, options) or long.is_one_unnamed_histogram(table, histograms):
        return "it has one column of counts"
    if not histograms:
        return "no other column holds a number for each length"
    clues.require_told_apart(table, histograms)
    size = table.one("size")
    sums = np.nansum([column.numbers for column in histograms], axis=0)
    if size and np.allclose(np.nan_to_num(size.numbers), sums):  # a total of each row, and no sample size
        size = None
    add = functools.partial(add_down, length=length, weights=histograms, size=size)
    parts: Parts = {"lengths": [length], "histograms": histograms, "sample size": [size]}
    return Fit("a histogram in each column", parts, add, totals_below=True)
