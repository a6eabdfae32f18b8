# The figures of configs/experiments.yaml. docs/how-to/figures.md describes the kinds.
figures:
  no_return_inhibitor:
    kind: timing
    times: [24]
    panels:
      - quantity: heterocyst_percent
        conditions:
          [control_2016, inhibitor_at_2_2016, inhibitor_at_4_2016, inhibitor_at_6_2016, inhibitor_at_8_2016,
           inhibitor_at_10_2016, inhibitor_at_12_2016, inhibitor_at_16_2016, inhibitor_at_20_2016]
      - quantity: heterocyst_percent
        conditions:
          [control_2022, inhibitor_at_2_2022, inhibitor_at_4_2022, inhibitor_at_6_2022, inhibitor_at_8_2022,
           inhibitor_at_10_2022, inhibitor_at_12_2022, inhibitor_at_16_2022, inhibitor_at_20_2022]
    caption: >-
      The point of no return in the 2016 (A) and the 2022 model (B): heterocysts at 24 h, against the time at which
      the inhibitor was added. Bars span two standard errors each way.

  no_return_nitrogen:
    kind: timing
    times: [24]
    panels:
      - quantity: heterocyst_percent
        conditions:
          [control_2016, nitrogen_at_2_2016, nitrogen_at_4_2016, nitrogen_at_6_2016, nitrogen_at_8_2016,
           nitrogen_at_10_2016, nitrogen_at_12_2016, nitrogen_at_16_2016, nitrogen_at_20_2016]
      - quantity: heterocyst_percent
        conditions:
          [control_2022, nitrogen_at_2_2022, nitrogen_at_4_2022, nitrogen_at_6_2022, nitrogen_at_8_2022,
           nitrogen_at_10_2022, nitrogen_at_12_2022, nitrogen_at_16_2022, nitrogen_at_20_2022]
    caption: The same for combined nitrogen.

  inhibitor_and_division:
    kind: series
    panels:
      - {quantity: heterocyst_percent, conditions: [control_2016, inhibitor_2016, division_blocked_2016]}
      - {quantity: heterocyst_percent, conditions: [control_2022, inhibitor_2022, division_blocked_2022]}
    caption: The inhibitor from 0 h, and blocked division. Real filaments form no heterocysts under either.

  hetN_off:
    kind: series
    conditions: [control_2016, hetN_off_2016, control_2022, hetN_off_2022]
    panels: [{quantity: heterocyst_percent}, {quantity: contiguous_percent, from_h: 12}]
    caption: With hetN off, real filaments start like the wild type and have adjacent heterocysts after 48 h.

  mosaic_2016: &mosaic
    kind: species
    conditions: [patS_mosaic_2016]
    times: [2, 6, 24]
    caption: One filament ({conditions}) in which one cell in twenty expresses patS. Heterocysts are outlined in yellow.
  mosaic_2022: {<<: *mosaic, conditions: [patS_mosaic_2022]}

  broken_2016: &broken
    kind: kymograph
    conditions: [broken_2016]
    caption: Cell 10 has a head start, and at 2 h the filament is cut one cell away on either side ({conditions}).
  broken_2022: {<<: *broken, conditions: [broken_2022]}

  bleached_2016: &bleached
    kind: species
    conditions: [bleached_2016]
    times: [0, 2, 8]
    caption: Fixed nitrogen returns to a bleached cell ({conditions}). For it, read these hours as seconds.
  bleached_2022: {<<: *bleached, conditions: [bleached_2022]}

  tree:
    kind: tree
    conditions: [control_2016]
    caption: The families of the first cells of one untreated filament, in the 2016 model.

  single_cells:
    kind: single_cells
    conditions: [control_2016, control_2022]
    caption: When cells commit (A), how long they take to divide (B), and where a new heterocyst arises (C).
