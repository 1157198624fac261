"""Tiny random problems with a menu or with places, and their answers by dense algebra."""

import itertools
from dataclasses import dataclass

import numpy as np
import polars as pl

import vaxnet


@dataclass
class Tiny:
    """`records` are (from, to, weight, place). Every person is in `people`."""

    records: list
    people: pl.DataFrame
    directed: bool
    disease: str
    rate: float
    recovery: np.ndarray

    @staticmethod
    def drawn(random, size, records):
        ends = [random.choice(size, 2, replace=False) for _ in range(records)]
        weights = (
            random.choice([1.0, 2.0, 3.5], records) if random.random() < 0.7 else [1.0] * records
        )
        rows = [
            (f"p{a}", f"p{b}", w, f"room{random.integers(6)}")
            for (a, b), w in zip(ends, weights, strict=True)
        ]
        recovery = random.uniform(0.5, 1.5, size) if random.random() < 0.4 else np.ones(size)
        people = pl.DataFrame(
            {
                "id": [f"p{k}" for k in range(size)],
                "team": random.choice([*"abc"], size),
                "recovery_rate": recovery,
                "immune": random.choice([0, 0.5, 1], size, p=[0.8, 0.1, 0.1]),
            }
        )
        disease = random.choice(["sis", "sir"])
        return Tiny(
            rows, people, bool(random.random() < 0.35), disease, random.uniform(0.2, 0.9), recovery
        )

    def problem(self, **more):
        table = pl.DataFrame(self.records, ["from", "to", "weight", "place"], orient="row")
        network = vaxnet.read_network(table, directed=self.directed, kind="pairs")
        given = {"people": self.people, "disease": self.disease, "infection_rate": self.rate}
        return vaxnet.Problem(network, **given | more)

    def weights(self, kept=lambda record: 1.0):
        """Entry [i, j] is j's contact with i."""
        table = np.zeros((self.people.height,) * 2)
        for record in self.records:
            table[int(record[1][1:]), int(record[0][1:])] += record[2] * kept(record)
        return table if self.directed else table + table.T

    def r(self, left=1.0, kept=lambda record: 1.0):
        """With this share `left` of each person's chains, and `kept` of each record."""
        whole = self.weights()
        cases = self.rate * whole / self.recovery
        cases = cases / (1 + cases) if self.disease == "sir" else cases
        cases = cases * self.weights(kept) / np.where(whole > 0, whole, 1)
        rows = (1 - self.people["immune"].to_numpy()) * left
        radius = np.abs(np.linalg.eigvals(rows[:, None] * cases)).max()
        return radius if np.linalg.matrix_power(rows[:, None] * cases > 0, len(rows)).any() else 0.0


def every_offer(tiny, measures, barred):
    """The cost and R of each way to share out the measures."""
    cost = np.array([0, *(each["cost"] for each in measures)])
    left = np.array(
        [1, *((1 - m["efficacy"]) * (1 - m["efficacy_infectiousness"]) for m in measures)]
    )
    options = [[0, *(k for k, m in enumerate(measures, 1) if m["name"] != own)] for own in barred]
    for offer in map(np.array, itertools.product(*options)):
        if all(
            m["stock"] is None or np.sum(offer == k) <= m["stock"]
            for k, m in enumerate(measures, 1)
        ):
            yield cost[offer].sum(), tiny.r(left[offer])


def unit_of(tiny, by):
    """A function from a record to the key of its unit."""
    team = dict(tiny.people.select("id", "team").rows())
    if by == "place":
        return lambda record: record[3]
    if by == "team":
        return lambda record: tuple(sorted(map(team.get, record[:2])))
    return lambda record: record[:2] if tiny.directed else tuple(sorted(record[:2]))


def every_restriction(tiny, by, cut):
    """The cost and R of each set of units."""
    unit = unit_of(tiny, by)
    units = sorted(set(map(unit, tiny.records)))
    for count in range(len(units) + 1):
        for closed in itertools.combinations(units, count):
            cost = sum(record[2] for record in tiny.records if unit(record) in closed)
            yield (
                cost,
                tiny.r(kept=lambda record, closed=closed: 1 - cut * (unit(record) in closed)),
            )


def holds_to(plan, outcomes, target, budget):
    """The plan's own claims, against the cost and R of everything that could be done."""
    costs, radii = np.array(list(outcomes)).T
    if budget is not None:
        lowest = radii[costs <= budget * (1 + 1e-12)].min()
        assert plan.cost <= budget * (1 + 1e-12)
        assert plan.r_lower_bound <= lowest * (1 + 1e-8)
        assert abs(plan.r_after - lowest) <= 2e-6 * lowest + 1e-12
    elif not np.any(met := radii <= target * (1 + 1e-9)):
        assert plan.status == "unreachable"
        assert plan.r_after >= radii.min() * (1 - 1e-6)
    else:
        assert plan.lower_bound <= costs[met].min() * (1 + 1e-12)
        assert abs(plan.cost - costs[met].min()) <= 1e-6 * plan.cost
        assert plan.gap <= 1e-6
