# The figures of the study, numbered as in Muñoz-García and Ares 2016. docs/how-to/figures.md describes the kinds.
# A figure that names no conditions shows those under `conditions` in the config. A figure that names a condition
# which the study does not run is left out.
figures:
  fig1_network:
    kind: network
    caption: >-
      The network, read from the model's rate laws for each type of cell. An arrow or a bar means that
      one species speeds up or slows down the net production of another. Decay is not drawn.

  fig2_filament: &filament
    kind: filament
    times: [0, 6, 12, 24, 36, 48, 60, 72, 84, 96]
    caption: >-
      The start of one filament ({conditions}) over time. Cells have their true lengths. Green shows
      the level that the colour bar names, and any heterocysts are outlined in yellow.

  fig3_histograms:
    kind: histograms
    times: [24, 48, 72, 96]
    caption: How often each interval occurs, pooled over all filaments. An interval of 0 is two adjacent heterocysts.

  fig4_moments:
    kind: series
    panels:
      - {quantity: interval_mean, from_h: 12}
      - {quantity: interval_variance, from_h: 12}
      - {quantity: interval_skewness, from_h: 12}
    caption: >-
      Mean (A), variance (B) and skewness (C) of the intervals longer than 0. Bands span two standard
      errors each way. Any points are published counts, coloured by strain.

  fig5_filament_patS: {<<: *filament, conditions: [patS], heading: "Figure 5. Filament of Δ*patS*"}
  fig6_filament_hetN: {<<: *filament, conditions: [hetN], heading: "Figure 6. Filament of Δ*hetN*"}

  fig7_growth_noise:
    kind: series
    panels:
      - {quantity: interval_mean, from_h: 12, conditions: [wild_type, weak_growth_noise, strong_growth_noise]}
      - {quantity: even_percent, from_h: 12, conditions: [wild_type, patS, hetN]}
      - {quantity: even_percent, from_h: 12, conditions: [wild_type, weak_growth_noise, strong_growth_noise]}
    caption: >-
      The imprint of the cell cycle. (A) The mean interval at three levels of growth noise. (B) The share
      of even intervals in three strains. (C) That share at the three levels of noise. Bands span two
      standard errors each way; points are published counts.

  figS1_species: &species
    kind: species
    times: [6, 12, 24, 48, 72]
    caption: >-
      Each species along the start of one filament ({conditions}), with the same cells repeated in each
      stripe. Any heterocysts are outlined in yellow. Each colour scale is this filament's own.
  figS2_species_patS: {<<: *species, conditions: [patS], heading: "Figure S2. Species of Δ*patS*"}
  figS3_species_hetN: {<<: *species, conditions: [hetN], heading: "Figure S3. Species of Δ*hetN*"}

  figS4_heterocysts:
    kind: series
    conditions: [wild_type, patS, hetN, hetN_no_fixed_nitrogen]
    panels:
      - {quantity: heterocyst_percent}
      - {quantity: border_percent, beside: heterocyst_percent}
    caption: >-
      The share of heterocysts among all cells (A, with published counts as points) and among the two
      end cells (B; the dashed lines repeat A). Bands span two standard errors each way.

  figS5_species_no_fixed_nitrogen: {<<: *species, conditions: [no_fixed_nitrogen]}

  figS6_noise:
    kind: series
    panels:
      - {quantity: interval_mean, from_h: 18, conditions: [wild_type, weak_division_size_noise, strong_division_size_noise]}
      - {quantity: interval_mean, from_h: 18, conditions: [wild_type, weak_threshold_noise, strong_threshold_noise]}
      - {quantity: interval_mean, from_h: 18, conditions: [wild_type, weak_expression_noise, strong_expression_noise]}
    caption: >-
      The mean interval with less and more variation in the size at division (A), in the two thresholds
      of commitment (B) and in gene expression (C). Bands span two standard errors each way; points are
      published counts for the wild type.

  figS7_sensitivity:
    kind: sensitivity
    caption: >-
      The relative change of the quantity at the end of the run over the relative change of a parameter,
      when each non-zero parameter is lowered or raised by 10%. Error bars span two standard errors each way.

  observables:
    kind: observables
    caption: The observables over time ({conditions}). Bands span two standard errors each way.

  kymograph:
    kind: kymograph
    caption: >-
      The first lineages of one filament ({conditions}). Each founding cell keeps one unit of width,
      and a grey line starts where a cell divides. Any heterocysts are filled in purple.

  profiles:
    kind: profiles
    times: [24]
    caption: >-
      Each species against the distance to the nearest heterocyst ({conditions}), from 24 h on (in a
      short run, over its second half). Bands span two standard errors each way, over the filaments
      that kept their states.

  stability:
    kind: stability
    caption: >-
      How fast a small wave grows on each uniform steady state of vegetative cells, in the chain of
      cells and in its continuum limit. Above zero, the state is unstable.

  overview:
    kind: overview
    caption: Every condition at the end of the run. Error bars span two standard errors each way.

  movieS1: {kind: movie}
  movieS2_patS: {kind: movie, conditions: [patS]}
  movieS3_hetN: {kind: movie, conditions: [hetN]}
  movieS4_hetN_no_fixed_nitrogen: {kind: movie, conditions: [hetN_no_fixed_nitrogen]}
  movieS5_no_fixed_nitrogen: {kind: movie, conditions: [no_fixed_nitrogen]}
