"""The options for reading counts, as the command and the page offer them: what to type, and what it means."""

_COLUMN = "HEADER", "Where it cannot be recognised."
READING = {
    "by": ("HEADER", "Group by these columns only, with commas between."),
    "where": ("HEADER=LABEL", "Keep only these groups."),
    "shortest": ("N", "The source reports no shorter interval; 1 if it omits 0."),
    "longest": ("N", "The source reports no longer interval."),
    "pooled_from": ("N", "This bin also holds all longer intervals."),
    "values": ("counts|fractions|percentages", "What a histogram holds."),
    "sample_size": ("N", "Intervals behind each histogram that is not in counts."),
    "layout": ("NAME", "Where two readings fit; the message names them."),
    **dict.fromkeys(("interval_column", "count_column", "pattern_column", "time_column"), _COLUMN),
    "heterocyst_type": ("LABEL", "With a row for each cell: what marks a heterocyst."),
    "sheet": ("NAME", "Read only this sheet of a workbook."),
    "encoding": ("NAME", "Of text that is neither Unicode nor Windows-1252."),
}
