"""A program written against release 0.2, which uses each of its public names.

It is never edited: it stands for the programs that users have written. It writes its files into
the current folder, and asserts only what that release promised on any processor.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import polars as pl

import vaxnet

assert isinstance(vaxnet.__version__, str)
assert issubclass(vaxnet.InputError, ValueError)
assert issubclass(vaxnet.SolverError, ArithmeticError)
assert str(vaxnet.InputError("a message")) == "a message"

# Reading.
row = pl.DataFrame({"a": [*"ABCD"], "b": [*"BCDE"], "w": [2.0] * 4, "t": [1, 2, 3, 4]})
network = vaxnet.read_network(
    row, directed=False, unweighted=True, from_column="a", to_column="b", time_column="t"
)
assert isinstance(network, vaxnet.Network)
assert (network.people, network.contacts) == (5, 4)
assert (network.directed, network.weighted) == (False, False)
assert sorted(network.ids) == [*"ABCDE"]
assert sorted(network.degrees) == [1, 1, 2, 2, 2]
assert math.isclose(network.spectral_radius, math.sqrt(3))
assert network.to_scipy().nnz == 8
assert network.fingerprint and network.source and network.notes and network.warnings == ()

inspection = vaxnet.inspect(network, people=pl.DataFrame({"who": ["A"]}), id_column="who")
assert isinstance(inspection, vaxnet.Inspection)
assert (inspection.components, inspection.largest_component, inspection.isolated) == (1, 5, 0)
assert inspection.summary()["degrees"] == inspection.degrees

# The paper's model.
people = pl.DataFrame({"id": [*"ABCDE"], "role": [*"xyxyx"]})
problem = vaxnet.Problem(
    network,
    infection_rate=1.2,
    recovery_rate=1,
    efficacy=0.8,
    cost={"C": 3.0},
    status={"A": "ineligible"},
    people=people,
    group_by="role",
    cost_curve=1,
)
assert (problem.disease, problem.group_by, problem.network.people) == ("sis", "role", 5)
assert math.isclose(problem.r_before, 1.2 * math.sqrt(3))
assert problem.infection_rate.tolist() == [1.2] * 5
assert problem.recovery_rate.tolist() == [1] * 5
assert problem.notes and problem.warnings == ()

plan = vaxnet.plan(problem, target_r=1, method="auto", exact=True, time_limit=600, threads=1)
assert isinstance(plan, vaxnet.Plan)
assert (sorted(plan.vaccinated), plan.cost, plan.lower_bound, plan.gap) == (["B", "D"], 2, 2, 0)
assert (plan.status, plan.method, plan.minimize, plan.disease) == ("optimal", "auto", "r", "sis")
assert (plan.fractional, plan.budget, plan.r_lower_bound, plan.blockers) == (False, None, None, ())
assert plan.r_after < 1 < plan.r_before and plan.decay_rate > 0 and plan.r_carried_by > 1
assert plan.failure_probability == 0 and plan.expected_infections is None
assert dict(zip(plan.ids, plan.dose, strict=True))["B"] == 1
assert math.isclose(plan.infection_rate.min(), 0.24)
assert plan.summary()["vaccinated"] == 2 and set(plan.seconds) == {"read", "solve"}
columns = ["id", "dose", "cost", "infection_rate", "priority", "role"]
assert plan.to_polars().columns == list(plan.to_pandas()) == columns
assert plan.to_node_attributes()["B"]["dose"] == 1
assert plan.coverage("role").rows() == [("x", 3, 0, 0, 0), ("y", 2, 2, 1, 2)]

partial = vaxnet.plan(problem, decay=0.01, fractional=True)
assert partial.fractional and partial.decay_rate > 0.0099
bought = vaxnet.plan(problem, budget=1)
assert bought.budget == 1 and bought.r_lower_bound <= bought.r_after
hopeless = vaxnet.plan(problem, target_r=0.01)
assert hopeless.status == "unreachable" and hopeless.blockers

vaxnet.write(plan, "plan.json")
vaxnet.write(plan, "plan.csv")
verdict = vaxnet.verify(network, vaxnet.read_plan("plan.json"))
assert isinstance(verdict, vaxnet.Verification)
assert (verdict.valid, verdict.vaccinated, verdict.cost, verdict.lower_bound) == (True, 2, 2, 2)
assert verdict.faults == () and verdict.summary()["valid"]
assert vaxnet.verify(problem, "plan.csv").valid
assert not vaxnet.verify(problem, ["B"], target_r=1).valid
assert vaxnet.verify(problem, {"B": 1, "D": 1}, decay=0.01).valid
assert math.isclose(vaxnet.Problem(network, like=plan).r_before, problem.r_before)

comparison = vaxnet.compare(problem, target_r=1)
assert isinstance(comparison, vaxnet.Comparison)
methods = ["auto", "greedy", "reverse-greedy", "degree", "eigenvector"]
assert [each.method for each in comparison.methods] == list(comparison.plans) == methods
best = comparison.methods[0]
assert (best.vaccinated, best.cost, best.gap, best.r_after) == (2, 2, 0, plan.r_after)
assert best.paper_objective <= comparison.paper_dual and best.paper_residual > 0
assert comparison.paper_bound <= comparison.lower_bound == 2 and not comparison.skipped
assert set(comparison.in_every_optimum) <= {"B", "D"}.difference(comparison.in_no_optimum)
assert comparison.to_polars().height == len(comparison.summary()["methods"]) == 5

curve = vaxnet.frontier(problem, points=3, fractional=False)
assert isinstance(curve, vaxnet.Frontier)
assert (curve.points[0].cost, curve.points[0].lower_bound, curve.minimize) == (0, 0, "r")
assert math.isclose(curve.points[0].r, problem.r_before)
assert curve.to_polars().columns == ["r", "cost", "lower_bound"]

with ThreadPoolExecutor(2) as pool:
    runs = vaxnet.simulate(problem, plan, runs=8, duration=2, initial=0.2, seed=1, executor=pool)
assert isinstance(runs, vaxnet.Simulation)
assert (runs.runs, runs.times[-1], set(runs.baselines)) == (8, 2, {"none", "random"})
assert len(runs.mean) == len(runs.low) == len(runs.high) == len(runs.mean_field)
assert 0 <= runs.extinct <= 1 and runs.events >= runs.infections >= runs.endemic == 0
course = vaxnet.trajectory(problem, plan, model="exact", duration=1, first_cases=["A"])
assert isinstance(course, vaxnet.Trajectory)
assert len(course.times) == len(course.share) and len(course.final) == 5 and course.extinct > 0
assert vaxnet.endemic_state(problem).max() > 0 == vaxnet.endemic_state(problem, plan).max()

paper = vaxnet.paper
assert math.isclose(paper.critical_rate(network, recovery_rate=1), 1 / math.sqrt(3))
assert math.isclose(paper.reproduction_number(problem, plan), plan.r_after, rel_tol=1e-6)
assert paper.decay_rate(problem, plan) > 0 and paper.residual(problem, plan, decay=0.0) > 0
dual = paper.dual(problem, target_r=1)
assert isinstance(dual, paper.Dual)
assert math.isclose(dual.certificate(plan), dual.value - paper.objective(problem, plan))
assert len(dual.factor) == len(dual.u) == len(dual.threshold) == 5
always, never = paper.settled(problem, plan)
assert set(always) <= {"B", "D"}.difference(never)
experiment = paper.experiment(nx.path_graph(5), threads=1)
assert isinstance(experiment, paper.Experiment)
case = experiment.cases[0]
assert (case.r0, case.problem.disease, case.fractional.fractional) == (1.2, "sis", True)
assert case.comparison.methods and case.claims and experiment.to_polars().height == 15

# A disease that people catch once.
club = nx.Graph(nx.karate_club_graph().edges)
nx.set_node_attributes(club, {person: "ab"[person % 2] for person in club}, "team")
flu = vaxnet.Problem(
    club,
    disease="seir",
    r0=2,
    latent_period=2,
    susceptibility={0: 1.5},
    efficacy="90%",
    efficacy_infectiousness=0.2,
    efficacy_severity=0.5,
    vaccine="all-or-none",
    uptake=0.95,
    severity=np.arange(34.0),
)
assert vaxnet.Problem(club, disease="sir", attack_rate=0.3).r_before > 1
asked = {"budget": 2, "minimize": "harm", "first_cases": [5], "seed": 3}
steps = []
aimed = vaxnet.plan(flu, **asked, progress=lambda done, total: steps.append(done <= total))
assert steps and all(steps) and math.isnan(aimed.gap)
assert aimed.expected_harm < aimed.expected_harm_without
assert aimed.expected_infections < aimed.expected_infections_without
assert min(aimed.expected_harm_error, aimed.expected_harm_without_error) > 0
assert min(aimed.expected_infections_error, aimed.expected_infections_without_error) > 0
again = vaxnet.verify(flu, aimed)
assert again.valid and min(again.expected_infections, again.expected_infections_error) > 0
assert min(again.expected_harm, again.expected_harm_error) > 0
rules = vaxnet.compare(flu, **asked)
rule = next(each for each in rules.methods if each.method == "random")
assert rule.excess > rule.excess_error > 0 and rule.within_noise in (True, False)
assert min(rule.expected_harm, rule.expected_harm_error, rule.expected_infections) > 0
ladder = vaxnet.frontier(flu, points=2, **asked)
assert [point.vaccinated for point in ladder.points] == [0, 2]
assert ladder.points[1].expected_harm < ladder.points[0].expected_harm
outbreaks = vaxnet.simulate(flu, aimed, runs=64)
assert (outbreaks.disease, len(outbreaks.final_sizes), len(outbreaks.chance)) == ("seir", 64, 34)
assert outbreaks.chances()["id"][0] == "5" and outbreaks.ids == flu.network.ids
assert min(outbreaks.harm, outbreaks.peak, outbreaks.peak_time, outbreaks.infections_error) > 0

log = pl.DataFrame({"time": [1, 1, 2, 2], "from": [*"aaab"], "to": [*"bcbc"]})
tried = vaxnet.backtest(vaxnet.Problem(log, r0=2), split=2)
assert isinstance(tried, vaxnet.Backtest)
assert (tried.split, tried.plan.vaccinated, tried.vaccinated, tried.newcomers) == (2, ("a",), 1, 0)
assert tried.r_planned < 1 < tried.r_later < tried.baselines["none"].r_later
assert tried.infections_later is tried.harm_planned is tried.baselines["degree"].harm_later is None
assert (tried.points[0].doses, tried.doses_needed) == (0, 2)
assert tried.to_polars().columns == ["doses", "r_planned", "r_later"]
assert "later records" in vaxnet.plan(vaxnet.Problem(log, r0=2), backtest=True).notes[-1]

# Groups.
matrix, sizes = [[2.0, 0.5], [0.5, 0.6]], {"young": 100, "old": 100}
ages = vaxnet.groups(matrix, sizes, orientation="columns", efficacy=0.8, uptake=0.9, coverage=0.0)
assert isinstance(ages, vaxnet.GroupPlan)
young = ages.groups[0]
assert (young.id, young.size, round(young.coverage, 2), round(young.doses)) == (
    "young", 100, 0.77, 77,
)  # fmt: skip
assert ages.lower_bound <= ages.cost < ages.uniform_cost and ages.individual_cost is None
assert ages.to_polars().columns == ["id", "size", "coverage", "doses"]
assert vaxnet.groups(matrix, sizes, uptake=0.5).status == "unreachable"
vaxnet.write(ages, "ages.json")
assert vaxnet.verify(matrix, vaxnet.read_plan("ages.json"), sizes=sizes).valid
deaths = vaxnet.groups(
    matrix,
    sizes,
    r0=2,
    disease="sir",
    vaccine="leaky",
    budget=50,
    minimize="harm",
    initial=0.01,
    severity={"old": 30},
    susceptibility=[1, 1.1],
    cost=1,
    recovery_rate=0.2,
    efficacy_infectiousness=0.1,
    efficacy_severity=0.1,
)
assert deaths.expected_harm < deaths.expected_harm_without
assert deaths.expected_infections < deaths.expected_infections_without
assert all(rule.expected_harm >= 0.999 * deaths.expected_harm for rule in deaths.rules)
assert len(vaxnet.frontier(ages, points=3).points) == 3
roles = vaxnet.plan(problem, policy_by="role")
assert [group.id for group in roles.groups] == ["x", "y"] and roles.individual_cost == 2

# Pages and figures.
vaxnet.write_report(problem, plan, "plan.html", command="vaxnet plan", seed=1, threads=1)
vaxnet.write_report(None, ages, "ages.html")
vaxnet.write(curve, "frontier.svg")
figures = vaxnet.figures
for ax in (
    figures.network(problem, plan),
    figures.epidemic(runs),
    figures.final_sizes(outbreaks),
    figures.backtest(tried),
    figures.frontier(curve, plan),
    figures.comparison(comparison),
    figures.coverage(plan, "role"),
    figures.mixing(ages),
    figures.group_coverage(ages),
    figures.cost_curve(problem),
    figures.cost_against_degree(problem, partial),
    figures.share_by_degree(comparison),
    figures.share_by_centrality(comparison, ax=None),
):
    assert ax.has_data()
