# The claims of Muñoz-García and Ares 2016, in our words. docs/explanation/claims.md explains the measures.
# We turned the paper's wording into numbers as follows:
#   "about", "near", "like", "the same"   within 10%, for the mean interval and the percentage of heterocysts
#   "identical"                           within 5%
#   "nearly all"                          above 90%
#   "most"                                above 50%
#   "none"                                below 0.1%
#   "far more"                            at least twice as much
#   "early"                               at 24 h
#   "late"                                at 96 h, or the mean from 72 to 96 h
model: munoz_garcia_2016

claims:
  - statement: The wild-type mean interval goes from about 10 cells at 24 h to about 12 after some days.
    criteria:
      - {that: mean at 24 h, measure: "interval_mean(wild_type, 24)", above: 9, below: 11}
      - {that: mean over 72-96 h, measure: "interval_mean(wild_type, 72, 96)", above: 10.8, below: 13.2}
      - {that: mean at 96 h, measure: "interval_mean(wild_type, 96)", above: 10.8, below: 13.2}

  - statement: Skewness is positive; it falls with time in the wild type and patS, not in hetN.
    criteria:
      - {that: wild type over 24-96 h, measure: "interval_skewness(wild_type, 24, 96)", above: 0}
      - {that: patS over 24-96 h, measure: "interval_skewness(patS, 24, 96)", above: 0}
      - {that: hetN over 24-96 h, measure: "interval_skewness(hetN, 24, 96)", above: 0}
      - that: wild type, late minus early
        measure: interval_skewness(wild_type, 72, 96) - interval_skewness(wild_type, 24)
        below: 0
      - that: patS, late minus early
        measure: interval_skewness(patS, 72, 96) - interval_skewness(patS, 24)
        below: 0
      - that: hetN, late over early
        measure: interval_skewness(hetN, 72, 96) / interval_skewness(hetN, 24)
        above: 0.9

  - statement: Even intervals outnumber odd ones, in oscillating proportion; strong growth noise brings them to 50%.
    criteria:
      - {that: "% even in the wild type, 24-96 h", measure: "even_percent(wild_type, 24, 96)", above: 50}
      - {that: "% even in patS", measure: "even_percent(patS, 24, 96)", above: 50}
      - {that: "% even in hetN", measure: "even_percent(hetN, 24, 96)", above: 50}
      - {that: "amplitude in the wild type, in points", measure: "swing(even_percent, wild_type, 24, 96)", above: 1}
      - {that: "% even with strong growth noise", measure: "even_percent(strong_growth_noise, 24, 96)", above: 47.5, below: 52.5}

  - statement: Mean and variance oscillate with the cell cycle; more with weak growth noise, less with strong.
    criteria:
      - {that: "period of the mean (the cycle is 40 h)", measure: "period(interval_mean, wild_type, 24, 96)", above: 30, below: 50}
      - {that: period of the variance, measure: "period(interval_variance, wild_type, 24, 96)", above: 30, below: 50}
      - that: amplitude of the mean, weak noise minus wild type
        measure: swing(interval_mean, weak_growth_noise, 24, 96) - swing(interval_mean, wild_type, 24, 96)
        above: 0
      - that: strong noise minus wild type
        measure: swing(interval_mean, strong_growth_noise, 24, 96) - swing(interval_mean, wild_type, 24, 96)
        below: 0

  - statement: patS has adjacent heterocysts and short intervals early, and moves toward the wild type.
    criteria:
      - that: "% adjacent at 24 h, over the wild type's"
        measure: contiguous_percent(patS, 24) / contiguous_percent(wild_type, 24)
        above: 2
      - that: mean at 24 h, over the wild type's
        measure: interval_mean(patS, 24) / interval_mean(wild_type, 24)
        below: 0.9
      - that: gap to the wild type's mean, 96 h minus 24 h
        measure: >-
          abs(interval_mean(patS, 96) - interval_mean(wild_type, 96))
          - abs(interval_mean(patS, 24) - interval_mean(wild_type, 24))
        below: 0

  - statement: hetN starts like the wild type, gains adjacent heterocysts late, and settles near 20% heterocysts.
    criteria:
      - that: heterocysts at 24 h, over the wild type's
        measure: heterocyst_percent(hetN, 24) / heterocyst_percent(wild_type, 24)
        above: 0.9
        below: 1.1
      - that: "% adjacent, 96 h minus 24 h"
        measure: contiguous_percent(hetN, 96) - contiguous_percent(hetN, 24)
        above: 0
      - {that: "% heterocysts over 72-96 h", measure: "heterocyst_percent(hetN, 72, 96)", above: 18, below: 22}

  - statement: Without both hetN and fixed nitrogen nearly every cell differentiates.
    criteria:
      - {that: "% heterocysts at 96 h", measure: "heterocyst_percent(hetN_no_fixed_nitrogen, 96)", above: 90}

  - statement: Without fixed nitrogen alone the pattern is identical to the wild type's.
    criteria:
      - that: mean at 24 h, over the wild type's
        measure: interval_mean(no_fixed_nitrogen, 24) / interval_mean(wild_type, 24)
        above: 0.95
        below: 1.05
      - that: mean at 96 h, over the wild type's
        measure: interval_mean(no_fixed_nitrogen, 96) / interval_mean(wild_type, 96)
        above: 0.95
        below: 1.05

  - statement: In patS_hetN most cells differentiate quickly, and some stay vegetative.
    criteria:
      - {that: "% heterocysts at 24 h", measure: "heterocyst_percent(patS_hetN, 24)", above: 50}
      - {that: "% heterocysts at 96 h", measure: "heterocyst_percent(patS_hetN, 96)", below: 99.9}

  - statement: No heterocysts form without hetR, or with patS or hetN overexpressed; only heterocysts with hetR overexpressed.
    criteria:
      - {that: "% heterocysts at 96 h in hetR", measure: "heterocyst_percent(hetR, 96)", below: 0.1}
      - {that: in hetR_patS, measure: "heterocyst_percent(hetR_patS, 96)", below: 0.1}
      - {that: in hetR_hetN, measure: "heterocyst_percent(hetR_hetN, 96)", below: 0.1}
      - {that: with patS overexpressed, measure: "heterocyst_percent(patS_overexpressed, 96)", below: 0.1}
      - {that: with hetN overexpressed, measure: "heterocyst_percent(hetN_overexpressed, 96)", below: 0.1}
      - {that: with patS overexpressed in hetN, measure: "heterocyst_percent(patS_overexpressed_in_hetN, 96)", below: 0.1}
      - {that: with hetN overexpressed in patS, measure: "heterocyst_percent(hetN_overexpressed_in_patS, 96)", below: 0.1}
      - {that: with hetR overexpressed, measure: "heterocyst_percent(hetR_overexpressed, 96)", above: 99.9}

  - statement: End cells differentiate less than inner ones early and more late in the wild type; less in hetN; far more in patS.
    criteria:
      - that: wild type at 24 h, ends over all cells
        measure: border_percent(wild_type, 24) / heterocyst_percent(wild_type, 24)
        below: 1
      - that: wild type at 96 h
        measure: border_percent(wild_type, 96) / heterocyst_percent(wild_type, 96)
        above: 1
      - {that: hetN at 96 h, measure: "border_percent(hetN, 96) / heterocyst_percent(hetN, 96)", below: 1}
      - {that: patS at 96 h, measure: "border_percent(patS, 96) / heterocyst_percent(patS, 96)", above: 2}

  - statement: HetR is higher far from heterocysts, HetN peaks at them, PatS is high early and then falls.
    criteria:
      - that: HetR 4 or more cells from a heterocyst minus 1 or 2, over 24-96 h
        measure: level(HetR, wild_type, 24, 96, 4) - level(HetR, wild_type, 24, 96, 1, 2)
        above: 0
      - that: HetN in heterocysts minus their neighbours
        measure: level(HetN, wild_type, 24, 96, 0, 0) - level(HetN, wild_type, 24, 96, 1, 1)
        above: 0
      - that: PatS over 3-9 h minus 24-96 h
        measure: level(PatS, wild_type, 3, 9) - level(PatS, wild_type, 24, 96)
        above: 0

  - statement: Stronger threshold variation shortens the mean interval.
    criteria:
      - that: strong minus weak over 24-48 h
        measure: interval_mean(strong_threshold_noise, 24, 48) - interval_mean(weak_threshold_noise, 24, 48)
        below: 0
      - that: over 48-72 h
        measure: interval_mean(strong_threshold_noise, 48, 72) - interval_mean(weak_threshold_noise, 48, 72)
        below: 0
      - that: over 72-96 h
        measure: interval_mean(strong_threshold_noise, 72, 96) - interval_mean(weak_threshold_noise, 72, 96)
        below: 0

  - statement: Stronger expression noise shortens the mean interval.
    criteria:
      - that: wild type minus weak noise over 72-96 h
        measure: interval_mean(wild_type, 72, 96) - interval_mean(weak_expression_noise, 72, 96)
        below: 0
      - that: strong noise minus wild type
        measure: interval_mean(strong_expression_noise, 72, 96) - interval_mean(wild_type, 72, 96)
        below: 0

  - statement: Initial irregularity alone, or expression noise alone, starts a pattern.
    # We count it as a pattern if 5% to 20% of the cells are heterocysts, spaced more evenly than by chance.
    # Intervals between randomly placed heterocysts have a variance near their mean squared.
    criteria:
      - {that: "irregularity alone: % heterocysts at 96 h", measure: "heterocyst_percent(no_expression_noise, 96)", above: 5, below: 20}
      - that: its variance over its mean squared
        measure: >-
          interval_variance(no_expression_noise, 96)
          / interval_mean(no_expression_noise, 96) / interval_mean(no_expression_noise, 96)
        below: 0.5
      - {that: "noise alone: % heterocysts at 96 h", measure: "heterocyst_percent(no_initial_irregularity, 96)", above: 5, below: 20}
      - that: its variance over its mean squared
        measure: >-
          interval_variance(no_initial_irregularity, 96)
          / interval_mean(no_initial_irregularity, 96) / interval_mean(no_initial_irregularity, 96)
        below: 0.5

  - statement: The window rule gives the same pattern; so do small basal rates.
    criteria:
      - that: window rule's mean at 24 h, over the wild type's
        measure: interval_mean(window_rule, 24) / interval_mean(wild_type, 24)
        above: 0.9
        below: 1.1
      - {that: at 96 h, measure: "interval_mean(window_rule, 96) / interval_mean(wild_type, 96)", above: 0.9, below: 1.1}
      - that: with basal rates at 1% of the regulated ones, mean at 24 h over the wild type's
        measure: interval_mean(small_basal_rates, 24) / interval_mean(wild_type, 24)
        above: 0.9
        below: 1.1
      - {that: at 96 h, measure: "interval_mean(small_basal_rates, 96) / interval_mean(wild_type, 96)", above: 0.9, below: 1.1}
      - that: with basal rates at 0.01%, at 24 h
        measure: interval_mean(tiny_basal_rates, 24) / interval_mean(wild_type, 24)
        above: 0.9
        below: 1.1
      - {that: at 96 h, measure: "interval_mean(tiny_basal_rates, 96) / interval_mean(wild_type, 96)", above: 0.9, below: 1.1}

  - statement: The mean interval at 96 h is most sensitive to a_h, alpha_h and k.
    criteria:
      - that: size for a_h minus the largest of the rest
        measure: abs(sensitivity(a_h)) - other_sensitivities(a_h, alpha_h, k)
        above: 0
      - {that: for alpha_h, measure: "abs(sensitivity(alpha_h)) - other_sensitivities(a_h, alpha_h, k)", above: 0}
      - {that: for k, measure: "abs(sensitivity(k)) - other_sensitivities(a_h, alpha_h, k)", above: 0}

  - statement: The uniform steady state is unstable to spatial perturbations.
    criteria:
      - {that: "largest growth rate in the chain of cells, per hour", measure: growth_rate(chain), above: 0}
      - {that: in the continuum, measure: growth_rate(continuum), above: 0}
