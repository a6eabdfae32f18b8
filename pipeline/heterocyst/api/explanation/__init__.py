"""The parts of `explain`: the strains that it compares, its words, its table, its figure and its files."""
