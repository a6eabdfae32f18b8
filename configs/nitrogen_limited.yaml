# An example study in which growth needs fixed nitrogen, with the published 2016 model for comparison.
#   snakemake --cores all --configfile configs/nitrogen_limited.yaml
model: ../models/nitrogen_limited.yaml
results: results/nitrogen_limited
replicates: 96
engine: vector
figures: ../paper/figures_nitrogen_limited.yaml
conditions:
  limited: {}
  cannot_fix: {a_f: 0}
other_models:
  ../models/munoz_garcia_2016.yaml:
    as_published: {}
