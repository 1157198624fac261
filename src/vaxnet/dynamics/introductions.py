"""What one introduction leads to on a network: its first two generations, and a large outbreak."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vaxnet.dynamics.contagion import Contagion, Cutoff, contagion_of
from vaxnet.dynamics.courses import final_sizes
from vaxnet.dynamics.estimates import USUAL_ARCS, World
from vaxnet.dynamics.gates import gates_of
from vaxnet.dynamics.streams import many_keys
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.estimates import Estimate, Generations
from vaxnet.model.question import Start
from vaxnet.model.ranges import WORST
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Protection
from vaxnet.runtime import in_parallel

_RUNS = 40_000
_LEAST_RUNS = 400
_WORK = 400_000  # Cases. A larger network gets about as many as its quickest plan would pay for.
_ENTRIES_A_CASE = 15


class Introductions(NamedTuple):
    """`given` is the chance of a large outbreak with some doses, beside that `without` them."""

    generations: Generations
    generation_errors: Generations
    given: Estimate
    without: Estimate
    runs: int


def introductions(
    scenario: Scenario, dose: Doses, start: Start, large: int, purpose: int
) -> Introductions | None:
    """None if outbreaks so large take too long to simulate. Ranges are taken at their worst."""
    scenario = scenario.at(WORST)
    net = contagion_of(scenario, start)
    work = max(_WORK, scenario.contacts.entries // _ENTRIES_A_CASE)
    effort = Effort(start.seed, purpose, _RUNS, work)
    world = World(net, scenario.situation, [], np.empty(0), large, gates_of(scenario))

    def reached(given: Doses) -> Mask:
        there, doses = world.under(given)
        return effort.sizes(there.net, doses, Cutoff(cases=large)) >= large

    jobs: list[Any] = [partial(reached, dose), partial(reached, 0 * dose_in(dose))]
    jobs.append(partial(generations, naive(scenario, net), effort))
    given, without, (means, errors) = in_parallel(lambda job: job(), jobs)
    if (runs := min(len(given), len(without))) < _LEAST_RUNS:
        return None
    given, without = (chance_of(int(each.sum()), len(each)) for each in (given, without))
    return Introductions(means, errors, given, without, runs)


def first_generations(
    scenario: Scenario, start: Start, purpose: int
) -> tuple[Generations, Generations]:
    return generations(naive(scenario), Effort(start.seed, purpose, _RUNS, _WORK))


def chance_of(hits: int, runs: int) -> Estimate:
    share = hits / runs
    return Estimate(share, math.sqrt(share * (1 - share) / runs))


class Effort(NamedTuple):
    """The `most` runs, or fewer once they have had `work` cases in all."""

    seed: int
    purpose: int
    most: int
    work: int

    def sizes(self, net: Contagion, doses: Protection, cutoff: Cutoff) -> Floats:
        keys = many_keys(self.seed, (self.purpose,), self.most)
        no_aims = np.empty((len(doses.uptake), 0, 2))
        work = self.work / max(1.0, _open_arcs(net) / USUAL_ARCS)
        sizes = np.empty(0)
        while len(sizes) < self.most and sizes.sum() < work:
            affordable = len(sizes) * work / max(sizes.sum(), 1)
            chunk = keys[len(sizes) : int(min(4 * len(sizes), affordable)) + 16]
            sizes = np.append(sizes, final_sizes(net, doses, no_aims, chunk, cutoff))
        return sizes


def _open_arcs(net: Contagion) -> float:
    """Roughly how many a case has, which is what it costs to simulate."""
    if len(net.records.begins):  # Their hazards are for the whole log, and say little of one case.
        return 0.0
    degrees = np.diff(net.starts)
    hits = net.reach[net.starts[1:][degrees > 0].astype(np.int64) - 1]
    return float(np.minimum(hits, degrees[degrees > 0]).mean()) if len(hits) else 0.0


def naive(scenario: Scenario, net: Contagion | None = None) -> Contagion:
    """One introduction on the pooled contacts, with nothing done, at the top of any range.

    It shares the arcs of a `net` that has them.
    """
    if net is None or scenario.timeline:
        net = contagion_of(scenario, Start.introduced(), pooled=True)
    connected = np.flatnonzero(scenario.network.degrees)
    pool = connected if len(connected) else net.pool
    none = np.empty(0)
    return net._replace(pool=pool, cases=1, immune=none, kept=none, low_factor=1.0, horizon=np.inf)


def generations(net: Contagion, effort: Effort) -> tuple[Generations, Generations]:
    """With no doses, and their standard errors, which allow for a hub whom no run met.

    Someone whom both generations could infect belongs to the first.
    """
    nobody = Protection.of_nobody(len(net.starts) - 1)
    both = effort.sizes(net, nobody, Cutoff(generations=2))
    first = effort._replace(most=len(both)).sizes(net, nobody, Cutoff(generations=1))
    infectors = float(first.sum()) or 1.0
    onward = float(both.sum() - first.sum()) / infectors
    hub = float(np.minimum(net.reach.max(initial=0), np.diff(net.starts).max()))
    scatter = (first - first.mean(), both - first - onward * first)
    errors = (math.hypot(float(np.linalg.norm(each)), hub) for each in scatter)
    return (
        Generations(float(first.mean()), onward),
        Generations(next(errors) / len(first), next(errors) / infectors),
    )
