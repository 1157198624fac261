"""Small problems with every option drawn at once, held to brute force.

VAXNET_DRAWS sets how many are drawn.
"""

import itertools
import os
from dataclasses import dataclass

import numpy as np
import pytest
from helpers.data import quick_first

import vaxnet

DRAWS, PARTS = int(os.environ.get("VAXNET_DRAWS", 400)), 8
STATUSES = np.array(["eligible", "vaccinated", "ineligible"])
SLACK = 1e-7  # For the oracle's own eigenvalues.

pytestmark = pytest.mark.filterwarnings("error")


@dataclass
class Draw:
    links: np.ndarray  # links[i, j] is how strongly i can infect j.
    options: dict
    question: dict

    def problem(self):
        return vaxnet.Problem(self.links, **self.options)


def draw(seed):
    random = np.random.default_rng(seed)
    size = random.choice([2, 3, 4, 4, 5, 5, 6, 7, 8])

    def either(*choices):
        return choices[random.integers(len(choices))]

    decades = either(0, 1, 5, 8, 8)
    links = 10 ** (decades * (random.random((size, size)) - 0.5))
    links *= (random.random((size, size)) < random.uniform(0.25, 1)) & ~np.eye(size, dtype=bool)
    if random.random() < 0.5:
        links = np.triu(links) + np.triu(links).T
    fractional = random.random() < 0.25
    strengths = [0.0, 0.3, 0.8, 0.95] if fractional else [0.0, 0.3, 0.8, 0.95, 1.0, 1.0]
    options = {
        "r0": either(1.0001, 1.2, 2.0, 2.4, random.uniform(0.8, 6)),
        "efficacy": either(0.8, strengths[-1], random.choice(strengths, size)),
        "cost": either(1.0, random.choice([0, 0.01, 1, 2.5], size), random.uniform(0.1, 3, size)),
        "status": random.choice(STATUSES, size, p=either([1, 0, 0], *[[0.5, 0.2, 0.3]] * 2)),
        "recovery_rate": either(0.1, random.uniform(0.05, 0.3, size)),
    }
    budget = either(0, 1, 3.5, random.uniform(0, size))
    question = either({}, {"target_r": random.uniform(0.3, 2)}, *[{"budget": budget}] * 2)
    if random.random() < 0.35:  # Costs over twelve decades, or one that stands for "never".
        never = np.where(np.arange(size) == 0, 10 ** random.uniform(6, 12), 1)
        options["cost"] = options["cost"] * either(10 ** random.uniform(-6, 6, size), never)
        if "budget" in question:
            question = {"budget": either(budget, options["cost"] @ random.uniform(0, 1, size) ** 2)}
    return Draw(links, options, question | {"fractional": fractional})


def radii(links, scales):
    """Of diag(scale) A for each row of scales. Arcs on no cycle would only make it defective."""
    matrices = np.asarray(scales)[:, :, None] * links.T
    paths = np.linalg.matrix_power((matrices != 0) + np.eye(len(links)), len(links))
    return np.abs(np.linalg.eigvals(matrices * (paths.transpose(0, 2, 1) > 0))).max(axis=1)


def check(case):
    problem, size = case.problem(), len(case.links)
    plan = vaxnet.plan(problem, **case.question)
    status = case.options["status"]
    sets = np.array(list(itertools.product(*[(0, 1) if s == "eligible" else (0,) for s in status])))
    left = 1 - case.options["efficacy"] * (sets | (status == "vaccinated"))
    reached = radii(case.links, left * problem.infection_rate / problem.recovery_rate)
    costs = sets @ np.broadcast_to(case.options["cost"], size)
    target, budget = case.question.get("target_r", 1.0), case.question.get("budget")
    if plan.status == "unreachable":
        assert reached.min() > target * (1 - SLACK)
        r = radii(case.links, [plan.infection_rate / problem.recovery_rate])[0]
        assert (r, plan.r_after) == pytest.approx((reached.min(), r), rel=2e-6)
        return None
    r = radii(case.links, [plan.infection_rate / problem.recovery_rate])[0]
    assert r == pytest.approx(plan.r_after, rel=2e-6, abs=1e-12)
    assert not plan.dose[status != "eligible"].any()
    assert vaxnet.verify(problem, plan).faults == ()
    if budget is None:
        assert r <= target * (1 + SLACK)
        best = costs[reached <= target * (1 - SLACK)].min(initial=np.inf)
        assert plan.lower_bound <= best * (1 + 1e-9)
        assert plan.status == "feasible" or plan.cost <= best * (1 + 2e-6)
    else:
        best = reached[costs <= budget].min()
        assert plan.cost <= budget
        assert plan.r_lower_bound <= best * (1 + SLACK)
        assert plan.status == "feasible" or r <= best * (1 + 3e-6)
    return plan


@pytest.mark.parametrize("part", quick_first(2, range(PARTS)))
def test_plans_and_bounds_enclose_brute_force(part):
    gaps, unproved = [], []
    for seed in range(part, DRAWS, PARTS):
        try:
            plan = check(draw(seed))
        except Exception as fault:
            fault.add_note(f"Seed {seed}: {draw(seed)}")
            raise
        if plan is not None and plan.cost > 0:
            gaps.append(plan.gap)
            if not plan.fractional and plan.status != "optimal":
                unproved.append(seed)
    assert unproved == []
    assert np.median(gaps) < 0.01  # A bound of 0 would be true, and useless.


@pytest.mark.parametrize(
    "case",
    [
        Draw(
            np.array([[0, 0, 0, 230], [0, 0, 11, 0.006], [0, 0, 0, 0], [4.4, 80, 0, 0]]),
            {
                "r0": 2,
                "efficacy": np.array([0.8, 0.8, 0.8, 0.95]),
                "cost": np.array([2.5, 1, 1, 2.5]),
                "status": STATUSES[[1, 0, 2, 2]],
            },
            {"budget": 3.5},
        ),
        Draw(
            np.array(
                [
                    [0, 0.01, 0.003, 200, 1],
                    [0.01, 0, 0, 10, 0.1],
                    [0.003, 0, 0, 0.003, 0.05],
                    [200, 10, 0.003, 0, 50],
                    [1, 0.1, 0.05, 50, 0],
                ]
            ),
            {
                "r0": 1.0001,
                "efficacy": 1,
                "cost": np.array([2.5, 0.01, 2.5, 0.01, 1]),
                "status": STATUSES[[0, 1, 0, 2, 0]],
            },
            {"budget": 3.5},
        ),
    ],
)
def test_a_budget_where_some_cannot_be_dosed(case):
    assert check(case).status == "optimal"


@pytest.mark.parametrize("seed", [19, 1098, 2739, 7487, 12417, 17594])
def test_draws_with_a_flat_bound_or_a_singular_update(seed):
    assert check(draw(seed)).status in ("optimal", "feasible")


def test_a_budget_between_a_strong_dose_and_a_perfect_one_is_proved():
    options = {"r0": 1.2, "efficacy": np.array([0.95, 1]), "cost": np.array([0.75, 0.95])}
    case = Draw(1 - np.eye(2), options | {"status": STATUSES[[0, 0]]}, {"budget": 0.9})
    assert check(case).status == "optimal"


@pytest.mark.parametrize("dear", [1e2, 1e6])
def test_one_cheap_dose_among_dear_ones_is_proved(dear):
    cost = np.sqrt([2, 3, 5, 7, 11]) * [1, 1, dear, dear, dear]
    options = {"r0": 1.5, "efficacy": 0.8, "cost": cost, "status": STATUSES[[0] * 5]}
    plan = check(Draw(1 - np.eye(5), options, {}))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(cost[:2].sum()))
