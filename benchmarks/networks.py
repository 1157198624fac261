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
    random = np.random.default_rng(seed)
    layers = [layer(people, random) for layer in (_households, _workplaces, _passing)]
    one, other, hours = (np.concatenate(parts) for parts in zip(*layers, strict=True))
    links = sparse.csr_array((hours * (one != other), (one, other)), shape=(people, people))
    links = links + links.T
    links.eliminate_zeros()
    return links


def _households(people, random):
    """Of one to six people, who all spend three hours together."""
    members = 1 + random.choice(6, people, p=np.array([28, 34, 16, 14, 5, 3]) / 100)
    house = np.searchsorted(np.cumsum(members), np.arange(people), side="right")
    lives_in = sparse.csr_array((np.ones(people), (np.arange(people), house)))
    pairs = sparse.triu(lives_in @ lives_in.T, 1).tocoo()
    return pairs.row, pairs.col, 3 * pairs.data


def _workplaces(people, random):
    """Seven in ten work in places of 8 to 39, with five meetings for each of them."""
    staff = random.permutation(people)[: int(0.7 * people)]
    seats = random.integers(8, 40, people // 8)
    ends, host = np.cumsum(seats), random.integers(len(staff), size=5 * len(staff))
    place = np.searchsorted(ends, host, side="right")
    guest = ends[place] - seats[place] + random.integers(seats[place])
    return staff[host], staff.take(guest, mode="clip"), random.gamma(2, 0.4, len(host))


def _passing(people, random):
    """Four brief meetings for each person, more often between the outgoing."""
    outgoing = random.gamma(2, 1, people)
    pairs = random.choice(people, (2, 4 * people), p=outgoing / outgoing.sum())
    return *pairs, np.full(4 * people, 0.3)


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
