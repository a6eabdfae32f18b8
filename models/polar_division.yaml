network: polar_division.ant

readings: {cell_age: age}

growth:
  rate: elongation
  initial_size: {mean: initial_size}
  division_size: {mean: division_size}
  daughter_share: {mean: short_share}
  polar: true
