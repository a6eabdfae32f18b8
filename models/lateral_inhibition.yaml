network: lateral_inhibition.ant

readings:
  Delta_beside: {neighbours: Delta}

initial_sd: {Notch: irregularity, Delta: irregularity}

differentiation:
  flag: primary
  signal: Delta
  reset_level: {mean: high}
  unbroken_hours: long_enough
