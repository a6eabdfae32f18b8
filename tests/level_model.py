"""A model with no heterocysts whose level has a closed form, and measurements that are generated from that."""

import numpy as np
import pandas as pd

import heterocyst as hc

TIMES = np.array([1.0, 2, 3, 4, 6, 8])
OBSERVABLES = {"P_mean": "mean(P)", "P_sd": "sd(P)"}


def model(folder, observables=OBSERVABLES, description=""):
    """In each cell, P rises from 0 to `k * gain / decay`. The gain has a mean of 1 and an SD of 0.2."""
    (folder / "rise.ant").write_text(
        "model rise\n-> P; k*gain\nP -> ; decay*P\nP = 0; k = 0.01; gain = 1; decay = 0.5\nend"
    )
    (folder / "rise.yaml").write_text(f"network: rise.ant\ntraits:\n  gain: {{mean: 1, sd: 0.2}}\n{description}")
    return hc.load_model(folder / "rise.yaml").with_observables(observables)


def level(times=TIMES, k=0.01, decay=0.5):
    return k / decay * (1 - np.exp(-decay * times))


def time_course(values, error, seed=None):
    noise = 0 if seed is None else np.random.default_rng(seed).normal(0, error, len(TIMES))
    return pd.DataFrame({"time": TIMES, "quantity": "P_mean", "value": values + noise, "standard_error": error})
