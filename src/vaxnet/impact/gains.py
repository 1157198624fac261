"""What each person's dose is worth, for everyone at once, from sampled outbreaks.

In one outbreak, i dominates v if every chain of infection from the first cases to v passes through
i. Sparing i then spares all whom i dominates: i's subtree in the dominator tree, of weight W_i. A
dose spares i if it shuts all k open arcs into i from people whom i does not dominate. That has the
chance p = e^k if it is leaky, and p = e if it is all-or-none. Otherwise it still lessens i's own
illness, and may shut arcs out of i. So with uptake u it saves

    u (p W_i + (1 - p) (e_severity w_i + the sum over i's children c of W_c e_out^(s_c)))

where s_c counts the arcs out of i that lead to c, and is 1 for an all-or-none dose.

People may already have a dose with some chance. Their saving is then divided by the chance that an
outbreak shows it, so that the mean is always the harm without their dose less the harm with it.
"""

from typing import Any, NamedTuple

import numpy as np

from vaxnet.dynamics.contagion import (
    Contagion,
    accepts,
    cut_in,
    first_cases,
    look_ahead,
    open_arcs,
    shuts_in,
    shuts_out,
    weight_of,
)
from vaxnet.dynamics.estimates import RUN_WORK
from vaxnet.dynamics.streams import next_key
from vaxnet.linalg.kernel import Floats, Ints, Mask, inlined, kernel
from vaxnet.model.aims import Weights
from vaxnet.model.situation import Protection


class Stretch(NamedTuple):
    """The part of each outbreak that is looked at, by the order in which cases are reached.

    Cases before `first` get no credit. Those from `last` on are not followed: `beyond` stands for
    the harm of all that they lead to. With a `large` size, an outbreak counts only by `_largeness`.
    """

    first: int
    last: int
    beyond: float
    large: float = 0.0


class Offer(NamedTuple):
    """The dose whose worth is sought, and its `cut` in what an infection counts for.

    Only on a menu does it differ from the one that a person may have now.
    """

    dose: Protection
    cut: Floats


class _Graph(NamedTuple):
    """One outbreak. Node 0 is a root above the first cases; cases follow in breadth-first order.

    `person` and `node` map between the two numberings. An arc runs from the node `sources[k]` to
    the person `targets[k]`, and `passed[k]` is false if the target's own dose shut it.
    """

    seen: Ints
    person: Ints
    node: Ints
    dosed: Mask
    parent: Ints
    sources: Ints
    targets: Ints
    passed: Mask
    arcs: Ints
    delays: Floats


def _empty_graph(size: int, arcs: int) -> _Graph:
    person, node, parent = np.empty((3, size + 2), np.int32)
    sources, targets = np.empty((2, arcs + size), np.int32)
    dosed, passed = np.empty(size + 2, np.bool_), np.empty(arcs + size, np.bool_)
    spare = (np.empty(size, np.int64), np.empty(size))
    zeros = np.zeros(size, np.int32)
    return _Graph(zeros, person, node, dosed, parent, sources, targets, passed, *spare)


def sample_gains(
    net: Contagion,
    doses: Protection,
    offer: Offer,
    counted: Weights,
    stretch: Stretch,
    key: Any,
    work: int,
) -> tuple[Floats, Floats]:
    """Summed gains over runs of about `work` cases in all, and the runs' totals.

    `doses` has a full dose's efficacies for everyone, with the chance that they have it now.
    The totals are the runs, their harm, the runs that reached `stretch.first` cases, and the harm
    that came after that.
    """
    size = len(offer.cut)
    gains, totals = np.zeros(size), np.zeros(4)
    graph = _empty_graph(size, len(net.targets))
    tallies = (np.empty(size + 2), np.empty(size + 2), np.empty(size + 2, np.int32))
    masks = np.empty((size + 2) * bool(offer.dose.spreading.any()), np.uint64)
    given = (net, doses, offer, counted, stretch, np.uint64(key), work)
    _sample(*given, graph, *tallies, masks, gains, totals)
    return gains, totals


@inlined
def _grow(
    net: Contagion, doses: Protection, key: Any, stamp: int, last: int, g: _Graph
) -> tuple[int, int]:
    """Run the outbreak, with each first infector in `parent`. Returns its nodes and arcs."""
    first_cases(net, key, g.seen, stamp, g.person[1:])
    nodes = net.cases + 1
    arcs, v = 0, 1
    for case in range(1, nodes):
        g.node[g.person[case]], g.parent[case] = case, 0
    while v < nodes:
        look_ahead(net, g.person, v, nodes)
        j = g.person[v]
        g.dosed[v] = accepts(doses, key, j)
        for k in range(open_arcs(net, key, j, g.arcs, g.delays)[0] if v < last else 0):
            arc = g.arcs[k]
            if g.dosed[v] and shuts_out(doses, key, j, arc):
                continue
            i = net.targets[arc]
            passed = not (accepts(doses, key, i) and shuts_in(doses, key, i, arc))
            g.sources[arcs], g.targets[arcs], g.passed[arcs] = v, i, passed
            arcs += 1
            if passed and g.seen[i] != stamp:
                g.seen[i], g.node[i], g.person[nodes], g.parent[nodes] = stamp, nodes, i, v
                nodes += 1
        v += 1
    kept = 0
    for k in range(arcs):  # From here on targets are nodes too.
        if g.seen[g.targets[k]] == stamp:
            g.sources[kept], g.passed[kept] = g.sources[k], g.passed[k]
            g.targets[kept] = g.node[g.targets[k]]
            kept += 1
    return nodes, kept


@inlined
def _meet(parent: Ints, a: int, b: int) -> int:
    """The nearest common ancestor. An ancestor always has the lower number."""
    while a != b and a > 0:
        if a > b:
            a = parent[a]
        else:
            b = parent[b]
    return a


@inlined
def _dominate(g: _Graph, arcs: int) -> None:
    """Make `parent` the dominator tree: lift each node to where its infectors' paths meet."""
    changed = True
    while changed:
        changed = False
        for k in range(arcs):
            v = g.targets[k]
            if g.passed[k]:
                top = _meet(g.parent, g.parent[v], g.sources[k])
                changed |= top != g.parent[v]
                g.parent[v] = top


@inlined
def _below(parent: Ints, top: int, v: int) -> int:
    """v's ancestor just under `top`, or v itself; 0 if v is not under `top`."""
    while parent[v] > top:
        v = parent[v]
    return v if parent[v] == top else 0


@inlined
def _mark_sources(g: _Graph, nodes: int, arcs: int, masks: Ints) -> None:
    """Give each node a bit for each arc out of its dominator that leads to it.

    Past 64 arcs out of one person the bits repeat, which overstates that person's gain a little.
    """
    masks[:nodes] = 0
    for k in range(arcs):
        if g.passed[k] and g.sources[k] == g.parent[g.targets[k]]:
            masks[g.targets[k]] = np.uint64(1) << np.uint64(k & 63)
    changed = True
    while changed:
        changed = False
        for k in range(arcs):
            u, v = g.sources[k], g.targets[k]
            if g.passed[k] and 0 < g.parent[v] != u:
                joined = masks[v] | masks[_below(g.parent, g.parent[v], u)]
                changed = changed or joined != masks[v]
                masks[v] = joined


@inlined
def _largeness(cases: float, large: float) -> float:
    """From 0 to 1 as an outbreak nears the size and passes it. A sharp step would be noisier."""
    return min(max(cases / large - 0.45, 0.0), 1.0)


@inlined
def saving(part: float, total: float, large: float) -> float:
    """What it is worth to spare this part of an outbreak."""
    return _largeness(total, large) - _largeness(total - part, large) if large else part


@kernel
def _sample(
    net: Contagion,
    doses: Protection,
    offer: Offer,
    counted: Weights,
    stretch: Stretch,
    key: Any,
    work: int,
    g: _Graph,
    weight: Floats,
    onward: Floats,
    entries: Ints,
    masks: Ints,
    gains: Floats,
    totals: Floats,
) -> None:
    """By node: `weight` is W, `entries` is k, and `onward` is what shutting arcs out would save."""
    stamp = 0
    while work > 0:
        key = next_key(key)
        stamp += 1
        nodes, arcs = _grow(net, doses, key, stamp, stretch.last, g)
        work -= nodes + RUN_WORK
        if stretch.large and _largeness(nodes - 1 - net.cases, stretch.large) == 0:
            totals[0] += 1
            continue
        _dominate(g, arcs)
        weight[0] = 0.0
        for v in range(1, nodes):
            i = g.person[v]
            own = weight_of(counted, doses, i, g.dosed[v])
            weight[v] = own if v > net.cases else 0.0
            onward[v], entries[v] = 0.0, 0
        totals[0] += 1
        if nodes > stretch.first:
            totals[2] += 1
            totals[3] += weight[stretch.first : nodes].sum()
        if nodes > stretch.last:
            top = stretch.last
            for v in range(stretch.last, nodes):
                top = _meet(g.parent, top, v)
                weight[v] = 0.0
            weight[top] += stretch.beyond
        total = weight[1:nodes].sum() if stretch.large else 0.0
        for k in range(arcs):
            u, v = g.sources[k], g.targets[k]
            entries[v] += u < v or _below(g.parent, v, u) == 0
        if len(masks) and not doses.all_or_none:
            _mark_sources(g, nodes, arcs, masks)
        for v in range(nodes - 1, 0, -1):
            i, above = g.person[v], g.parent[v]
            weight[above] += weight[v]
            stays = offer.dose.spreading[g.person[above]] if above and len(masks) else 0.0
            if stays > 0:
                saved = saving(weight[v], total, stretch.large) * stays
                bits = np.uint64(1) if doses.all_or_none else masks[v]
                while bits & (bits - np.uint64(1)):
                    saved = saved * stays
                    bits = bits & (bits - np.uint64(1))
                onward[above] += saved
            if stretch.first <= v < stretch.last and not (g.dosed[v] and doses.spreading[i] > 0):
                spared = held = milder = 0.0
                at_stake = saving(weight[v], total, stretch.large)
                if v > net.cases:
                    spared = efficacy = cut_in(offer.dose, key, i)
                    held = present = cut_in(doses, key, i)
                    milder = counted.whole[i] * offer.cut[i]
                    at_stake += counted.whole[i] * counted.cut[i] if g.dosed[v] else 0.0
                    for _ in range(0 if doses.all_or_none else entries[v] - 1):
                        spared *= efficacy
                        held *= present
                shown = 1 - doses.uptake[i] * (1.0 if doses.spreading[i] > 0 else held)
                saved = spared * at_stake + (1 - spared) * (milder + onward[v])
                gains[i] += offer.dose.uptake[i] * saved / shown
        totals[1] += weight[0]
