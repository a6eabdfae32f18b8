# The figures of configs/2022.yaml. docs/how-to/figures.md describes the kinds.
figures:
  patA_ends:
    kind: series
    conditions: [wild_type, patA, patA_no_leak]
    panels:
      - {quantity: border_percent}
      - {quantity: heterocyst_percent}
    caption: >-
      Heterocysts among the two end cells (A) and among all cells (B). The patA mutant has few of them,
      and keeps those at its ends, where inhibitors leak away. With closed ends it loses most of these too.
      Bands span two standard errors each way; points are published counts.

  patA_filament:
    kind: filament
    conditions: [patA]
    times: [0, 12, 24, 36, 48, 72, 96]
    length_um: 200
    caption: The start of one patA filament over time, with HetR in green and heterocysts outlined in yellow.

  network:
    kind: network
    caption: The network, read from the model's rate laws for each type of cell. Decay is not drawn.

  species:
    kind: species
    times: [6, 12, 24, 48, 72]
    caption: Each species along the start of one filament ({conditions}). Heterocysts are outlined in yellow.

  histograms:
    kind: histograms
    conditions: [wild_type, patS, hetN]
    caption: How often each interval occurs, pooled over all filaments.

  moments:
    kind: series
    conditions: [wild_type, patS, hetN]
    panels:
      - {quantity: interval_mean, from_h: 18}
      - {quantity: interval_variance, from_h: 18}
      - {quantity: interval_skewness, from_h: 18}
    caption: >-
      Mean (A), variance (B) and skewness (C) of the intervals longer than 0. Bands span two standard
      errors each way; points are published counts.

  overview:
    kind: overview
    caption: Every strain at the end of the run. Error bars span two standard errors each way.
