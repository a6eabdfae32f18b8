# An example study of a gene with few molecules, which are simulated one at a time.
#   snakemake --cores all --configfile configs/two_state_gene.yaml
model: ../models/two_state_gene.yaml
results: results/two_state_gene
replicates: 4
cells: 24
hours: 24
figures: ../paper/figures_two_state_gene.yaml
conditions:
  slow_switching: {}
  # The gene is active for the same fraction of the time, but its bursts are a hundred times smaller.
  fast_switching: {k_on: 10, k_off: 100}
