# The example data set of `heterocyst explore`, which simulates it from this config.
# Each strain has this many filaments at each time, shared out among three cultures.
model: ../models/munoz_garcia_2016.yaml
results: results/simulated_example
replicates: 9
cells: 150  # as `explain` assumes
hours: 72
every: 24
seed: 7120
conditions:
  WT: {}
  mutantA: {a_p: a_p / 5}  # makes a fifth of the PatS
  mutantB: {}  # does not differ from the wild type
