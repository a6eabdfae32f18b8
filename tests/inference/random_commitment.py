"""A model whose statistics are known exactly, and the counts that a lab would make of it."""

import heterocyst as hc

# Each cell commits at random, so the fraction that has is 1 - exp(-a b t) and intervals are geometric.
NETWORK = "X' = 0; X = 0; het = 0; a = 0.1; b = 1; idle = 1; ageing = 0; readiness := a * b * (1 + ageing * time)"

FATE = "differentiation: {flag: het, chance: readiness}"

SMALL = {"cells": 200, "hours": 3, "step": 0.25, "keep": 0}


def counts(model, seed=1, replicates=4, **changes):
    ensemble = hc.simulate(model.with_parameters(changes), replicates=replicates, seed=seed, **SMALL)
    return hc.histograms(ensemble).drop(columns="fraction")
