network: two_state_gene.ant

noise:
  method: ssa
  strength: 1
  species: [Inactive, Active, mRNA, Protein]

transport:
  - {species: Protein, rate: d_p}

growth:
  rate: rho
  initial_size: {mean: 3, sd: 0.3}
  division_size: {mean: 4, sd: 0.2}
