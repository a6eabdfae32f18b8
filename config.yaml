# This study reproduces Muñoz-García and Ares 2016. docs/reference/config.md describes every key.
model: models/munoz_garcia_2016.yaml
replicates: 192
cells: 150
hours: 96
seed: 2016

# Each condition is a set of changes to the model's parameters.
engine: roadrunner
conditions:
  wild_type: {}
  patS: {a_p: 0}
  hetN: {a_n: 0}

# Sweeps are further conditions, which run on the faster engine. A value may be a formula of other parameters.
sweep_engine: vector
sweeps:
  # In a loss-of-function mutant, the production rates are 0.
  no_fixed_nitrogen: {a_f: 0}
  hetN_no_fixed_nitrogen: {a_n: 0, a_f: 0}
  patS_hetN: {a_p: 0, a_n: 0}
  hetR: {b_h: 0, a_h: 0}
  hetR_patS: {b_h: 0, a_h: 0, a_p: 0}
  hetR_hetN: {b_h: 0, a_h: 0, a_n: 0}
  # Overexpression raises the basal production rate to the regulated one.
  hetR_overexpressed: {b_h: a_h}
  patS_overexpressed: {b_p: a_p}
  hetN_overexpressed: {b_n: a_n}
  patS_overexpressed_in_hetN: {b_p: a_p, a_n: 0}
  hetN_overexpressed_in_patS: {b_n: a_n, a_p: 0}
  # These conditions weaken, strengthen or remove sources of noise.
  weak_growth_noise: {growth_noise: 0.6e-4, division_size_sd: 0.21}
  strong_growth_noise: {growth_noise: 5.5e-4, division_size_sd: 0.84}
  weak_growth_rate_noise: {growth_noise: 0.6e-4}
  strong_growth_rate_noise: {growth_noise: 5.5e-4}
  weak_division_size_noise: {division_size_sd: 0.21}
  strong_division_size_noise: {division_size_sd: 0.84}
  weak_threshold_noise: {commitment_level_sd: 64, reset_level_sd: 4}
  strong_threshold_noise: {commitment_level_sd: 576, reset_level_sd: 36}
  weak_expression_noise: {expression_noise: 0.05}
  strong_expression_noise: {expression_noise: 5}
  no_expression_noise: {expression_noise: 0}
  no_initial_irregularity: {initial_HetR_sd: 0}
  # These are the paper's variants of the model: its other commitment rule, and small basal production rates.
  # The paper does not say how small those rates were, so we try 1% and 0.01% of the regulated ones.
  window_rule: {window: 8}
  small_basal_rates: {b_p: 0.01 * a_p, b_n: 0.01 * a_n, b_f: 0.01 * a_f}
  tiny_basal_rates: {b_p: 1e-4 * a_p, b_n: 1e-4 * a_n, b_f: 1e-4 * a_f}

# Figures and the report show these labels. A condition without one is shown with spaces for its underscores.
labels:
  patS: Δ*patS*
  hetN: Δ*hetN*
  hetR: Δ*hetR*
  patS_hetN: Δ*patS* Δ*hetN*
  hetR_patS: Δ*hetR* Δ*patS*
  hetR_hetN: Δ*hetR* Δ*hetN*
  hetN_no_fixed_nitrogen: Δ*hetN*, no fixed nitrogen
  hetR_overexpressed: "*hetR* overexpressed"
  patS_overexpressed: "*patS* overexpressed"
  hetN_overexpressed: "*hetN* overexpressed"
  patS_overexpressed_in_hetN: "*patS* overexpressed in Δ*hetN*"
  hetN_overexpressed_in_patS: "*hetN* overexpressed in Δ*patS*"

compare_engines: true  # Also run `conditions` on the other engine, and tabulate how well the two agree.
sensitivity: true
claims: paper/claims.yaml
published: paper/published_moments.csv
figures: paper/figures.yaml
figure_style: {dpi: 300, vector_format: pdf}

# To compare your own counts with the simulations, list their files here (see docs/how-to/compare.md):
# observations: [counts.xlsx]
