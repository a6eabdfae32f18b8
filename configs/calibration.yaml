# The fit that produced models/munoz_garcia_2016_calibrated.parameters.yaml. docs/how-to/fitting.md says where to get
# exphisto.dat, which is other people's data and not part of this project.
#   heterocyst fit configs/calibration.yaml --out results/calibration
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
  - {file: exphisto.dat, where: {source: Yoon}, conditions: *strains, shortest: 1, longest: 20, use: validation}
  - {file: exphisto.dat, where: {source: Khudyakov}, conditions: *strains, shortest: 1, longest: 20, use: validation}

# The ten validation histograms guided the choice of these parameters and of the restraint, and
# they choose the generation that is kept. So they are not an independent test.
fit:
  generations: 30
  replicates: 32
  restraint: 3.5
  parameters:  # Those of the late inhibitors and of commitment, each with its lower and upper bound.
    a_n: [4000, 36000]
    d_n: [2.5, 22.5]
    a_f: [333, 3000]
    d_f: [50, 450]
    commitment_level: [480, 1920]
    commitment_level_sd: [64, 576]
