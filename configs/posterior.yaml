# The posterior of the 2016 model given the 19 published histograms, and a ranking of experiments to do next.
# docs/how-to/fitting.md says where to get exphisto.dat, and docs/explanation/findings.md gives the results.
#   heterocyst infer configs/posterior.yaml --out results/posterior_2016
model: ../models/munoz_garcia_2016.yaml
cells: 80
conditions:
  wild_type: {}
  patS: {a_p: 0}
  hetN: {a_n: 0}
  patS_hetN: {a_p: 0, a_n: 0}
  no_fixed_nitrogen: {a_f: 0}
  inhibitor_at_10: [{at: 10, apply: PatS peptide}]
labels: {WT Corrales: wild type (C), WT Yoon: wild type (Y), WT Khudyakov: wild type (K),
  patSdel Corrales: Δ*patS* (C), patSdel Yoon: Δ*patS* (Y), hetNdel Corrales: Δ*hetN* (C)}

# exphisto.dat gives relative frequencies, without sample sizes. We assume that each histogram has 200 intervals
# (`sample_size`), and that cultures differ by 10% (`scatter`).
observations:
  - file: exphisto.dat
    where: {source: Corrales}
    conditions: &strains {WT: wild_type, patSdel: patS, hetNdel: hetN}
    pooled_from: 26
    sample_size: 200
    lab: Corrales
  - &golden
    {file: exphisto.dat, where: {source: Yoon}, conditions: *strains, shortest: 1, longest: 20, sample_size: 200, lab: Golden}
  - {<<: *golden, where: {source: Khudyakov}}

infer:
  simulations: 768
  replicates: 6
  scatter: 0.1
  leave_out: true
  per_lab: [rho, a_f]
  parameters:
    rho: [0.035, 0.11]
    a_f: [333, 6000]
    a_p: [1000, 9000]
    a_n: [4000, 36000]
    d_n: [2.5, 22.5]
    commitment_level: [480, 1920]
  next_experiment:
    parameters: [commitment_level, a_n, d_n]
    candidates:
      - {condition: wild_type, time: 10}
      - {condition: wild_type, time: 48}
      - {condition: patS_hetN, time: 24}
      - {condition: no_fixed_nitrogen, time: 48}
      - {condition: inhibitor_at_10, time: 24}
