"""The records that Python shares with the observer; see records.py. Its own rows are in double precision."""

from heterocyst.filament.memory.records import Address, Function, Record, Row, Table

# The observer's rows: the number of each cell's piece, one for scratch, and then the value of each formula
PIECES, SCRATCH, FIRST_FORMULA = range(3)


class ObserverInput(Record):
    """A row of the filament that the formulas read."""

    row: Row
    may_undershoot: bool  # it is then cut off at 0, unless its own equation has taken it below


class ObservedSample(Record):
    """The values of a formula in a subset of the cells, and where their summary goes."""

    value_row: int
    subset_row: int
    distance: int  # between the two cells of a pair; 0 pairs each cell with itself
    keeps_values: bool  # and not their moments
    summaries: Address  # a row for each stored pattern, one after another
    ends: Address  # of the rows, after a first 0
    width: int  # of the longest possible row
    is_single: bool  # the precision of the summaries


class ObserverWorkspace(Record):
    is_single: bool  # the precision of the filament
    inputs: Table  # of ObserverInput
    samples: Table  # of ObservedSample
    formulas: Function
    formula_inputs: Address
    formula_count: int
    rows: Address
    thin: Address  # a function that replaces this many values in the scratch row by as many as a summary keeps
