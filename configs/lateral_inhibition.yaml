# An example study of lateral inhibition by Delta and Notch.
#   snakemake --cores all --configfile configs/lateral_inhibition.yaml
model: ../models/lateral_inhibition.yaml
results: results/lateral_inhibition
replicates: 24
cells: 40
hours: 48
conditions:
  normal: {}
  with_a_seed: [{at: 0, cells: [20], set: {Notch: 0}}]
