"""Generates wavy filaments of round cells under harsh light, to test how cell types are called."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage


@dataclass
class Scene:
    """Cell i has the label i + 1, and the cells of a filament have consecutive labels."""

    mask: np.ndarray
    image: np.ndarray
    is_heterocyst: np.ndarray


def scene(seed, fraction=0.1, contrast=0.3, variation=0.08, gradient=4, filaments=4, cells=24, enlargement=1.2):
    """Returns a field with this `fraction` of heterocysts at random places, or with one if that is None.

    The light changes by the factor `gradient` across the field, and halves towards the corners.
    """
    random = np.random.default_rng([seed, 7])
    count = filaments * cells
    is_heterocyst = random.permutation(count) < (1 if fraction is None else round(fraction * count))
    row, column = np.divmod(np.arange(count), cells)
    x, y = 20 + 11 * column, 24 + 36 * row + 7 * np.sin(column / 3 + row)
    mask = np.zeros((36 * filaments + 12, 11 * cells + 30), np.uint16)
    down, across = np.ogrid[: mask.shape[0], : mask.shape[1]]
    for cell in np.argsort(is_heterocyst, kind="stable"):
        radius = 5.8 * (enlargement if is_heterocyst[cell] else 1)
        mask[(across - x[cell]) ** 2 + (down - y[cell]) ** 2 < radius**2] = cell + 1
    brightness = random.normal(1, variation, count) * random.lognormal(0, 0.2, filaments)[row]
    brightness[is_heterocyst] *= contrast
    u, v, angle = across / mask.shape[1] - 0.5, down / mask.shape[0] - 0.5, random.uniform(0, 2 * np.pi)
    light = gradient ** (u * np.cos(angle) + v * np.sin(angle)) * 0.25 ** (u**2 + v**2)
    signal = ndimage.gaussian_filter(np.append(0, brightness)[mask], random.uniform(0.5, 1.5))
    photons = random.poisson(300 * light * (signal.clip(0) + 0.1))
    image = photons + random.normal(random.uniform(100, 2000), 15, mask.shape)
    return Scene(mask, image.astype(np.uint16), is_heterocyst)
