"""`simulate`: stochastic outbreaks, with a plan and without."""

import math
import time
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.api.starts import TIMES, start_of, times_of
from vaxnet.api.trajectories import endemic
from vaxnet.dynamics import mean_field
from vaxnet.dynamics.courses import Courses
from vaxnet.dynamics.ensemble import Arm, Trial, batch_sizes, run_ensembles
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.dynamics.stochastic import Runs
from vaxnet.errors import InputError, counted, doubts, whole
from vaxnet.intake.doses import doses_on, open_plan, start_in
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.linalg.kernel import Floats, Ints, read_only
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import Plan
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Progress, using_threads
from vaxnet.spelling import option

_CURVES = ("mean_field", "mean", "low", "high")
_IMMUNE = ("infections_error", "harm", "peak", "peak_time", "final_sizes", "chance")


@dataclass(frozen=True, eq=False)
class Simulation:
    """Shares of people infected at each of `times`: by the mean field, and over the runs.

    `low` and `high` hold nine runs in ten between them. `extinct` is the share of runs with nobody
    infected at the end, `infections` a run's mean number of new ones, and `endemic` the share at
    which the mean field settles. With a plan, `baselines` holds "none" and "random" (the same
    spend).

    Under SIR and SEIR the curves count the infectious, there is no mean field, and every run goes
    on to its end. `final_sizes` are the runs' infections, first cases aside, and `harm` weighs
    those by severity. `peak` is the mean of each run's highest share, and `peak_time` the mean time
    of it, weighted by its height. `chance` is how often each of `ids` was infected, first cases
    included.
    """

    times: Floats
    mean_field: Floats | None
    mean: Floats
    low: Floats
    high: Floats
    extinct: float
    infections: float
    endemic: float
    events: int
    runs: int
    baselines: Mapping[str, "Simulation"]
    notes: tuple[str, ...]
    seconds: Mapping[str, float]
    warnings: tuple[str, ...] = ()
    disease: str = "sis"
    infections_error: float | None = None
    harm: float | None = None
    peak: float | None = None
    peak_time: float | None = None
    final_sizes: Ints | None = None
    chance: Floats | None = None
    _network: Network | None = None

    @property
    def ids(self) -> tuple[Hashable, ...]:
        """The people whom `chance` follows."""
        return self._network.ids if self._network else ()

    def chances(self) -> pl.DataFrame:
        """A row a person, most at risk first. A baseline's column begins with its name."""
        if self._network is None:
            raise InputError(
                f"Each person's chance of infection needs {option('disease', 'sir')} or seir."
            )
        others = {f"{name}_chance": other.chance for name, other in self.baselines.items()}
        columns = {"id": graph_of(self._network).roster.labels, "chance": self.chance, **others}
        return pl.DataFrame(columns).sort("chance", descending=True, maintain_order=True)

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        return {
            "times": self.times.tolist(),
            **_figures(self),
            "disease": self.disease,
            **({"ids": list(map(str, self.ids))} if self._network else {}),
            "runs": self.runs,
            "baselines": {name: _figures(other) for name, other in self.baselines.items()},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "seconds": dict(self.seconds),
        }

    def to_polars(self) -> pl.DataFrame:
        """A row a time. A baseline's columns begin with its name."""
        arms = {"": self} | {f"{name}_": other for name, other in self.baselines.items()}
        curves = {
            prefix + name: getattr(arm, name)
            for prefix, arm in arms.items()
            for name in _CURVES
            if getattr(arm, name) is not None
        }
        return pl.DataFrame({"time": self.times, **curves})


def _figures(arm: Simulation) -> dict[str, Any]:
    names = (*_CURVES, "extinct", "infections", "endemic", "events")
    found = {
        name: getattr(arm, name) for name in (*names, *(() if arm.chance is None else _IMMUNE))
    }
    return {name: v.tolist() if isinstance(v, np.ndarray) else v for name, v in found.items()}


def simulate(
    problem: Problem,
    plan: Any = None,
    *,
    runs: int | None = None,
    duration: float | None = None,
    initial: float | None = None,
    first_cases: Iterable[Hashable] | Hashable | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run the stochastic process, under a plan or list of ids if one is given.

    Parameters:
        problem: The contacts with their disease, from `Problem`.
        plan: Any doses that `verify` takes. With them, the result has two baselines.
        runs: By default 200, or 2,000 under SIR and SEIR, and fewer on large networks.
        duration: How long the curves go on. By default 20 infectious periods, or 10 under SIR.
        initial: The share of people, drawn anew in each run, who are first cases. Default 5%.
        first_cases: Instead: their ids. A plan for infections or harm brings its own start.
        seed: One seed gives one result, whatever runs it.
        threads: By default every core.
        executor: Any `concurrent.futures` executor, or a Dask client.
        progress: Called with the tasks done and the tasks in all.

    Example:
        >>> problem = vaxnet.Problem(nx.karate_club_graph(), disease="sir", r0=2)
        >>> outbreaks = vaxnet.simulate(problem, [0, 33], first_cases=[5])
        >>> outbreaks.infections < outbreaks.baselines["none"].infections
        True
    """
    started, scenario, notes = time.perf_counter(), scenario_of(problem), list[str]()
    if runs is None:
        usual = 2_000 if scenario.disease.caught_once else 200  # Those runs are far quicker.
        runs = int(np.clip(1e7 // problem.network.people, 10, usual))
    runs = whole(runs, "runs", 1)
    limits.check_memory(runs * TIMES * 40, f"{runs:,} runs")
    plan = open_plan(plan)
    dose = doses_on(problem.network, plan, notes) * (scenario.situation.population.eligible)
    start = start_of(scenario, initial, first_cases, seed)
    if isinstance(plan, Plan) and initial is None and first_cases is None:
        start = replace(start_in(plan, problem.network) or start, seed=start.seed)
    trial = Trial(Outbreak.of(scenario, dose, start, times_of(scenario, duration)), start.seed)
    end = "their ends" if scenario.disease.caught_once else f"time {trial.outbreak.times[-1]:g}"
    notes.append(f"{counted(runs, 'run')} to {end}, from {start.described()} (seed {start.seed}).")
    arms: list[Arm] = ["none"] if plan is None else ["plan", "none", "random"]
    with using_threads(threads):
        ensembles = run_ensembles(trial, arms, runs, executor, progress)
        found = [
            _summarised(scenario, trial, arm, done)
            for arm, done in zip(arms, ensembles, strict=True)
        ]
    seconds = {"read": 0.0, "simulate": time.perf_counter() - started}
    return replace(
        found[0],
        baselines=dict(zip(arms[1:], found[1:], strict=True)),
        notes=tuple(notes),
        warnings=scenario.warnings + doubts(notes),
        seconds=seconds,
    )


def _summarised(scenario: Scenario, trial: Trial, arm: Arm, runs: Runs | Courses) -> Simulation:
    people, count = scenario.network.people, len(runs.infected)
    low, high = np.quantile(runs.infected / people, (0.05, 0.95), axis=0)
    if isinstance(runs, Courses):
        own = _immune_figures(scenario, trial, runs)
    else:
        draws = 4 if arm == "random" and scenario.matrix.work < 300_000 else 1
        outbreaks = [trial.under(arm, batch) for batch in range(draws)]
        curves = [mean_field.integrate(each)[0] for each in outbreaks]
        own = {
            "mean_field": read_only(np.mean(curves, axis=0)),
            "extinct": float(np.mean(runs.infected[:, -1] == 0)),
            "endemic": float(np.mean([endemic(scenario, each).mean() for each in outbreaks])),
            "events": int(runs.events.sum()),
        }
    return Simulation(
        times=read_only(trial.outbreak.times),
        mean=read_only(runs.infected.mean(axis=0) / people),
        low=read_only(low),
        high=read_only(high),
        infections=float(runs.infections.mean()),
        runs=count,
        baselines={},
        notes=(),
        seconds={},
        disease=scenario.disease.name,
        **own,
    )


def _immune_figures(scenario: Scenario, trial: Trial, runs: Courses) -> dict[str, Any]:
    count, stages = len(runs.infections), 3 if scenario.disease.name == "seir" else 2
    # The random arm's doses differ from batch to batch, so only whole batches are independent.
    sizes = np.array(batch_sizes(count, immunity=True))
    sums = np.add.reduceat(runs.infections - runs.infections.mean(), np.cumsum(sizes) - sizes)
    error = math.sqrt(sums @ sums * len(sizes) / (len(sizes) - 1)) / count if count > 1 else None
    return {
        "mean_field": None,
        "extinct": float(np.mean(runs.end_time <= trial.outbreak.times[-1])),
        "endemic": 0.0,
        "events": int(stages * runs.infections.sum()) + trial.outbreak.cases * count,
        "infections_error": error,
        "harm": float(runs.harm.mean()),
        "peak": float(runs.peak.mean()) / scenario.network.people,
        "peak_time": float(np.average(runs.peak_time, weights=runs.peak)),
        "final_sizes": read_only(runs.infections.astype(np.int64)),
        "chance": read_only(runs.reached.sum(axis=0) / count),
        "_network": scenario.network,
    }
