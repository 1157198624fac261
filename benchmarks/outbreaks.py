"""Diseases that give immunity: runs beside the peers', and plans beside those for SIS."""

import json
from functools import partial

import networks
import numpy as np
import peers
import polars as pl
from measure import LOGS, command, duration, limited, real, table, timed, times
from scipy import sparse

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
            doses = "Partial doses" if fractional else "Whole"
            row(label, doses, *map(duration, seconds), times(seconds[1] / seconds[0]))


def aims(folder):
    """The fewest infections from known cases, SIR at R0 2.4"""
    row = table("Network", "Doses", "Cases", "Time", "Memory", "Infections", "With no doses")
    problem = vaxnet.Problem(real(LOGS["High school"]), disease="sir", r0=2.4)
    known = {"minimize": "infections", "first_cases": problem.network.ids[::110]}
    seconds, found = timed(partial(vaxnet.plan, problem, budget=33, **known), 3)
    means = (found.expected_infections, found.expected_infections_without)
    row("High school", 33, 3, duration(seconds), "-", *map("{:,.0f}".format, means))
    links = sparse.triu(networks.town(100_000)).tocoo()
    networks.frame_of(links.coords).with_columns(weight=links.data).write_parquet(folder / "town")
    cases = [word for case in range(7, 100_000, 10_000) for word in ("--first-case", case)]
    question = ("--disease", "sir", "--r0", 2.4, "--budget", 5_000, "--minimize", "infections")
    seconds, peak, printed = command("plan", folder / "town", *question, *cases, "--json")
    means = (json.loads(printed)[f"expected_infections{part}"] for part in ("", "_without"))
    row(
        "Town of 100,000, whole command",
        "5,000",
        10,
        duration(seconds),
        f"{peak:.2f} GB",
        *map("{:,.0f}".format, means),
    )


def unseen(_):
    """Infections averted by doses for a tenth of people, planned on half of a log"""
    row = table("Log", "As planned", "On the later half", "Share kept", "By degree", "At random")
    for title, name in LOGS.items():
        problem = vaxnet.Problem(real(name), disease="sir", r0=2.4)
        people = problem.network.people
        found = vaxnet.backtest(
            problem, budget=round(people / 10), minimize="infections", initial=3 / people
        )
        planned = 1 - found.plan.expected_infections / found.plan.expected_infections_without
        later, *others = (
            1 - each.infections_later / found.baselines["none"].infections_later
            for each in (found, found.baselines["degree"], found.baselines["random"])
        )
        row(title, *map("{:.0%}".format, (planned, later, later / planned, *others)))


def stays(folder):
    """A million ward stays from CSV to contacts, by the whole command"""
    networks.stays(10**6).write_csv(path := folder / "stays.csv", datetime_format="%Y-%m-%d %H:%M")
    seconds, peak, printed = command("inspect", path, "--json")
    found, floor = json.loads(printed), timed(partial(pl.read_csv, path, try_parse_dates=True))[0]
    row = table("People", "Contacts", "Time", "Memory", "Polars reading the file")
    row(
        f"{found['people']:,}",
        f"{found['contacts']:,}",
        duration(seconds),
        f"{peak:.1f} GB",
        duration(floor),
    )


def risks(_):
    """The fewest doses for a risk of 5%, SIR at R0 2.4"""
    row = table(
        "Log",
        "Size",
        "Risk with no doses",
        "For R = 1",
        "Its risk",
        "For 5%",
        "By degree",
        "Time",
        "Command",
    )
    for title, size in (
        ("Hospital", 8),
        ("Primary school", 10),
        ("High school", 10),
        ("Office", 9),
    ):
        problem = vaxnet.Problem(path := real(LOGS[title]), disease="sir", r0=2.4)
        for_r = vaxnet.plan(problem, outbreak_size=size)
        for_risk = partial(vaxnet.plan, problem, target_risk=0.05, outbreak_size=size)
        seconds, plan = timed(for_risk, 3)
        question = ("--disease", "sir", "--r0", 2.4, "--target-risk", 0.05, "--outbreak-size", size)
        row(
            title,
            size,
            f"{plan.risk_without:.0%}",
            f"{for_r.cost:g}",
            f"{for_r.risk:.0%}",
            f"{plan.cost:g}",
            f"{for_risk(method='degree').cost:g}",
            duration(seconds),
            duration(command("plan", path, *question)[0]),
        )


def in_order(_):
    """One SIR run in a log's order, beside one on the pooled log, for each infection"""
    row = table(
        "Log", "Infections, pooled", "In order", "Time for each, pooled", "In order", "Ratio"
    )
    for title, name in LOGS.items():
        if title == "Malawi":  # Its times begin anew each day.
            continue
        network = vaxnet.read_network(real(name), time_unit="s")
        sizes, seconds = [], []
        for ordered in (False, True):
            problem = vaxnet.Problem(
                network, disease="sir", r0=2.4, infectious_period="2d", in_order=ordered
            )
            spent, found = timed(partial(vaxnet.simulate, problem, runs=5_000, threads=1), 5)
            sizes.append(f"{found.infections:.0f}")
            seconds.append(spent / 5_000 / (found.infections + 0.05 * network.people))
        micros = (f"{1e6 * each:.2f} µs" for each in seconds)
        row(title, *sizes, *micros, times(seconds[1] / seconds[0]))


def calendar(folder):
    """Plans on a calendar: SEIR at R0 2.4 with a week's delay, by the whole command"""
    row = table("Contacts", "Doses", "A day", "Time", "Memory", "Infections", "With no doses")
    disease = ("--disease", "seir", "--r0", 2.4, "--delay", 7, "--minimize", "infections")
    school = real(LOGS["High school"])
    cases = [w for case in vaxnet.read_network(school).ids[::110] for w in ("--first-case", case)]
    questions = [("High school, 3 known cases", school, 33, 5, cases)]
    for count in (10**5, 10**6):
        path = folder / f"stays-{count}.csv"
        networks.stays(count).write_csv(path, datetime_format="%Y-%m-%d %H:%M")
        questions.append(
            (f"{count:,} stays, in order", path, count // 200, count // 5_000, ["--in-order"])
        )
    for title, path, budget, daily, more in questions:
        doses = ("--budget", budget, "--doses-per-day", daily)
        seconds, peak, printed = command("plan", path, *disease, *doses, *more, "--json")
        means = (json.loads(printed)[f"expected_infections{part}"] for part in ("", "_without"))
        figures = (duration(seconds), f"{peak:.2f} GB", *map("{:,.0f}".format, means))
        row(title, f"{budget:,}", daily, *figures)
