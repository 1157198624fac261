"""Whole doses on networks of every kind: the set, its bound, and the degree rule beside them."""

import itertools
from functools import partial

import networks
import numpy as np
from measure import LOGS, duration, product_seconds, real, table, timed

import vaxnet
from vaxnet.intake.problem import scenario_of
from vaxnet.model.question import Question, Target
from vaxnet.runtime import Clock, using_threads
from vaxnet.studies.comparison import rival_plans

OTHERS = {
    "Minnesota roads": ("corpus_minnesota.txt.gz", False),
    "Power grid": ("power.gml", False),
    "Contact diaries, directed": ("Contact-diaries-network_data_2013.csv.gz", True),
    "E-mails, directed": ("email-Eu-core.txt.gz", True),
}


def figures(problem):
    seconds, plan = timed(partial(vaxnet.plan, problem))
    question = Question(Target())
    with using_threads():
        rivals = rival_plans(scenario_of(problem), question, {"degree": None}, Clock())
    counts = (plan.cost, plan.lower_bound)
    return seconds, (
        *map("{:,.0f}".format, counts),
        f"{plan.gap:.1%}",
        f"{rivals[0]['degree'].cost:,.0f}",
        duration(seconds),
    )


def gaps(_):
    """Whole doses at R0 2.4"""
    vaxnet.compare(vaxnet.Problem(np.ones((3, 3)), r0=2))
    row = table("Network", "Efficacy", "Doses", "Bound", "Gap", "By degree", "Time")
    for (title, (name, directed)), efficacy in itertools.product(OTHERS.items(), (0.8, 1)):
        network = vaxnet.read_network(real(name), directed=directed)
        row(title, efficacy, *figures(vaxnet.Problem(network, r0=2.4, efficacy=efficacy))[1])
    maps = {"Synthetic roads": networks.roads, "Synthetic neighbours": networks.geometric}
    for (title, make), efficacy in itertools.product(maps.items(), (0.8, 1)):
        problem = vaxnet.Problem(networks.frame_of(make(100_000)), r0=2.4, efficacy=efficacy)
        row(f"{title}, 100,000", efficacy, *figures(problem)[1])
    for people in (100_000, 1_000_000):
        problem = vaxnet.Problem(networks.town(people), r0=2.4)
        before = product_seconds(problem.network)
        seconds, cells = figures(problem)
        product = (before + product_seconds(problem.network)) / 2
        row(
            f"Town of {people:,}",
            0.8,
            *cells[:-1],
            f"{cells[-1]}, {seconds / product:,.0f} products",
        )


def exact(_):
    """The five logs, each weighted, unweighted and under SIR, at efficacy 0.8 and 1"""
    row = table(
        "Log",
        "Optimal",
        "Within 5% or a dose",
        "Widest gap",
        "Slowest",
        "Optimal with `--exact`, in 60 s",
    )
    for title, name in LOGS.items():
        plans, seconds, closed = [], [], 0
        for (unweighted, disease), efficacy in itertools.product(
            ((False, "sis"), (True, "sis"), (False, "sir")), (0.8, 1)
        ):
            network = vaxnet.read_network(real(name), unweighted=unweighted)
            solve = partial(
                vaxnet.plan, vaxnet.Problem(network, r0=2.4, disease=disease, efficacy=efficacy)
            )
            spent, plan = timed(solve)
            plans, seconds = [*plans, plan], [*seconds, spent]
            closed += (
                plan.status == "optimal" or solve(exact=True, time_limit=60).status == "optimal"
            )
        near = sum(plan.gap <= 0.05 or plan.cost - plan.lower_bound <= 1 for plan in plans)
        optimal = sum(plan.status == "optimal" for plan in plans)
        row(
            title,
            f"{optimal} of 6",
            f"{near} of 6",
            f"{max(plan.gap for plan in plans):.1%}",
            duration(max(seconds)),
            f"{closed} of 6",
        )


def small(_):
    """Twenty-five people, with direction, density, efficacy, costs and a budget drawn at random"""
    random, seconds, optimal = np.random.default_rng(0), [], 0
    for _ in range(60):
        links = random.gamma(random.choice([0.5, 50]), size=(25, 25)) * (
            random.random((25, 25)) < random.uniform(0.1, 1.3)
        )
        links = links if random.random() < 0.5 else np.triu(links) + np.triu(links).T
        cost = random.uniform(0.5, 2, 25) if random.random() < 0.5 else 1
        problem = vaxnet.Problem(
            links, r0=random.uniform(1.3, 4), efficacy=random.choice([0.8, 1]), cost=cost
        )
        spent, plan = timed(partial(vaxnet.plan, problem, budget=random.choice([None, 5, 12])))
        seconds, optimal = [*seconds, spent], optimal + (plan.status == "optimal")
    table("Optimal", "Median time", "Slowest")(
        f"{optimal} of 60", duration(np.median(seconds)), duration(max(seconds))
    )
