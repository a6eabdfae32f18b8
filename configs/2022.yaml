# The model of Casanova-Ferrer, Ares and Muñoz-García 2022, and its strains.
#   snakemake --cores all --configfile configs/2022.yaml
model: ../models/casanova_ferrer_2022.yaml
results: results/2022
replicates: 150
cells: 30
hours: 96
seed: 2022

engine: vector
conditions:
  wild_type: {}
  patS: {a_p: 0.1 * a_p}  # patX still makes the remaining tenth of the same inhibitor.
  hetN: {a_n: 0}
  patA: {a_a: 0}

sweeps:
  patA_no_leak: {a_a: 0, end_leak: 0}
  patA_hetN: {a_a: 0, a_n: 0}
  patA_patS: {a_a: 0, a_p: 0.1 * a_p}
  patX: {a_p: 0.9 * a_p}
  patX_patS: {a_p: 0}
  hetF: {hetF: 0}

published: ../paper/published_moments.csv
figures: ../paper/figures_2022.yaml
