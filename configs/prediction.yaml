# Predicts each time of the 19 published histograms from the other times, with parameters of each laboratory's own.
# docs/how-to/fitting.md says where to get exphisto.dat, and docs/explanation/findings.md gives the results.
#   heterocyst infer configs/prediction.yaml --out results/prediction
model: ../models/sizes_and_patx.yaml
conditions:
  wild_type: {}
  patS: {patS_gene: 0}
  hetN: {a_n: 0}
labels: {WT Corrales: wild type (C), WT Yoon: wild type (Y), WT Khudyakov: wild type (K),
  patSdel Corrales: Δ*patS* (C), patSdel Yoon: Δ*patS* (Y), hetNdel Corrales: Δ*hetN* (C)}

# exphisto.dat gives relative frequencies. Those of Yoon and of Khudyakov are whole multiples of 1/n, which gives their
# sample sizes. For Corrales we assume 200 intervals.
observations:
  - file: exphisto.dat
    where: {source: Corrales}
    conditions: &strains {WT: wild_type, patSdel: patS, hetNdel: hetN}
    pooled_from: 26
    sample_size: 200
    lab: Corrales
  - &golden
    file: exphisto.dat
    where: {source: Yoon, strain: WT, time: 24}
    conditions: *strains
    shortest: 1
    longest: 20
    sample_size: 90
    lab: Golden
  - {<<: *golden, where: {source: Yoon, strain: WT, time: 48}, sample_size: 100}
  - {<<: *golden, where: {source: Yoon, strain: WT, time: 72}, sample_size: 119}
  - {<<: *golden, where: {source: Yoon, strain: WT, time: 96}, sample_size: 124}
  - {<<: *golden, where: {source: Yoon, strain: patSdel, time: 24}, sample_size: 103}
  - {<<: *golden, where: {source: Yoon, strain: patSdel, time: 48}, sample_size: 148}
  - {<<: *golden, where: {source: Yoon, strain: patSdel, time: 72}, sample_size: 120}
  - {<<: *golden, where: {source: Yoon, strain: patSdel, time: 96}, sample_size: 137}
  - {<<: *golden, where: {source: Khudyakov, time: 30}, sample_size: 105}
  - {<<: *golden, where: {source: Khudyakov, time: 50}, sample_size: 52}

infer:
  method: emulator
  simulations: 2100
  replicates: 16
  scatter: 0.1
  leave_out: [[24, 30], [48, 50]]
  per_lab: [rho, a_f, a_p, a_n, d_n, commitment_level, initial_size_sd, division_size_sd, patX_share]
  parameters:
    rho: [0.035, 0.11]
    a_f: [333, 6000]
    a_p: [1000, 9000]
    a_n: [4000, 36000]
    d_n: [2.5, 22.5]
    commitment_level: [480, 1920]
    initial_size_sd: [0, 1]
    division_size_sd: [0.2, 0.9]
    patX_share: [0, 0.3]
