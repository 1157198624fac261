"""Seeded synthetic networks for the benchmarks."""

import numpy as np
import polars as pl
from scipy import sparse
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


def town(people, seed=0):
    """Households, workplaces and passing contacts, as a matrix of hours a day. It has no hubs."""
    rng = np.random.default_rng(seed)
    contacts = []

    sizes = rng.choice([1, 2, 3, 4, 5, 6], people, p=[0.28, 0.34, 0.16, 0.14, 0.05, 0.03])
    home = np.repeat(np.arange(people), sizes)[:people]
    for step in range(1, 6):
        i = np.flatnonzero(home[step:] == home[:-step])
        contacts.append((i, i + step, np.full(len(i), 3.0)))

    workers = rng.permutation(people)[: int(0.7 * people)]
    sizes = rng.integers(8, 40, people // 8)
    place = np.repeat(np.arange(len(sizes)), sizes)[: len(workers)]
    start = np.r_[0, np.cumsum(sizes)]
    a = rng.integers(len(workers), size=5 * len(workers))
    b = np.minimum(start[place[a]] + rng.integers(sizes[place[a]]), len(workers) - 1)
    contacts.append((workers[a], workers[b], rng.gamma(2, 0.4, len(a))))

    activity = rng.gamma(2, 1, people)
    a, b = rng.choice(people, (2, 4 * people), p=activity / activity.sum())
    contacts.append((a, b, np.full(len(a), 0.3)))

    i, j, hours = map(np.concatenate, zip(*contacts, strict=True))
    apart = i != j
    matrix = sparse.csr_array((hours[apart], (i[apart], j[apart])), shape=(people, people))
    return (matrix + matrix.T).tocsr()


def stays(count, beds=20, seed=0):
    """A year of stays of four days on average, in wards that hold `beds` people at a time."""
    random = np.random.default_rng(seed)
    start = random.integers(365 * 1440, size=count)
    minutes = {
        "admitted": start,
        "discharged": start + 1 + random.exponential(4 * 1440, count).astype(int),
    }
    opening = np.datetime64("2024-01-01", "ms")
    return pl.DataFrame(
        {
            "patient": random.integers(count // 2, size=count),
            "ward": random.integers(max(1, count * 4 // 365 // beds), size=count),
            **{name: opening + 60_000 * values for name, values in minutes.items()},
        }
    )
