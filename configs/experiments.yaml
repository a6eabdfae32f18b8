# Interventions that have been made on real filaments, applied to the 2016 and the 2022 model.
# docs/explanation/interventions.md gives the findings.
#   snakemake --cores all --configfile configs/experiments.yaml
model: ../models/munoz_garcia_2016.yaml
results: results/experiments
replicates: 96
cells: 60
hours: 72
keep: 12
keep_every: 2
exchange_cells: 60
engine: vector

# Each model's description gives the doses of the treatments.
conditions:
  control_2016: {}
  inhibitor_2016: [{at: 0, apply: PatS peptide}]
  inhibitor_at_2_2016: [{at: 2, apply: PatS peptide}]
  inhibitor_at_4_2016: [{at: 4, apply: PatS peptide}]
  inhibitor_at_6_2016: [{at: 6, apply: PatS peptide}]
  inhibitor_at_8_2016: [{at: 8, apply: PatS peptide}]
  inhibitor_at_10_2016: [{at: 10, apply: PatS peptide}]
  inhibitor_at_12_2016: [{at: 12, apply: PatS peptide}]
  inhibitor_at_16_2016: [{at: 16, apply: PatS peptide}]
  inhibitor_at_20_2016: [{at: 20, apply: PatS peptide}]
  nitrogen_at_2_2016: [{at: 2, apply: combined nitrogen}]
  nitrogen_at_4_2016: [{at: 4, apply: combined nitrogen}]
  nitrogen_at_6_2016: [{at: 6, apply: combined nitrogen}]
  nitrogen_at_8_2016: [{at: 8, apply: combined nitrogen}]
  nitrogen_at_10_2016: [{at: 10, apply: combined nitrogen}]
  nitrogen_at_12_2016: [{at: 12, apply: combined nitrogen}]
  nitrogen_at_16_2016: [{at: 16, apply: combined nitrogen}]
  nitrogen_at_20_2016: [{at: 20, apply: combined nitrogen}]
  hetN_off_2016: &hetN_off [{at: 0, set: {a_n: 0}}]
  patS_mosaic_2016: &mosaic [{at: 0, cells: 5%, set: {b_p: a_p}}]
  division_blocked_2016: &blocked [&no_division {at: 0, set: {division_size: 1000}}]
  # Three cells start with extra HetR, as proheterocysts. Division is blocked, so that they keep their positions.
  proheterocysts_2016: &young [*no_division, &head_start {at: 0, cells: [10, 30, 50], set: {HetR: 300}}]
  broken_2016: &broken [*no_division, *head_start, {at: 2, cut: [9, 12, 29, 32, 49, 52]}]
  # This is recovery after photobleaching, with fixed nitrogen standing in for the dye calcein. Its exchange is slowed
  # 3600 times, so that one simulated hour stands for one second.
  bleached_2016: &bleached
    - {at: 0, set: {division_size: 1000, d_f: d_f / 3600, a_f: 0, alpha_f: 0, FixedN: 10000}}
    - {at: 0, cells: [30], set: {FixedN: 0}}

other_models:
  ../models/casanova_ferrer_2022.yaml:
    control_2022: {}
    inhibitor_2022: [{at: 0, apply: PatS peptide}]
    inhibitor_at_2_2022: [{at: 2, apply: PatS peptide}]
    inhibitor_at_4_2022: [{at: 4, apply: PatS peptide}]
    inhibitor_at_6_2022: [{at: 6, apply: PatS peptide}]
    inhibitor_at_8_2022: [{at: 8, apply: PatS peptide}]
    inhibitor_at_10_2022: [{at: 10, apply: PatS peptide}]
    inhibitor_at_12_2022: [{at: 12, apply: PatS peptide}]
    inhibitor_at_16_2022: [{at: 16, apply: PatS peptide}]
    inhibitor_at_20_2022: [{at: 20, apply: PatS peptide}]
    nitrogen_at_2_2022: [{at: 2, apply: combined nitrogen}]
    nitrogen_at_4_2022: [{at: 4, apply: combined nitrogen}]
    nitrogen_at_6_2022: [{at: 6, apply: combined nitrogen}]
    nitrogen_at_8_2022: [{at: 8, apply: combined nitrogen}]
    nitrogen_at_10_2022: [{at: 10, apply: combined nitrogen}]
    nitrogen_at_12_2022: [{at: 12, apply: combined nitrogen}]
    nitrogen_at_16_2022: [{at: 16, apply: combined nitrogen}]
    nitrogen_at_20_2022: [{at: 20, apply: combined nitrogen}]
    hetN_off_2022: *hetN_off
    patS_mosaic_2022: *mosaic
    division_blocked_2022: *blocked
    proheterocysts_2022: *young
    broken_2022: *broken
    bleached_2022: *bleached

claims: ../paper/claims_experiments.yaml
figures: ../paper/figures_experiments.yaml
