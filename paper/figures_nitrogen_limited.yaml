# The figures of configs/nitrogen_limited.yaml. docs/how-to/figures.md describes the kinds.
figures:
  pattern:
    kind: series
    conditions: [as_published, limited, cannot_fix]
    panels: [{quantity: cells}, {quantity: interval_mean, from_h: 12}, {quantity: even_percent, from_h: 12}]
    caption: Growth (A) and the pattern (B, C) when growth needs fixed nitrogen.
  single_cells:
    kind: single_cells
    conditions: [as_published, limited]
    caption: When cells commit (A), how long they take to divide (B), and where a new heterocyst arises (C).
  tree: {kind: tree, caption: The families of the first cells of one filament.}
