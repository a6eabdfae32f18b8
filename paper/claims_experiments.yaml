# What interventions on real filaments showed, in our words. paper/README.md lists the sources.
# We turned their wording into numbers as follows, the first four as in claims.yaml:
#   "none"             below 0.1%
#   "like"             within 10%
#   "far more"         at least twice as much
#   "most"             above 50%
#   "stops"            below a tenth of the control
#   "falls"            by at least a tenth
#   a measured value   within twice its reported deviation
model: munoz_garcia_2016

claims:
  - statement: >-
      2016 model: The PatS pentapeptide from 0 h abolishes heterocysts (Xu et al. 2020).
    criteria:
      - that: heterocysts at 24 h
        measure: heterocyst_percent(inhibitor_2016, 24)
        below: 0.1
      - that: without it, 9.1 ± 1.6%
        measure: heterocyst_percent(control_2016, 24)
        above: 5.9
        below: 12.3

  - statement: >-
      2022 model: The PatS pentapeptide from 0 h abolishes heterocysts (Xu et al. 2020).
    criteria:
      - that: heterocysts at 24 h
        measure: heterocyst_percent(inhibitor_2022, 24)
        below: 0.1
      - that: without it, 9.1 ± 1.6%
        measure: heterocyst_percent(control_2022, 24)
        above: 5.9
        below: 12.3

  - statement: >-
      2016 model: Cells pass a point after which the inhibitor no longer stops them.
    criteria:
      - that: added at 2 h, over the control
        measure: heterocyst_percent(inhibitor_at_2_2016, 24) / heterocyst_percent(control_2016, 24)
        below: 0.1
      - that: added at 20 h, over the control
        measure: heterocyst_percent(inhibitor_at_20_2016, 24) / heterocyst_percent(control_2016, 24)
        above: 0.5

  - statement: >-
      2022 model: Cells pass a point after which the inhibitor no longer stops them.
    criteria:
      - that: added at 2 h, over the control
        measure: heterocyst_percent(inhibitor_at_2_2022, 24) / heterocyst_percent(control_2022, 24)
        below: 0.1
      - that: added at 20 h, over the control
        measure: heterocyst_percent(inhibitor_at_20_2022, 24) / heterocyst_percent(control_2022, 24)
        above: 0.5

  - statement: >-
      2016 model: The same holds for combined nitrogen.
    criteria:
      - that: added at 2 h, over the control
        measure: heterocyst_percent(nitrogen_at_2_2016, 24) / heterocyst_percent(control_2016, 24)
        below: 0.1
      - that: added at 20 h, over the control
        measure: heterocyst_percent(nitrogen_at_20_2016, 24) / heterocyst_percent(control_2016, 24)
        above: 0.5

  - statement: >-
      2022 model: The same holds for combined nitrogen.
    criteria:
      - that: added at 2 h, over the control
        measure: heterocyst_percent(nitrogen_at_2_2022, 24) / heterocyst_percent(control_2022, 24)
        below: 0.1
      - that: added at 20 h, over the control
        measure: heterocyst_percent(nitrogen_at_20_2022, 24) / heterocyst_percent(control_2022, 24)
        above: 0.5

  - statement: >-
      2016 model: With hetN off the pattern is the wild type's at first, and has adjacent heterocysts after 48 h
      (Callahan and Buikema 2001).
    criteria:
      - that: heterocysts at 24 h, over the control
        measure: heterocyst_percent(hetN_off_2016, 24) / heterocyst_percent(control_2016, 24)
        above: 0.9
        below: 1.1
      - that: adjacent ones over 48-72 h, over the control
        measure: contiguous_percent(hetN_off_2016, 48, 72) / contiguous_percent(control_2016, 48, 72)
        above: 2

  - statement: >-
      2022 model: With hetN off the pattern is the wild type's at first, and has adjacent heterocysts after 48 h
      (Callahan and Buikema 2001).
    criteria:
      - that: heterocysts at 24 h, over the control
        measure: heterocyst_percent(hetN_off_2022, 24) / heterocyst_percent(control_2022, 24)
        above: 0.9
        below: 1.1
      - that: adjacent ones over 48-72 h, over the control
        measure: contiguous_percent(hetN_off_2022, 48, 72) / contiguous_percent(control_2022, 48, 72)
        above: 2

  - statement: >-
      2016 model: Deleting hetN gives 1.38 ± 0.11 times the wild type's heterocysts at 24 h
      (Corrales-Guerrero et al. 2014).
    criteria:
      - that: heterocysts at 24 h, over the control
        measure: heterocyst_percent(hetN_off_2016, 24) / heterocyst_percent(control_2016, 24)
        above: 1.16
        below: 1.6

  - statement: >-
      2022 model: Deleting hetN gives 1.38 ± 0.11 times the wild type's heterocysts at 24 h
      (Corrales-Guerrero et al. 2014).
    criteria:
      - that: heterocysts at 24 h, over the control
        measure: heterocyst_percent(hetN_off_2022, 24) / heterocyst_percent(control_2022, 24)
        above: 1.16
        below: 1.6

  - statement: >-
      2016 model: HetR falls next to cells that express patS (Risser and Callahan 2009).
    criteria:
      - that: HetR at 6 h in neighbours, over cells 6 or more away
        measure: level_near(HetR, patS_mosaic_2016, 6, b_p, 1, 1) / level_near(HetR, patS_mosaic_2016, 6, b_p, 6, 60)
        below: 0.9

  - statement: >-
      2022 model: HetR falls next to cells that express patS (Risser and Callahan 2009).
    criteria:
      - that: HetR at 6 h in neighbours, over cells 6 or more away
        measure: level_near(HetR, patS_mosaic_2022, 6, b_p, 1, 1) / level_near(HetR, patS_mosaic_2022, 6, b_p, 6, 60)
        below: 0.9

  - statement: >-
      2016 model: A young proheterocyst regresses if the filament breaks near it (Wilcox, Mitchison and Smith 1973).
    criteria:
      - that: heterocysts by 24 h among them, over the unbroken
        measure: committed(broken_2016, 24, 10, 30, 50) / committed(proheterocysts_2016, 24, 10, 30, 50)
        below: 0.5

  - statement: >-
      2022 model: A young proheterocyst regresses if the filament breaks near it (Wilcox, Mitchison and Smith 1973).
    criteria:
      - that: heterocysts by 24 h among them, over the unbroken
        measure: committed(broken_2022, 24, 10, 30, 50) / committed(proheterocysts_2022, 24, 10, 30, 50)
        below: 0.5

  - statement: >-
      2016 model: No heterocysts form if division is blocked (Sakr et al. 2006).
    criteria:
      - that: heterocysts at 24 h
        measure: heterocyst_percent(division_blocked_2016, 24)
        below: 0.1

  - statement: >-
      2022 model: No heterocysts form if division is blocked (Sakr et al. 2006).
    criteria:
      - that: heterocysts at 24 h
        measure: heterocyst_percent(division_blocked_2022, 24)
        below: 0.1

  - statement: >-
      2016 model: A bleached cell recovers at R = 0.090 ± 0.018 per second (Bornikoel et al. 2017).
    criteria:
      - that: share recovered after 2 s, against 1 - exp(-4R)
        measure: level_at(FixedN, bleached_2016, 2, 30) / 10000
        above: 0.194
        below: 0.396

  - statement: >-
      2022 model: A bleached cell recovers at R = 0.090 ± 0.018 per second (Bornikoel et al. 2017).
    criteria:
      - that: share recovered after 2 s, against 1 - exp(-4R)
        measure: level_at(FixedN, bleached_2022, 2, 30) / 10000
        above: 0.194
        below: 0.396
