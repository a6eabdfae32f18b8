# The figures of configs/polar_division.yaml. docs/how-to/figures.md describes the kinds.
figures:
  cells: {kind: filament, times: [0, 1, 2, 3, 4, 5, 6, 7, 8], caption: "Long and short cells, hour by hour."}
  tree: {kind: tree, caption: "A short daughter takes twice as long to divide as a long one."}
  number: {kind: series, panels: [{quantity: cells}], caption: "The numbers of cells are Fibonacci's."}
