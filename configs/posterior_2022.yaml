# The inference of posterior.yaml, repeated for the corresponding parameters of the 2022 model.
#   heterocyst infer configs/posterior_2022.yaml --out results/posterior_2022
#   heterocyst choose results/posterior_2016 results/posterior_2022
model: ../models/casanova_ferrer_2022.yaml
cells: 80
conditions:
  wild_type: {}
  patS: {a_p: 0.1 * a_p}
  hetN: {a_n: 0}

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
    a_f: [2500, 45000]
    a_p: [112, 1010]
    a_n: [176, 1580]
    c_n: [1.9, 17]
    commitment_hours: [6, 24]
