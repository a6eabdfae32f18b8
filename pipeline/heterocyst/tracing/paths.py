"""Holds cells that are linked into paths, and measures their spacing and their turns."""

from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from heterocyst.tracing.path_cover import angle_between

# A path with this many links has a spacing of its own. A shorter one takes the field's.
OWN_SPACING_LINKS = 8


class Paths:
    """Cells and the links between them. A cell with more than two links loses them all."""

    def __init__(self, points: np.ndarray, links: np.ndarray) -> None:
        crowded = np.bincount(links.ravel(), minlength=len(points)) > 2
        self.points = points
        self.links = links[~crowded[links].any(axis=1)]
        self.lengths = distances(points, self.links)
        self.degrees = np.bincount(self.links.ravel(), minlength=len(points))

    @cached_property
    def neighbours(self) -> np.ndarray:
        """The two neighbours of each cell. The cell itself stands in for one that it lacks, which comes last."""
        table = np.repeat(np.arange(len(self.points))[:, None], 2, axis=1)
        directed = np.vstack([self.links, self.links[:, ::-1]])
        cell, neighbour = directed[np.argsort(directed[:, 0], kind="stable")].T
        table[cell, (np.diff(cell, prepend=-1) == 0).astype(int)] = neighbour
        return table

    @cached_property
    def path_of(self) -> np.ndarray:
        """The number of each cell's path."""
        graph = sparse.coo_matrix((np.ones(len(self.links)), tuple(self.links.T)), shape=(len(self.points),) * 2)
        return sparse.csgraph.connected_components(graph, directed=False)[1]

    def beyond(self) -> np.ndarray:
        """Returns for both cells of each link their other neighbour, or the cell itself at an end."""
        return self.neighbours[self.links].sum(axis=2) - self.links[:, ::-1]

    def turns(self) -> np.ndarray:
        """Returns the turning angle at each cell that has two neighbours."""
        inner = self.degrees == 2
        before, after = self.points[self.neighbours[inner].T]
        return angle_between(self.points[inner] - before, after - self.points[inner])

    def spacing(self) -> np.ndarray:
        """Returns for each cell the median length of its path's links. There must be a link."""
        paths = self.path_of[self.links[:, 0]]
        spacing = np.full(len(self.points), np.median(self.lengths))
        long = np.flatnonzero(np.bincount(paths) >= OWN_SPACING_LINKS)
        if len(long):
            spacing[long] = ndimage.median(self.lengths, paths, long)
        return spacing[self.path_of]

    def ordered(self) -> list[np.ndarray]:
        """Returns each path's cells in order, from the end with the lower index. There must be no ring."""
        neighbours = self.neighbours.tolist()
        paths, last_cells = [], set()
        for start in np.flatnonzero(self.degrees < 2).tolist():
            if start in last_cells:
                continue
            path, following = [start], neighbours[start][0]
            while following != path[-1]:
                path.append(following)
                following = sum(neighbours[following]) - path[-2]
            last_cells.add(path[-1])
            paths.append(np.array(path))
        return paths


def distances(points: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Returns the distance between the two cells of each pair."""
    return np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
