"""Seeded synthetic networks for the benchmarks, as lists of pairs."""

import numpy as np
import polars as pl
from scipy.spatial import Delaunay, KDTree


def chung_lu(people, contacts_each=10, exponent=2.5, seed=1):
    """Expected degrees follow a power law, and ids are shuffled to defeat the cache."""
    random = np.random.default_rng(seed)
    weights = np.arange(1, people + 1) ** (-1 / (exponent - 1))
    names = random.permutation(people).astype(np.int32)
    ends = []
    for _ in range(2):
        end = np.repeat(names, random.multinomial(people * contacts_each, weights / weights.sum()))
        random.shuffle(end)
        ends.append(end)
    return ends[0], ends[1]


def geometric(people, degree=10, seed=1):
    """Points in a square, joined when they are close."""
    points = np.random.default_rng(seed).random((people, 2))
    pairs = KDTree(points).query_pairs(np.sqrt(degree / np.pi / people), output_type="ndarray")
    return pairs[:, 0], pairs[:, 1]


def roads(people, degree=2.8, seed=1):
    """A planar network: a random part of a triangulation, as sparse as a road map."""
    random = np.random.default_rng(seed)
    triangles = Delaunay(random.random((people, 2))).simplices
    sides = np.concatenate([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]])
    sides = np.unique(np.sort(sides), axis=0)
    kept = sides[random.random(len(sides)) < degree * people / 2 / len(sides)]
    return kept[:, 0], kept[:, 1]


def one_way(pairs, share=0.7, seed=1):
    """Arcs: each direction of each contact is kept with this chance."""
    arcs = np.concatenate((pairs, pairs[::-1]), axis=1)
    return arcs[:, np.random.default_rng(seed).random(arcs.shape[1]) < share]


def frame_of(pairs):
    return pl.DataFrame({"source": pairs[0], "target": pairs[1]})
