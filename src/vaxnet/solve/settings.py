"""The numbers that trade time against the quality of a plan. No proof depends on any of them.

Work is counted in operations: one product with the matrix is `Matrix.work` of them. A number that
only shapes one step of one algorithm stays beside that step.
"""

from dataclasses import dataclass

from vaxnet.linalg.matrix import Matrix
from vaxnet.runtime import Clock


@dataclass(slots=True)
class Settings:
    # Efforts, as shares of a plan's, for searches that are repeated.
    trials: int = 6  # The targets that a budget tries, at most.
    trial_effort: float = 0.05
    frontier_effort: float = 0.15
    frontier_gap: float = 5e-5  # Of a fractional point: finer than any plot, at half the work.
    frontier_chain: int = 5  # Points that share warm starts, on whatever executor.

    # Partial doses.
    max_rounds: int = 600  # Sweeps and Newton steps.
    directed_steps: int = 20_000  # Of BiCGSTAB in all.
    guide_steps: int = 900  # The same for a guide, which need only be rough.
    guide_gap: float = 1e-3
    guide_ratio: float = 5.0  # A guide prices a stronger vaccine as if it were this strong.

    # Whole doses.
    crowd: int = 20_000  # With more candidates than this, the last few are not worth a long search,
    crowd_steps: int = 160  # and a bound gets no more steps than this.
    candidate_worth: float = 0.6  # Release starts from everyone of at least this worth.
    close_tie: float = 0.03  # Two people may share a block if so much infection comes back.
    settling: int = 2_000  # With more candidates than this, release starts from a settled set.
    settling_sweeps: tuple[int, int] = (40, 28)  # The second is for a network past `large_work`.
    settling_noise: tuple[float, float] = (0.15, 0.012)  # The first and last, as shares of a cost.
    settling_repairs: float = 0.04  # A set is given up if repairs add more than this to its cost.
    dense_people: int = 1_000  # Up to this many, the window is the whole network.
    release_work: float = 4e9
    release_pace: float = 0.06  # The largest batch, as a share of those still vaccinated.
    window_work: float = 2e8  # A window's width times the work of one product.
    dear_window: int = 1_000_000  # Past this work a product, a bound is sought before it is opened.
    window_width: int = 1_500
    exchange_rounds: int = 64
    focus: int = 96  # People in one round of exchanges.
    kicks: int = 12  # Random restarts in one round.
    region: int = 160  # People who are annealed together.
    moves: int = 15  # For each person, in one sweep.
    annealing: tuple[float, float] = (0.2, 0.07)  # The first and last temperature, in doses.
    brief_annealing: tuple[float, float] = (0.12, 0.05)  # The same where a crowd has few sweeps.
    rollout_work: float = 4e7
    rollout_margin: float = 1.08  # Ranking this far above the present R sees every hot cluster.

    # Budgets: how far above the set's own R each round of exchanges is made.
    exchange_margins: tuple[float, ...] = (0.02, 0.004, 0.001)

    # Bounds for whole doses. A temperature softens each minimum, as a share of the person's cost.
    bound_work: float = 2e9
    temperatures: tuple[float, ...] = (0.2, 0.1, 0.04, 0.015, 0.005, 0.0015, 0.0004)
    core_worth: float = 0.5  # The shift covers everyone of at least this worth.
    joint_core: int = 3_500  # A smaller core keeps the shifted bound, and its proof by Cholesky.
    joint_saving: float = 0.2  # Blocks are used if they lower the shift by this share.
    joint_steps: int = 60
    joint_temperatures: tuple[float, ...] = (0.12, 0.08, 0.05, 0.03, 0.01)
    large_work: int = 10_000_000  # Past this work a product, a bound stops at `large_gap`.
    large_gap: float = 0.005

    # Closing a gap. Clusters and branching share this work, and annealing has a quarter as much.
    closing_work: float = 3e9
    large_closing: float = 4.0  # Times as much past `dense_people`,
    open_gap: float = 0.05  # but only for a gap as wide as this,
    settled_gap: float = 0.02  # and only down to this gap,
    sparse_degree: float = 12.0  # and with at most so many contacts a person.
    always_exact: int = 26  # Up to this many people, every set that could be best is tried.
    cluster_people: int = 20_000  # A sparse network of more people is a large map,
    map_people: int = 250_000  # and up to this many, a plan for a target gets
    map_work: float = 4.5e5  # so much work a person,
    map_gap: float = 0.08  # down to this gap.
    map_gain: float = 0.01  # Annealing goes on there if it has saved this share of the cost.
    simplex_doses: int = 1_500  # With more, first-order steps solve the linear program.
    cluster_share: float = 0.08  # Of the work for each person, on one cluster.
    # The rounds after which rows must have a share of the bound in hand, and that share:
    small_trial: tuple[int, float] = (5, 0.5)  # up to `dense_people`,
    cluster_trial: tuple[int, float] = (12, 0.0)  # past that,
    map_trial: tuple[int, float] = (3, 0.6)  # and on a large map, whose rounds are dear.
    branching_hope: float = 0.85  # The share that the root of a tree must have.
    integer_rows: int = 2_500
    integer_nodes: float = 1e-4  # Times the work, and less for more rows.
    budget_attempts: int = 4  # Values of R among which a budget shares that work.
    budget_effort: float = 64.0  # The most that an exact search gives to one of them.
    # Menus and restrictions.
    cut_temperatures: tuple[float, ...] = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001)
    cut_work: float = 1e9  # Of the climb to a bound on restrictions.
    choice_work: float = 5e8  # Of one attempt at a cheap choice,
    choice_attempts: int = 5  # and how many there are.
    choice_trial_effort: float = 0.15  # Of each target that a budget tries.
    menu_choices: float = 1e5  # In all the blocks of a menu's bound,
    menu_deepening: float = 10.0  # and so many times more where an `open_gap` is left.
    menu_annealing: tuple[float, float] = (0.1, 0.015)  # As `annealing`.
    probed_cuts: int = 150  # The most options for which probes are tried,
    probed_steps: int = 40
    probing_steps: float = 1e5  # and their steps of the simplex method.
    # Coverage by group.
    group_starts: int = 6
    group_gap: float = 9e-4  # At which branching stops.
    group_work: float = 5e9
    many_groups: int = 200  # With more, searches that scale replace SLSQP, and there is one box.
    one_box_gap: float = 0.01  # Within this, no other form of its bound is tried.
    witness_steps: int = 600  # Of each round of the search over witnesses,
    witness_work: float = 2e9  # unless its products would take more operations than this.
    dense_groups: int = 400  # With more rows in few groups, only the flow bound is tried.
    # A roll-out among groups.
    schedule_steps: int = 40  # Of one search,
    schedule_work: float = 6e9  # unless its runs would take more operations than this.
    schedule_starts: int = 3
    schedule_periods: int = 30  # Within each of which doses are given evenly,
    schedule_variables: int = 3_000  # and fewer where groups times periods would pass this.
    most_phases: int = 7
    phases_enough: float = 0.001  # A loss at which no more phases are tried,
    phases_loss: float = 0.005  # and the most that phases may lose.
    # The fewest infections or the least harm. Work is a share of that for a plan's own figures.
    hardening_rounds: int = 24
    hardening_step: float = 2.0  # The rise in log odds for twice the marginal gain.
    head_start: float = 3.0  # From a rule, first odds fall as this power of a place on its list.
    round_work: float = 0.04
    choosing_effort: float = 0.25
    swap_rounds: int = 3
    ranking_stages: int = 6
    early_cases: int = 150  # Where a run is cut short, on a network ten times as large or more.
    periods: int = 12  # Into which the days of a roll-out are cut.
    turn_memory: float = 0.25  # The weight of the last round, in deciding who goes first.
    risk_rounds: float = 3.0  # Times the work of a round, since few runs say anything of a risk.
    risk_effort: float = 0.5  # Of each search for a target risk.
    role_effort: float = 0.5  # A role's gain is summed over its people, and so is less noisy.
    risk_searches: int = 2  # Budgets at which a search tries to meet a target risk for less.
    lowest_r_work: int = 300_000  # Past this work a product, the lowest R is not among the starts.

    # A report.
    report_points: int = 6  # Of its frontier for an estimated aim, each of which is a search.
    slider_effort: float = 2.0  # For all of its stops together, as a multiple of a plan's figures.

    # Under a time limit.
    finishing_products: int = 20  # Held back, to prove whatever a search has by then.
    optional_products: int = 60  # With time for fewer, a step that can be left out is left out.
    grace_seconds: float = 0.4  # Past the limit, for the eigenvalue of the plan in hand.


SETTINGS = Settings()


def has_time(clock: Clock, matrix: Matrix) -> bool:
    """Whether a step that could be left out is worth beginning."""
    return clock.affords(SETTINGS.optional_products * matrix.work)
