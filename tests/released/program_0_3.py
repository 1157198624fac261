"""A program written against release 0.3, which uses the public names that it added.

It is never edited: it stands for the programs that users have written. It writes its files into
the current folder, and asserts only what that release promised on any processor.
"""

import math

import polars as pl

import vaxnet

# A log of five people in a row, with a stretch of time and a choice of rows.
log = pl.DataFrame(
    {
        "from": [*"ABCDABCDA"],
        "to": [*"BCDEBCDEE"],
        "time": [1, 2, 3, 4, 5, 6, 7, 8, 9],
        "ward": [*"xxxxxxxxy"],
    }
)
network = vaxnet.read_network(log, since=1, until=8, time_unit="d", where={"ward": "x"})
assert (network.people, network.contacts) == (5, 4)
inspection = vaxnet.inspect(network)
assert (inspection.first_time, inspection.last_time) == (1, 8)
assert inspection.first_contacts and inspection.best_connected
fixes = pl.DataFrame({"id": [*"ABC"], "x": [0.5, 10.5, 500.5], "y": [0.5, 0.5, 0.5]})
assert vaxnet.read_network(fixes, within="50m").contacts == 1

# Who is immune, a range, and a plan that follows another.
rough = vaxnet.Range(1.5, 2)
assert (rough.low, rough.high) == (1.5, 2)
problem = vaxnet.Problem(network, r0=rough, immune={"A": True}, vaccinated={"E": True})
first = vaxnet.plan(problem, budget=0)
assert sorted({row.r0 for row in first.scenarios}) == [1.5, 1.75, 2]
plan = vaxnet.plan(vaxnet.Problem(network, after=first))
assert (plan.vaccinated, plan.status, plan.people, plan.contacts) == (("C",), "optimal", 5, 4)
vaxnet.write(plan, "plan.json")
assert "priority" in vaxnet.verify(network, "plan.json").unchecked
hopeless = vaxnet.plan(vaxnet.Problem(network, r0=2, efficacy=0.1))
assert (hopeless.status, hopeless.best_cost) == ("unreachable", 5)

# Several measures.
menu = [
    {"name": "spray", "cost": 1, "efficacy": 0.5},
    {"name": "jab", "cost": 1.5, "efficacy": 0.95, "stock": 1},
]
mixed = vaxnet.plan(vaxnet.Problem(network, r0=1.5, measures=menu))
assert mixed.measure[network.ids.index("C")] == "jab"
assert [(each.name, each.count) for each in mixed.measures] == [("spray", 0), ("jab", 1)]

# Restrictions.
plain = vaxnet.Problem(network, r0=1.5)
cuts = vaxnet.restrict(plain, by="contact", cut=1, target_r=1, method="auto")
assert isinstance(cuts, vaxnet.Restriction)
assert (len(cuts.restricted), cuts.by, cuts.cut) == (2, "contact", 1)
assert math.isclose(cuts.contact_given_up, 0.5) and cuts.lower_bound <= cuts.cost
assert vaxnet.verify(plain, cuts).restricted == 2
assert vaxnet.verify(plain, cuts.to_polars(), by="contact").valid
assert vaxnet.compare(plain, by="contact").methods
assert vaxnet.compare(plain, ranking=[*"BDCAE"]).to_pandas().shape[0] > 1

# Risk, and doses that take time.
once = {"disease": "sir", "infectious_period": "5d", "infectiousness": {"A": 2}}
caught = vaxnet.Problem(network, secondary_cases=0.5, **once)
safe = vaxnet.plan(caught, target_risk=0.2, outbreak_size=2)
assert (safe.target_risk, safe.outbreak_size) == (0.2, 2)
assert safe.risk_limit <= 0.2 < safe.risk_without and safe.risk_error >= 0
assert safe.first_case_infects > safe.they_infect > 0
slow = vaxnet.Problem(network, like=caught, delay=1, doses_per_day=1, horizon=30, in_order=True)
timed = vaxnet.plan(slow, budget=1, minimize="infections", first_cases=["A"])
assert timed.day[timed.dose > 0].tolist() == [0]
assert 0 <= vaxnet.simulate(slow, timed, runs=40, outbreak_size=2).risk <= 1

# A roll-out among groups.
ages = ([[4, 1], [1, 2]], {"young": 1_000, "old": 1_000})
asked = {"disease": "sir", "r0": 1.5, "infectious_period": 5, "matrix_kind": "contacts"}
rollout = vaxnet.groups(
    *ages, **asked, initial=0.001, doses_per_day="10%", delay=2, max_coverage=0.9,
    budget=400, minimize="infections",
)  # fmt: skip
assert math.isclose(sum(each.doses for each in rollout.schedule), 400, rel_tol=1e-6)
assert {each.day for each in rollout.schedule} == {0, 1}
assert vaxnet.groups(*ages, like=rollout, r0=2, budget=0).r_before > rollout.r_before
