# How the cells of casanova_ferrer_2022.ant form a filament. Every value is a name in that file.
network: casanova_ferrer_2022.ant

transport:
  - {species: PatS, arrives_as: Inhibitor, rate: c_p}
  - {species: HetN, arrives_as: Inhibitor, rate: c_n}
  - {species: Inhibitor, rate: d_i, end_leak: end_leak}
  - {species: FixedN, rate: d_f, end_leak: end_leak}

noise:
  strength: expression_noise
  species: [HetR, PatS, HetN, FixedN, PatA, Inhibitor]
  from_transport: true

initial_sd:
  HetR: initial_HetR_sd

growth:
  rate: rho
  noise: growth_noise
  initial_size: {mean: initial_size, sd: initial_size_sd}
  division_size: {mean: division_size, sd: division_size_sd}
  daughter_share: {mean: daughter_share, sd: daughter_share_sd}

differentiation:
  flag: heterocyst
  signal: HetR
  reset_level: {mean: reset_level, sd: reset_level_sd}
  integral_per_reset_level: commitment_hours
  unbroken_hours: window
  daughters_keep_hours: false

# The peptide settles at 150 nM in every cell, and nitrogen arrives as fast as a heterocyst of the wild type fixes it.
# Washing out ends the supply. The doses are numbers, so that every strain gets the same.
treatments:
  PatS peptide: {b_i: 355.26}
  combined nitrogen: {b_f: 7533.7}
  peptide washed out: {b_i: 0}
  nitrogen washed out: {b_f: 0}
