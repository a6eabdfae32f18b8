"""Holds cells that are linked into paths, and measures their spacing and their turns."""

from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

# A path with this many links has a spacing of its own. A shorter one takes the field's.
OWN_SPACING_LINKS = 8


class Paths:
    """Cells and the links between them. A cell with more than two links loses them all."""

    def __init__(self, points: np.ndarray, links: np.ndarray) -> None:
        crowded = np.bincount(links.ravel(), minlength=len(points)) > 2
        self.points = points
        self.is_kept = ~crowded[links].any(axis=1)
        self.links = links[self.is_kept]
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
        """Returns the turning angle at each cell. It has a meaning only where the cell has two neighbours."""
        before, after = self.points[self.neighbours.T]
        return angle_between(self.points - before, after - self.points)

    def worst_of_rings(self, costs: np.ndarray) -> np.ndarray:
        """Marks the link with the highest cost in each closed ring."""
        worst_first = np.argsort(-costs, kind="stable")
        numbers, first = np.unique(self.path_of[self.links[worst_first, 0]], return_index=True)
        closed = ~np.isin(numbers, self.path_of[self.degrees < 2])
        return np.isin(np.arange(len(self.links)), worst_first[first[closed]])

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


def angle_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Returns the angles between vectors, in radians. A vector of length zero is at a right angle to any other."""
    lengths = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    return np.arccos(np.clip((first * second).sum(axis=-1) / np.where(lengths > 0, lengths, 1), -1, 1))


def distances(points: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Returns the distance between the two cells of each pair."""
    return np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
