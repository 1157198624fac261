"""Menus of measures, and restrictions."""

from functools import partial

import networks
from measure import LOGS, duration, product_seconds, real, table, timed, times

import vaxnet

TWO_PRODUCTS = [
    {"name": "weak", "cost": 1, "efficacy": 0.65},
    {"name": "strong", "cost": 1.6, "efficacy": 0.95},
]
CUT = {
    **{name: LOGS[name] for name in ("Hospital", "Primary school", "High school")},
    "Facebook, one user's friends": "facebook_ego_348.edges",
    "Co-authors": "ca-GrQc.txt",
    "Internet routers": "as20graph.txt",
    "Facebook": "facebook_combined.txt",
}
CLASSES = {
    "Primary school": "metadata_primaryschool.txt",
    "High school": "metadata_2013.txt",
    "Office": "metadata_InVS13.dat",
}


def menus(_):
    """Two products"""
    row = table(
        "Log",
        "Disease",
        "Weak alone",
        "Strong alone",
        "Both",
        "Gap",
        "Stock",
        "With it",
        "Gap",
        "Times one vaccine's time",
    )
    for label, name in LOGS.items():
        for disease in ("sis", "sir"):
            problem = partial(
                vaxnet.Problem, vaxnet.read_network(real(name)), disease=disease, r0=2.4
            )
            alone = [timed(partial(vaxnet.plan, problem(measures=[each]))) for each in TWO_PRODUCTS]
            seconds, both = timed(partial(vaxnet.plan, problem(measures=TWO_PRODUCTS)))
            stock = both.measures[1].count // 2
            scarce = vaxnet.plan(
                problem(measures=[TWO_PRODUCTS[0], TWO_PRODUCTS[1] | {"stock": stock}])
            )
            costs = (f"{plan.cost:g}" for plan in (alone[0][1], alone[1][1], both))
            ratio = times(2 * seconds / (alone[0][0] + alone[1][0]))
            row(
                label,
                disease.upper(),
                *costs,
                f"{both.gap:.1%}",
                stock,
                f"{scarce.cost:g}",
                f"{scarce.gap:.1%}",
                ratio,
            )


def cuts(_):
    """Single contacts to cut"""
    row = table(
        "Network", "Contacts", "NetMelt", "Recomputed", "vaxnet", "Proved", "Time", "Products"
    )
    sources = {label: partial(real, name) for label, name in CUT.items()}
    for label, source in (sources | {"Town of 100,000": partial(networks.town, 10**5)}).items():
        network = vaxnet.read_network(source(), unweighted=True)
        restrict = partial(vaxnet.restrict, vaxnet.Problem(network, r0=2.4))
        seconds, plan = timed(restrict)
        small = network.people < 10_000
        rules = [
            f"{restrict(method=rule).cost:,.0f}" if small else "-"
            for rule in ("netmelt", "recomputed")
        ]
        ours = (f"{plan.cost:,.0f}", f"{plan.lower_bound:,.0f}", duration(seconds))
        row(
            label, f"{network.contacts:,}", *rules, *ours, times(seconds / product_seconds(network))
        )


def closures(_):
    """Contact between classes, cut by 90%"""
    row = table(
        "Log",
        "Units",
        "Largest first",
        "Recomputed",
        "vaxnet",
        "Status",
        "Time",
        "Products",
    )
    for label, people in CLASSES.items():
        problem = vaxnet.Problem(real(LOGS[label]), people=real(people), disease="sir", r0=2.4)
        restrict = partial(vaxnet.restrict, problem, by=2, cut=0.9)
        seconds, plan = timed(restrict)
        rules = timed(partial(vaxnet.compare, problem, by=2, cut=0.9))[1].plans
        costs = (f"{each.cost:,.0f}" for each in (rules["largest"], rules["recomputed"], plan))
        ratio = times(seconds / product_seconds(problem.network))
        row(label, plan.to_polars().height, *costs, plan.status, duration(seconds), ratio)
