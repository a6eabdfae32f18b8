# How the cells of munoz_garcia_2016.ant form a filament. Every value is a name in that file.
network: munoz_garcia_2016.ant

transport:
  - {species: PatS, rate: d_p, end_leak: end_leak}
  - {species: HetN, rate: d_n, end_leak: end_leak}
  - {species: FixedN, rate: d_f, end_leak: end_leak}

noise:
  strength: expression_noise
  species: [HetR, PatS, HetN]

initial_sd:
  HetR: initial_HetR_sd

growth:
  rate: rho
  noise: growth_noise
  initial_size: {mean: initial_size}
  division_size: {mean: division_size, sd: division_size_sd}

differentiation:
  flag: heterocyst
  signal: HetR
  reset_level: {mean: reset_level, sd: reset_level_sd}
  integral: {mean: integral_needed, sd: integral_needed_sd}
  unbroken_hours: window

# The peptide settles at 150 nM in every cell, and nitrogen arrives as fast as a heterocyst of the wild type fixes it.
# Washing out ends the supply. The doses are numbers, so that every strain gets the same.
treatments:
  PatS peptide: {b_p: 300}
  combined nitrogen: {b_f: 1000}
  peptide washed out: {b_p: 0}
  nitrogen washed out: {b_f: 0}
