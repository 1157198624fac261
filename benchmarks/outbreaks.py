"""Diseases that give immunity: runs beside the peers', and plans beside those for SIS."""

from functools import partial

import networks
import numpy as np
import peers
from measure import duration, limited, real, table, timed, times

import vaxnet


def runs(_):
    """SIR runs on one thread"""
    problem = vaxnet.Problem(real("facebook_combined.txt"), disease="sir", r0=2.4)
    links, beta = problem.network.to_scipy(), problem.infection_rate[0]
    count, row = 4_000, table("Simulator", "A run", "Ratio", "Mean infections")
    spent, found = timed(partial(vaxnet.simulate, problem, runs=count, threads=1), 3)
    row("vaxnet, exact", duration(spent / count), 1, f"{found.infections:.0f}")
    for title, peer in (
        ("EoN `fast_SIR`, exact", peers.eon_sir),
        ("epiworldpy, daily steps", peers.epiworld),
    ):
        seconds, answer = limited(peer, links, beta)
        if seconds is None:
            row(title, answer, "-", "-")
        else:
            row(title, duration(seconds), times(seconds * count / spent), f"{answer:.0f}")


def immunity(_):
    """SIR beside SIS at a million people, scaling to R0 included"""
    row = table("Network", "Doses", "SIS", "SIR", "Ratio")
    pairs = networks.frame_of(networks.chung_lu(10**6))
    weights = np.random.default_rng(0).gamma(2, 1, pairs.height)
    for label, make, kinds in (
        ("Chung-Lu", lambda: pairs, (True, False)),
        ("Chung-Lu, weighted", lambda: pairs.with_columns(weight=weights), (True,)),
        ("Town", lambda: networks.town(10**6), (True,)),
    ):
        for fractional in kinds:
            seconds = []
            for disease in ("sis", "sir"):
                network = vaxnet.read_network(make())
                scaling, problem = timed(partial(vaxnet.Problem, network, r0=2.4, disease=disease))
                solving = timed(partial(vaxnet.plan, problem, fractional=fractional))[0]
                seconds.append(scaling + solving)
            doses = "Fractional" if fractional else "Whole"
            row(label, doses, *map(duration, seconds), times(seconds[1] / seconds[0]))
