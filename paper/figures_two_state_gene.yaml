# The figures of configs/two_state_gene.yaml. docs/how-to/figures.md describes the kinds.
figures:
  slow:
    kind: species
    conditions: [slow_switching]
    times: [24]
    caption: A gene that switches slowly makes its messenger in a few cells at a time.
  fast:
    kind: species
    conditions: [fast_switching]
    times: [24]
    caption: A gene that switches quickly makes as much messenger, spread over all cells.
