"""Arguments and columns mean the same for people and for groups."""

import networkx as nx
import numpy as np
import polars as pl
import pytest

import vaxnet

CLUB = nx.Graph(nx.karate_club_graph().edges)
MATRIX = [[2.0, 0.5], [0.5, 0.6]]


def test_an_attack_rate_is_among_people_and_groups_with_no_doses():
    asked = {"disease": "sir", "attack_rate": 0.3}
    earlier = vaxnet.Problem(CLUB, status=dict.fromkeys(range(10), "vaccinated"), **asked)
    assert earlier.infection_rate == pytest.approx(vaxnet.Problem(CLUB, **asked).infection_rate)
    some, none = (vaxnet.groups(MATRIX, [9, 9], coverage=so_far, **asked) for so_far in (0.25, 0))
    assert some.r_before == pytest.approx(0.8 * none.r_before)


def test_a_problem_may_be_like_another():
    first = vaxnet.Problem(CLUB, r0=2, disease="sir", cost={3: 7}, status={5: "ineligible"})
    fewer = vaxnet.Problem(CLUB.subgraph(range(1, 34)), like=first)
    assert (fewer.disease, fewer.network.people) == ("sir", 34)
    assert fewer.infection_rate == pytest.approx(first.infection_rate)
    assert fewer.r_before < 2
    assert (vaxnet.verify(fewer, [3]).cost, vaxnet.verify(fewer, [5]).valid) == (7, False)
    with pytest.raises(vaxnet.InputError, match="like= needs a plan, which knows its disease"):
        vaxnet.Problem(CLUB, like={})


def test_the_highest_coverage_of_a_group_has_a_name_of_its_own():
    sizes = pl.DataFrame({"size": [9, 9], "max_coverage": [0.6, 1]})
    plans = [
        vaxnet.groups(MATRIX, sizes, budget=18),
        vaxnet.groups(MATRIX, [9, 9], max_coverage=[0.6, 1], budget=18),
        vaxnet.groups(MATRIX, sizes.rename({"max_coverage": "uptake"}), budget=18),
    ]
    for plan in plans:
        assert [group.coverage for group in plan.groups] == pytest.approx([0.6, 1])
    assert ["uptake as max_coverage" in " ".join(plan.notes) for plan in plans] == [0, 0, 1]
    with pytest.raises(vaxnet.InputError, match="only one of the two"):
        vaxnet.groups(MATRIX, sizes, uptake=0.5)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_plans_own_table_gives_no_costs_or_rates(tmp_path, suffix):
    roles = pl.DataFrame({"id": range(34), "role": [*"ab"] * 17})
    first = vaxnet.plan(vaxnet.Problem(CLUB, r0=2, people=roles))
    vaxnet.write(first, path := tmp_path / f"plan{suffix}")
    again = vaxnet.plan(vaxnet.Problem(CLUB, r0=2, people=path))
    assert (again.cost, again.to_polars().columns) == (first.cost, first.to_polars().columns)
    assert "its cost and infection_rate are results" in again.warnings[0]
    priced = vaxnet.Problem(CLUB, r0=2, people=first.to_polars().with_columns(cost=3))
    assert vaxnet.plan(priced).cost == 3 * first.cost


def test_a_group_plans_own_table_is_said_to_count_as_carried_out():
    again = vaxnet.groups(MATRIX, vaxnet.groups(MATRIX, [9, 9]).to_polars())
    assert (again.cost, "reached already" in again.warnings[0]) == (0, True)


def test_the_column_of_policies_is_not_taken_for_the_labels_of_a_bare_matrix():
    sizes = pl.DataFrame({"size": [5, 6, 7], "dec": [0, 0, 1]})
    plan = vaxnet.groups(np.eye(3) + 0.5, sizes, policy_by="dec")
    assert [(group.id, group.size) for group in plan.groups] == [("0", 11), ("1", 7)]
    assert vaxnet.verify(np.eye(3) + 0.5, plan, sizes=sizes).lower_bound == plan.lower_bound
