"""Measure vaxnet beside its peers, and print the tables of docs/performance.md.

Usage: python benchmarks/run.py [SECTION ...]

The sections in ON_REQUEST are for those who work on the code, and run only when they are named.
"""

import compileall
import json
import os
import platform
import subprocess
import sys
import tempfile
import traceback
from functools import partial
from itertools import product
from pathlib import Path

import measures
import networks
import numpy as np
import outbreaks
import peers
import polars as pl
import whole
from groups import groups, regions, rollouts
from measure import (
    ROOT,
    command,
    duration,
    interrupted,
    limited,
    product_seconds,
    real,
    table,
    timed,
    times,
)
from networks import frame_of
from page import page
from twins import twins

import vaxnet
from vaxnet import machine
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.dynamics.stochastic import Simulator
from vaxnet.intake.problem import scenario_of
from vaxnet.model.question import Start
from vaxnet.runtime import Stop

SCHOOL, FACEBOOK, GOWALLA = "primaryschool.csv.gz", "facebook_combined.txt", "corpus_gowalla.txt.gz"
HOSPITAL = "detailed_list_of_contacts_Hospital.dat_.gz"
WARD = ROOT / "examples" / "ward_contacts.csv"


def problem_of(name, **disease):
    return vaxnet.Problem(vaxnet.read_network(real(name), unweighted=True), r0=2.4, **disease)


def solvers(_):
    """Beside general solvers"""
    row = table(
        "Network",
        "Problem",
        "Peer",
        "Its time",
        "Its cost",
        "vaxnet's time",
        "vaxnet's cost",
        "Ratio",
    )
    for label, name in (("Hospital, 75 people", HOSPITAL), ("Primary school, 242", SCHOOL)):
        problem = problem_of(name)
        given = (problem.network.to_scipy(), 0.1 / problem.infection_rate[0])
        for fractional, title, peer in (
            (True, "CVXPY, semidefinite", peers.semidefinite),
            (True, "CVXPY, exponential cone", peers.exponential_cone),
            (False, "Literal reverse greedy", peers.reverse_greedy),
        ):
            theirs, answer = limited(peer, *given)
            if theirs and theirs < 5:
                again = [limited(peer, *given)[0] or theirs for _ in range(4)]
                theirs = float(np.median([theirs, *again]))
            ours, plan = timed(
                partial(vaxnet.plan, problem, fractional=fractional), 51 if fractional else 5
            )
            results = (
                (f"{answer:.7g}", duration(ours), f"{plan.cost:.7g}", times(theirs / ours))
                if theirs
                else (answer, duration(ours), f"{plan.cost:.7g}", "-")
            )
            row(
                label,
                "Partial doses" if fractional else "Whole doses",
                title,
                duration(theirs),
                *results,
            )


def budgets(_):
    """Spectral radius left by a budget of perfect doses"""
    row = table("Network", "Budget", "NetShield", "Recomputed degree", "vaxnet", "Proved floor")
    for name, budget in (
        (SCHOOL, 50),
        ("High-School_data_2013.csv.gz", 60),
        (FACEBOOK, 200),
        ("ca-GrQc.txt", 100),
    ):
        problem = problem_of(name, efficacy=1)
        seconds, plan = timed(partial(vaxnet.plan, problem, budget=budget))
        scale = problem.network.spectral_radius / 2.4
        found = [
            limited(peers.tiger, problem.network.to_scipy(), method, budget)
            for method in ("ns_node", "rd_node")
        ]
        cells = [
            f"{left:.2f} in {duration(spent)}" if spent else left
            for spent, left in [*found, (seconds, plan.r_after * scale)]
        ]
        row(name, budget, *cells, f"{plan.r_lower_bound * scale:.2f}")


def simulation(_):
    """Stochastic simulation on one thread"""
    problem, length = problem_of(FACEBOOK), 400.0
    network, beta = problem.network, problem.infection_rate
    seconds, answer = limited(peers.eon, network.to_scipy(), beta[0], length)
    start, watched = Start(None, 202, 0), np.linspace(0, length, 101)
    outbreak = Outbreak.of(scenario_of(problem), np.zeros(network.people), start, watched)
    spent, runs = timed(lambda: Simulator(outbreak).runs(100, np.random.default_rng(0), Stop()), 3)
    ours = runs.events.sum() / spent
    row = table("Simulator", "Events a second", "Ratio", "Share infected once settled")
    if seconds is None:
        row("EoN `fast_SIS`", answer, "-", "-")
    else:
        row("EoN `fast_SIS`", f"{answer[0] / seconds:,.0f}", 1, f"{answer[1]:.3f}")
    row(
        "vaxnet",
        f"{ours:,.0f}",
        times(ours * seconds / answer[0]) if seconds else "-",
        f"{runs.infected[:, 50:].mean() / network.people:.3f}",
    )


def solves(_):
    """Large networks"""
    row = table("Network", "Step", "Time", "Products", "Cost", "Gap")
    for label, source in (
        ("Gowalla, 196,591 people", real(GOWALLA)),
        ("Chung-Lu, a million", frame_of(networks.chung_lu(10**6))),
    ):
        network = vaxnet.read_network(source)
        floor = product_seconds(network)
        seconds, problem = timed(partial(vaxnet.Problem, network, r0=2.4))
        row(label, "One SciPy product", duration(floor), 1, "", "")
        row("", "Scaling to R0", duration(seconds), times(seconds / floor), "", "")
        for step, fractional in (("Partial doses", True), ("Whole doses", False)):
            seconds, plan = timed(
                partial(vaxnet.plan, problem, fractional=fractional), 5 if fractional else 1
            )
            row(
                "",
                step,
                duration(seconds),
                times(seconds / floor),
                f"{plan.cost:,.6g}",
                f"{plan.gap:.2g}",
            )


def hard(_):
    """Slow cases of the fractional solve"""
    values = (1.02, 1.2, 4.99)
    row = table(
        "Network, 100,000 people", "R0 2.4", "Products", *(f"R0 {r0}, as a ratio" for r0 in values)
    )
    kinds = {
        "Chung-Lu": networks.chung_lu,
        "Geometric": networks.geometric,
        "Roads": networks.roads,
    }
    for directed, (label, make) in product((False, True), kinds.items()):
        pairs = networks.one_way(make(10**5)) if directed else make(10**5)
        network, seconds = vaxnet.read_network(frame_of(pairs), directed=directed), []
        for r0 in (2.4, *values):
            spent, plan = timed(
                partial(vaxnet.plan, vaxnet.Problem(network, r0=r0), fractional=True),
                3 if r0 == 2.4 else 1,
            )
            seconds.append(spent if plan.status == "optimal" else np.inf)
        row(
            f"{label}, directed" if directed else label,
            duration(seconds[0]),
            times(seconds[0] / product_seconds(network)),
            *(times(each / seconds[0]) for each in seconds[1:]),
        )


def questions(_):
    """Budgets and frontiers, as ratios to a target plan"""
    row = table(
        "Network", "Doses", "Target plan", "Budget of half its cost", "Frontier of 20 points"
    )
    for name in (SCHOOL, FACEBOOK, GOWALLA, "corpus_minnesota.txt.gz", "out.opsahl-usairport"):
        problem = problem_of(name)
        for fractional in (False, True):
            repeats = 5 if fractional else 1
            usual, plan = timed(partial(vaxnet.plan, problem, fractional=fractional), repeats)
            calls = (partial(vaxnet.plan, budget=plan.cost // 2), vaxnet.frontier)
            ratios = [
                times(timed(partial(call, problem, fractional=fractional), repeats)[0] / usual)
                for call in calls
            ]
            row(name, "Fractional" if fractional else "Whole", duration(usual), *ratios)


def reading(folder):
    """Reading CSV into a network"""
    row = table("Rows", "Ids", "Time", "Ratio to `polars.read_csv`")
    frame, path = frame_of(networks.chung_lu(10**6)), folder / "rows.csv"
    weights = np.random.default_rng(0).integers(1, 500, frame.height) / 4
    named = frame.select(("p" + column.cast(pl.String)).alias(column.name) for column in frame)
    for label, rows in (
        ("Numbers", frame.head(10**6)),
        ("Numbers", frame),
        ("Numbers, with weights", frame.with_columns(weight=weights)),
        ("Nine digits", frame * 701 + 10**8),
        ("Text", named),
        ("Text, with weights", named.with_columns(weight=weights)),
    ):
        rows.write_csv(path)
        ours, theirs = (
            timed(partial(read, path), 3)[0] for read in (vaxnet.read_network, pl.read_csv)
        )
        row(f"{rows.height:,}", label, duration(ours), times(ours / theirs))


def commands(folder):
    """Whole commands"""
    row, disease = table("Command", "Time", "Ratio", "Peak memory"), ("--r0", 2.4)
    report, school = folder / "report.html", (real(SCHOOL), "--disease", "sir", *disease)
    compileall.compile_dir(Path(vaxnet.__file__).parent, quiet=1)  # As an installer does.
    reference = partial(subprocess.run, [sys.executable, "-c", "import scipy.sparse.linalg"])
    cold = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    for label, arguments, repeats, environment in (
        ("`--help`", ["--help"], 9, {}),
        ("`plan`, the example ward, with its backtest", ["plan", WARD, *disease], 15, {}),
        ("The same on its first run, which compiles", ["plan", WARD, *disease], 1, cold),
        ("`plan`, the hospital's log", ["plan", real(HOSPITAL), *disease], 15, {}),
        ("Report, the primary school, SIR", ["plan", *school, "-o", report], 3, {}),
        ("Report, Gowalla", ["plan", real(GOWALLA), *disease, "-o", report], 1, {}),
    ):
        runs = [
            (*command(*arguments, **environment)[:2], timed(reference)[0]) for _ in range(repeats)
        ]
        seconds, peak, floor = np.median(runs, axis=0)
        row(label, duration(seconds), times(seconds / floor), f"{peak:.2f} GB")


def scale(folder):
    """From CSV to table, fractional"""
    row, first = (
        table("People", "Whole command", "Ratio", "Of which solving", "Ratio", "Peak memory"),
        None,
    )
    for people in (10**6, 10**7):
        frame_of(networks.chung_lu(people)).write_csv(folder / "large.csv")
        seconds, peak, output = command(
            "plan",
            folder / "large.csv",
            "--r0",
            2.4,
            "--fractional",
            "--json",
            "-o",
            folder / "plan.csv",
        )
        solve = json.loads(output)["seconds"]["solve"]
        first = first or (seconds, solve)
        row(
            f"{people:,}",
            duration(seconds),
            times(seconds / first[0]),
            duration(solve),
            times(solve / first[1]),
            f"{peak:.2f} GB",
        )


def stopping(folder):
    """Stopping early, at a million people"""
    row, path = table("Stop", "Answered after", "Cost", "Bound"), folder / "large.csv"
    frame_of(networks.chung_lu(10**6)).write_csv(path)
    for words in ("plan", "plan --budget 500", "plan --directed", "frontier"):
        verb, *options = words.split()
        for limit in (1, 5):
            network = vaxnet.read_network(path, directed="--directed" in options)
            solve = getattr(vaxnet, verb)
            question = {"budget": 500} if "--budget" in options else {}
            seconds, found = timed(
                partial(solve, vaxnet.Problem(network, r0=2.4), time_limit=limit, **question)
            )
            known = verb == "plan" and not question
            results = (f"{found.cost:,.0f}", f"{found.lower_bound:,.0f}") if known else ("", "")
            row(f"`{words} --time-limit {limit}`", duration(seconds), *results)
    for phase, wait in (("reading", 2), ("solving", 8)):
        row(f"Ctrl-C while {phase}", duration(interrupted(wait, "plan", path, "--r0", 2.4)), "", "")


def warm_up():
    """Compile every kernel, so that only the row that says so includes compilation."""
    problem = vaxnet.Problem(WARD, r0=2.4)
    vaxnet.compare(problem)
    vaxnet.simulate(problem, runs=1)
    vaxnet.backtest(immune := vaxnet.Problem(WARD, r0=2.4, disease="sir"))
    vaxnet.simulate(immune, runs=1)
    vaxnet.plan(immune, budget=3, minimize="infections")
    waiting = vaxnet.Problem(WARD, like=immune, delay=7, doses_per_day=1, in_order=True)
    vaxnet.plan(waiting, budget=3, minimize="infections")
    vaxnet.restrict(problem)
    vaxnet.plan(vaxnet.Problem(WARD, r0=2.4, measures=measures.TWO_PRODUCTS))
    arcs = frame_of(networks.one_way(networks.geometric(25_000)))
    vaxnet.plan(vaxnet.Problem(vaxnet.read_network(arcs, directed=True), r0=2.4), fractional=True)
    vaxnet.plan(vaxnet.Problem(frame_of(networks.roads(600_000)), r0=1.02), fractional=True)


USUAL = (
    whole.gaps, whole.exact, whole.small, outbreaks.unseen, outbreaks.aims, outbreaks.risks,
    outbreaks.calendar, measures.menus, measures.cuts, measures.closures,
    groups, regions, rollouts, commands, page, solves, outbreaks.immunity, hard,
    scale, outbreaks.stays, solvers, outbreaks.runs, outbreaks.in_order,
)  # fmt: skip
ON_REQUEST = (budgets, simulation, questions, reading, stopping, twins)


def main(wanted):
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, {machine.memory() / 1e9:.0f} GB, Python "
        f"{platform.python_version()}"
    )
    warm_up()
    failed = []
    with tempfile.TemporaryDirectory() as folder:
        for section in (*USUAL, *ON_REQUEST):
            if section.__name__ in wanted or (not wanted and section in USUAL):
                print(f"\n## {section.__doc__}\n")
                try:
                    section(Path(folder))
                except FileNotFoundError as fault:
                    print(f"Skipped: {fault}.")
                except Exception:  # The other sections are still worth their time.
                    traceback.print_exc()
                    failed.append(section.__name__)
    return f"These sections failed: {', '.join(failed)}." if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
