"""The help texts of the options for reading counts, which the command line and the explorer's page share."""

# For each option: a placeholder for its value, and its help text.
OPTION_HELP = {
    "columns": ("ROLE=HEADER", "Say what a column holds, as in type=Counter,filament=Label,replicate=Experiment."),
    "by": ("HEADER", "Group by these columns only, and combine biological replicates. Separate headers with commas."),
    "where": ("HEADER=LABEL", "Keep only the groups that have this label in this column, or this time."),
    "shortest": ("N", "The source reports no interval shorter than N cells. Give 1 if it omits adjacent heterocysts."),
    "longest": ("N", "The source reports no interval longer than N cells."),
    "pooled_from": ("N", "The bin of length N also holds all longer intervals."),
    "values": ("counts|fractions|percentages", "Say what the numbers of a histogram or of a frequency are."),
    "sample_size": ("N", "Each histogram that is given as fractions or percentages rests on N intervals."),
    "layout": ("NAME", "Read the table in this layout. Where two layouts fit, the error names them."),
    "interval_column": ("HEADER", "Read the interval lengths from this column."),
    "count_column": ("HEADER", "Read how often each length occurs from this column."),
    "pattern_column": ("HEADER", "Read whole filaments, such as VVHVVVH, from this column."),
    "time_column": ("HEADER", "Read the times from this column."),
    "heterocyst_type": ("LABEL", "This label marks a heterocyst in a table with a row for each cell."),
    "heterocyst_low": ("HEADER", "In a table of cells, the heterocysts are those with a low value in this column."),
    "heterocyst_high": ("HEADER", "In a table of cells, the heterocysts are those with a high value in this column."),
    "threshold": ("VALUE", "This value of that column separates heterocysts from vegetative cells."),
    "sheet": ("NAME", "Read only this sheet of a workbook."),
    "encoding": ("NAME", "Read a text file in this encoding, if it is neither Unicode nor Windows-1252."),
}
