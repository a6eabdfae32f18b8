# A fit of the 2016 model to all 19 published histograms, in which four parameters differ between the laboratories.
# docs/how-to/fitting.md says where to get exphisto.dat, and docs/explanation/findings.md gives the results.
#   heterocyst fit configs/laboratories.yaml --out results/laboratories
model: ../models/munoz_garcia_2016.yaml
conditions:
  wild_type: {}
  patS: {a_p: 0}
  hetN: {a_n: 0}

observations:
  - file: exphisto.dat
    where: {source: Corrales}
    conditions: &strains {WT: wild_type, patSdel: patS, hetNdel: hetN}
    pooled_from: 26
    lab: Corrales
  - {file: exphisto.dat, where: {source: Yoon}, conditions: *strains, shortest: 1, longest: 20, lab: Golden}
  - {file: exphisto.dat, where: {source: Khudyakov}, conditions: *strains, shortest: 1, longest: 20, lab: Golden}

fit:
  generations: 60
  population: 24
  replicates: 5
  leave_out: true
  per_lab: [rho, initial_size, a_f, commitment_level]
  parameters:
    rho: [0.035, 0.11]
    initial_size: [2.2, 3.8]
    a_f: [333, 6000]
    commitment_level: [480, 1920]
    b_h: [25, 56]
    a_h: [1000, 2250]
    a_p: [1000, 9000]
    d_p: [4, 25]
    alpha_p: [1, 4]
    a_n: [4000, 36000]
    d_n: [2.5, 22.5]
    d_f: [50, 450]
    expression_noise: [0.3, 1.6]
    division_size_sd: [0.2, 0.9]
    commitment_level_sd: [64, 576]
    reset_level: [35, 90]
    reset_level_sd: [4, 30]
