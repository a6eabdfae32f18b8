"""Generates seeded microscope fields of filaments, with the true order and type of every cell.

`generate(seed, kind)` draws cells as superellipses along curves. `discs(seed)` is built differently, as a check on it.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import interpolate, ndimage
from scipy.spatial import KDTree

# A careful person could order the first kinds. In the others, a warning is often the right answer.
CLEAR_KINDS = ("curved", "nearby", "u_turns", "spirals", "cluttered")
HARD_KINDS = ("touching", "meeting", "crossing", "rings", "missing")
STEP = 0.1  # Curves are sampled at this interval. Their unit of length is the width of a vegetative cell.


@dataclass
class Field:
    """One field. Cell i has the label `labels[i]`, and `filaments` holds such indices. Debris is a filament of one."""

    seed: int
    mask: np.ndarray
    labels: np.ndarray
    centroids: np.ndarray  # x and y with jitter, in any unit
    filaments: list
    is_heterocyst: np.ndarray
    is_debris: np.ndarray
    width: float  # of a vegetative cell, in pixels

    @cached_property
    def consecutive_mask(self):
        """The mask in which cell i has the label i + 1."""
        return self._painted(np.arange(len(self.labels)) + 1, 0)

    @cached_property
    def image(self):
        """Chlorophyll, in which heterocysts are dim."""
        return self._photographed(np.random.default_rng([self.seed, 1]), (0.1, 0.4))

    @cached_property
    def marker(self):
        """A reporter in which heterocysts are bright."""
        return self._photographed(np.random.default_rng([self.seed, 2]), (3, 8)) // 4

    @property
    def patterns(self):
        return ["".join("H" if self.is_heterocyst[cell] else "V" for cell in cells) for cells in self.filaments]

    def _painted(self, values, background):
        table = np.full(self.mask.max() + 1, background, np.asarray(values).dtype)
        table[self.labels] = values
        return table[self.mask]

    def _photographed(self, random, contrast):
        brightness = random.lognormal(0, random.uniform(0.04, 0.12), len(self.labels))
        brightness[self.is_heterocyst] *= random.uniform(*contrast)
        for cells in self.filaments:
            brightness[cells] *= random.lognormal(0, 0.08)
        y, x = np.ogrid[-1 : 1 : self.mask.shape[0] * 1j, -1 : 1 : self.mask.shape[1] * 1j]
        light = np.exp(random.uniform(-0.35, 0.35) * x + random.uniform(-0.35, 0.35) * y)
        light = light * np.exp(-random.uniform(0, 0.3) * (x**2 + y**2))
        blurred = ndimage.gaussian_filter(self._painted(brightness, 0), random.uniform(0.04, 0.12) * self.width)
        photons = random.poisson(random.uniform(100, 1500) * light * (blurred + random.uniform(0.02, 0.15)))
        return np.clip(photons + random.normal(100, 8, photons.shape), 0, 65535).astype(np.uint16)


def generate(seed, kind=None, heterocysts=True, size=45):
    """Returns a field that is `size` cell widths across. Without a kind, the seed picks one of the clear kinds."""
    kind = kind or CLEAR_KINDS[seed % len(CLEAR_KINDS)]
    random = np.random.default_rng([seed, (CLEAR_KINDS + HARD_KINDS).index(kind)])
    width = random.uniform(8, 16)
    aspect, squareness = [(1.0, 2.0), (1.15, 3.0), (1.7, 3.0)][random.integers(3)]
    spread, enlargement = random.choice([1.3, 1.6, 2.0]), random.uniform(1.1, 1.6)
    cells, filaments = [], []
    for curve in _curves(random, kind, size):
        new = _cells_along(random, curve, aspect, spread, enlargement if heterocysts else None, kind == "rings")
        filaments.append(list(range(len(cells), len(cells) + len(new))))
        cells += new
    real = len(cells)
    if kind == "cluttered":
        tree = KDTree([cell[0] for cell in cells])
        for place in random.uniform(0, size, (12, 2)):
            if tree.query(place)[0] > 2:
                filaments.append([len(cells)])
                cells.append((place, np.array([1.0, 0]), *random.uniform(0.2, 0.35, 2), False))
    mask = _drawn(cells, width, squareness, size)
    if gap := random.choice([0, 0, 1, 2, 3] if width > 12 else [0, 0, 1]):
        mask = _separated(mask, gap)
    if kind == "missing":
        longest = max(filaments, key=len)
        mask[mask == longest[random.integers(2, len(longest) - 2)] + 1] = 0
    types = np.array([cell[-1] for cell in cells])
    return _field(seed, random, mask, filaments, types, np.arange(len(cells)) >= real, width)


def discs(seed, apart=1.6, size=40):
    """Returns a field of discs along splines, `apart` spacings from each other. Later discs overwrite earlier ones."""
    random = np.random.default_rng([seed, 99])
    width = random.uniform(9, 18)
    radius, unevenness = random.uniform(0.42, 0.62), random.uniform(0.03, 0.2)
    mask = np.zeros((int(size * width),) * 2, np.int32)
    placed, filaments, types = np.empty((0, 2)), [], []
    for _ in range(150):
        knots = random.uniform(5, size - 5, 2) + np.cumsum(random.normal(0, 6, (5, 2)), axis=0)
        curve = interpolate.CubicSpline(np.arange(5), knots)(np.linspace(0, 4, 2000))
        points = [curve[0]]
        while len(curve := curve[np.maximum.accumulate(_norm(curve - points[-1]) > _step(random, unevenness))]):
            points.append(curve[0])
        chain = np.array(points)
        far_in_chain = np.abs(np.subtract.outer(*[np.arange(len(chain))] * 2)) > 2
        if len(chain) < 8 or chain.min() < 1 or chain.max() > size - 1:
            continue
        # At a cusp three cells touch each other, and nobody could order them.
        if _norm(chain[2:] - chain[:-2]).min() < 1.4:
            continue
        if (
            min(_norm(chain[:, None] - chain)[far_in_chain].min(), _norm(chain[:, None] - placed).min(initial=9))
            < apart
        ):
            continue
        filaments.append(list(range(len(placed), len(placed) + len(chain))))
        placed, types = np.vstack([placed, chain]), types + _types(random, len(chain))
        if len(filaments) == 5:
            break
    for cell, (centre, is_heterocyst) in enumerate(zip(placed, types, strict=True)):
        window, offsets = _window(mask.shape, centre, 1, width)
        mask[window][_norm(offsets) < radius * (1.25 if is_heterocyst else 1)] = cell + 1
    return _field(seed, random, mask, filaments, np.array(types), np.zeros(len(types), bool), width)


def rows_of_cells(count, pixels):
    """Returns a square mask with `count` cells in wavy rows, and a chlorophyll image. Every tenth cell is dim."""
    columns = int(np.sqrt(2.5 * count))
    width = pixels / (columns + 2)
    row, column = np.divmod(np.arange(count), columns)
    centres = np.column_stack([column + 1.5, 2.4 * row + 2 + np.sin(column / 4)])
    mask = np.zeros((pixels, pixels), np.int32)
    for cell, centre in enumerate(centres):
        window, offsets = _window(mask.shape, centre, 1, width)
        mask[window][_norm(offsets) < 0.52] = cell + 1
    brightness = np.concatenate([[50], np.where(column % 10 == 5, 250, 1000)]).astype(np.uint16)
    return mask, brightness[mask] + np.random.default_rng(0).integers(0, 50, mask.shape, np.uint16)


def same_filaments(found, true):
    """Says whether two lists of filaments are the same but for their order and their directions."""
    return _canonical(found) == _canonical(true)


def links_of(filaments):
    return {frozenset(pair) for cells in filaments for pair in itertools.pairwise(cells)}


def _canonical(filaments):
    return sorted(min(list(cells), list(cells)[::-1]) for cells in filaments)


def _norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def _step(random, unevenness):
    return random.uniform(1 - unevenness, 1 + unevenness)


def _curves(random, kind, size):
    """Places the axes of the filaments. Those of one group may be close, and the groups keep apart."""
    curves, wanted = [], random.integers(3, 6) * (size / 45) ** 2
    groups = 0
    for _ in range(int(100 * wanted)):
        group = _group(random, kind if groups < wanted / 2 else "fragment" if kind == "cluttered" else "curved")
        angle = random.uniform(0, 2 * np.pi)
        rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        middle, place = np.vstack(group).mean(axis=0), random.uniform(0, size, 2)
        group = [(curve - middle) @ rotation + place for curve in group]
        points = np.vstack(group)
        if kind != "cluttered" and (points.min() < 1 or points.max() > size - 1):
            continue
        if curves and KDTree(np.vstack(curves)).query(points, distance_upper_bound=2)[0].min() < 2:
            continue
        curves, groups = curves + group, groups + 1
        if groups >= wanted + 3 * (kind == "cluttered"):
            break
    return curves


def _group(random, kind):
    """Returns the axes of one filament, or of a few that lie together."""
    length = random.uniform(15, 40)
    if kind == "fragment":
        return [_curve(_wandering(random, random.uniform(1.8, 4), 0.1))]
    if kind in ("nearby", "touching"):
        axis = _curve(_wandering(random, length, 0.04))
        normals = np.gradient(axis, axis=0)[:, ::-1] * [1, -1] / STEP
        apart = random.uniform(1.5, 3) if kind == "nearby" else random.uniform(1.0, 1.3)
        trims = random.integers(0, 40, (random.integers(2, 4), 2))
        return [(axis + (i - 1) * apart * normals)[a : len(axis) - b] for i, (a, b) in enumerate(trims)]
    if kind == "u_turns":
        radius, arms = random.uniform(1.0, 2.5), random.uniform(6, 18, 2)
        bend = np.full(round(np.pi * radius / STEP), 1 / radius)
        return [_curve(np.concatenate([np.zeros(int(arms[0] / STEP)), bend, np.zeros(int(arms[1] / STEP))]))]
    if kind in ("spirals", "rings"):
        angles = np.linspace(0, 2 * np.pi * (1 if kind == "rings" else random.uniform(1.5, 3)), 1500)
        radii = random.uniform(2.5, 5) + (kind == "spirals") * random.uniform(1.6, 3) * angles / (2 * np.pi)
        return [radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])]
    if kind in ("meeting", "crossing"):
        first, second = (_curve(_wandering(random, length * 0.7, 0.04)) for _ in range(2))
        at_end = kind == "meeting" and random.random() < 0.4
        at = len(first) - 1 if at_end else len(first) // 2
        angle = np.arctan2(*(first[at] - first[at - 1])[::-1]) + np.radians(random.uniform(0 if at_end else 25, 90))
        rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        if kind == "crossing":
            return [first, (second - second[len(second) // 2]) @ rotation + first[at]]
        second = second @ rotation + first[at]
        return [first, second[KDTree(first).query(second)[0] > random.uniform(0.6, 1.5)]]
    while True:
        curve = _curve(_wandering(random, length * 1.4, random.uniform(0.05, 0.2)))
        close = KDTree(curve[::5]).query_pairs(2, output_type="ndarray")
        if np.ptp(close, axis=1).max() < 10:
            return [curve]


def _wandering(random, length, sd):
    """Returns a curvature that changes over a few cell widths."""
    knots = random.normal(0, sd, int(length / 4) + 2)
    return np.interp(np.arange(0, length, STEP) / 4, np.arange(len(knots)), knots)


def _curve(curvature):
    heading = np.cumsum(curvature) * STEP
    return np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]), axis=0) * STEP


def _types(random, count):
    types, until = [], random.integers(0, 10)
    for _ in range(count):
        types.append(bool(until == 0))
        until = until - 1 if until else 0 if random.random() < 0.1 else random.integers(5, 15)
    types[-1] |= bool(random.random() < 0.15)
    return types


def _cells_along(random, curve, aspect, spread, enlargement, closed):
    """Returns the centre, direction, length, width and type of each cell."""
    arc = np.concatenate([[0], np.cumsum(_norm(np.diff(curve, axis=0)))])
    count = int(2 * arc[-1]) + 2
    types = np.array(_types(random, count)) & (enlargement is not None)
    lengths = aspect * np.where(types, enlargement or 1, spread ** random.uniform(-0.5, 0.5, count))
    lengths = lengths[: max(1, np.searchsorted(np.cumsum(lengths), arc[-1]))]
    if closed:
        lengths *= arc[-1] / lengths.sum()
    walls = np.column_stack([np.interp(np.cumsum([0, *lengths]), arc, axis) for axis in curve.T])
    centres = np.column_stack([np.interp(np.cumsum(lengths) - lengths / 2, arc, axis) for axis in curve.T])
    chords = np.diff(walls, axis=0)
    widths = np.where(types, enlargement or 1, random.normal(1, 0.04, count))
    return list(zip(centres, chords / _norm(chords)[:, None], lengths, widths, types, strict=False))


def _window(shape, centre, reach, width):
    """Returns the pixels around a centre, and their offsets from it in cell widths."""
    low, high = (np.clip((centre + side * reach) * width, 0, shape[0]).astype(int) for side in (-1, 1))
    x, y = np.meshgrid(np.arange(low[0], high[0]), np.arange(low[1], high[1]))
    return np.s_[low[1] : high[1], low[0] : high[0]], np.stack([x, y], axis=-1) / width - centre


def _drawn(cells, width, squareness, size):
    """Draws the cells a little too long, so that they touch. A disputed pixel goes to the cell it is deeper in."""
    mask = np.zeros((int(size * width),) * 2, np.int32)
    depth = np.ones(mask.shape)
    for cell, (centre, direction, length, breadth, _) in enumerate(cells):
        window, offsets = _window(mask.shape, centre, max(length, breadth) * 0.8, width)
        along, across = offsets @ direction / (0.55 * length), offsets @ (direction[::-1] * [1, -1]) / (0.5 * breadth)
        level = np.abs(along) ** squareness + np.abs(across) ** squareness
        mask[window][level < depth[window]] = cell + 1
        depth[window] = np.minimum(depth[window], level)
    return mask


def _separated(mask, gap):
    """Clears `gap` pixels between cells that touch."""
    highest = ndimage.maximum_filter(mask, gap + 1)
    lowest = ndimage.minimum_filter(np.where(mask > 0, mask, mask.max()), gap + 1)
    return np.where(highest > lowest, 0, mask)


def _field(seed, random, mask, filaments, types, is_debris, width):
    """Drops the cells that cannot be seen, which splits their filaments, and shuffles the rest."""
    areas = np.bincount(mask.ravel(), minlength=len(types) + 1)[1:]
    seen = random.permutation(np.flatnonzero(areas >= np.where(is_debris, 1, 0.15 * width**2)))
    index = np.full(len(types), -1)
    index[seen] = np.arange(len(seen))
    runs = [run for cells in filaments for run in np.split(index[cells], np.flatnonzero(index[cells] < 0))]
    labels = np.cumsum(random.integers(1, 4, len(seen)))
    mask = np.concatenate([[0], np.where(index < 0, 0, labels[index])]).astype(np.int32)[mask]
    y, x = np.nonzero(mask)
    centroids = np.column_stack([ndimage.mean(axis, mask[y, x], labels) for axis in (x, y)])
    centroids += random.normal(0, random.uniform(0, 0.07) * width, centroids.shape)
    kept = [run[run >= 0].tolist() for run in runs if (run >= 0).any()]
    return Field(seed, mask, labels, centroids * 10 ** random.uniform(-1, 1), kept, types[seen], is_debris[seen], width)
