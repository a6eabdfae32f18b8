# An example study in which each cell divides into a long and a short daughter.
#   snakemake --cores all --configfile configs/polar_division.yaml
model: ../models/polar_division.yaml
results: results/polar_division
replicates: 1
cells: 1
hours: 8
keep_every: 0.25
figures: ../paper/figures_polar_division.yaml
conditions:
  catenula: {}
