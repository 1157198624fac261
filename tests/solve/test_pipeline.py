"""The pipeline's own parts: guards, endings, fixed people and the smoothed bound."""

import numpy as np
import pytest
from helpers.command import run
from helpers.oracles import barred, random_case

import vaxnet
from vaxnet.certify import tolerances
from vaxnet.certify.bounds import Bound
from vaxnet.intake.problem import scenario_of
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.certificate import Certificate
from vaxnet.model.question import Target
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.shift import Shifter
from vaxnet.solve.bounding.smooth import SmoothBound
from vaxnet.solve.outcome import Ending, Selection
from vaxnet.solve.partial.relaxation import find_witness
from vaxnet.solve.questions import pipeline
from vaxnet.solve.settings import SETTINGS


def instance_of(case, **options):
    return scenario_of(case.problem()).instance(Target(), **options)


def test_the_tolerances_are_in_order():
    names = ("REACHED", "SEARCHED", "CONFIRMED", "SOLVED", "WITNESSED", "RECOMPUTED")
    assert np.all(np.diff([1, *(getattr(tolerances, name) for name in names)]) > 0)


@pytest.mark.parametrize(("command", "subject"), [("plan", "The plan"), ("frontier", "frontier")])
def test_a_result_that_fails_its_own_check_is_withheld(
    ward, monkeypatch, tmp_path, command, subject
):
    def nobody(instance, *_):
        return Selection(np.zeros(instance.size, bool), np.ones(instance.size))

    monkeypatch.setattr(pipeline, "select", nobody)
    result = run(command, ward[0], "--r0", 2.4, "-o", tmp_path / "out.csv", code=4)
    assert f"{subject} failed its own check" in result.stderr
    assert (result.stdout, list(tmp_path.iterdir())) == ("", [])


def test_a_witness_that_cannot_be_found_is_no_fault_of_the_input():
    with pytest.raises(vaxnet.SolverError, match="precision"):
        find_witness(Matrix.from_scipy(1 - np.eye(3), True), np.ones(3))


@pytest.mark.parametrize("directed", [False, True])
def test_a_search_says_why_it_stopped(monkeypatch, directed):
    case = random_case(1, 30, directed)

    def ending(gap, limit=None):
        own = instance_of(case, fractional=True)
        return pipeline.Pipeline(own, 1, 0.3, Clock(limit)).relax(gap).ending

    assert (ending(1e-6), ending(1e-6, 0), ending(1e-18)) == (
        Ending.DONE,
        Ending.TIME,
        Ending.STALLED,
    )
    monkeypatch.setattr(SETTINGS, "max_rounds", 2)
    plan = vaxnet.plan(case.problem(), fractional=True)
    assert plan.notes == (
        "The search used all the steps that it is allowed before it closed the gap.",
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("efficacy", "core"),
    [(None, None), (0.8, np.arange(7)), (1, np.arange(12)), (1, np.arange(0))],
    ids=["lifted", "shifted", "perfect", "dropped"],
)
def test_the_smoothed_bound_follows_the_exact_one(seed, efficacy, core):
    own, random = instance_of(random_case(seed, 12, efficacy=efficacy)), np.random.default_rng(seed)
    own = barred(own, 3)
    smooth, vector = SmoothBound(own, core), random.uniform(0.1, 0.6, 12)
    certificate = Certificate("lifted", vector)
    if core is not None:
        smooth.shift[core] = random.uniform(2, 9, len(core))
        certificate = Certificate("shifted", vector, smooth.shift)
    exact = Bound(own.matrix, certificate, fractional=False).value(own)
    assert smooth(vector)[0] == pytest.approx(exact, abs=1e-6)
    smooth.temperature = 0.3
    value, gradient = smooth(vector)
    assert exact - 0.3 * own.cost.sum() / 4 <= value <= exact + 1e-6
    steps = 1e-6 * np.eye(12)
    slopes = [(smooth(vector + step)[0] - smooth(vector - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, slopes, atol=1e-4)


def test_a_shift_that_falls_short_is_widened(monkeypatch):
    own = instance_of(random_case(2, 60, efficacy=1))
    usual = pipeline.Pipeline(own, 1, 0.5, Clock()).bound()
    depth = Shifter._depth
    monkeypatch.setattr(Shifter, "_depth", lambda *given: 0.999 * depth(*given))
    bound = pipeline.Pipeline(own, 1, 0.5, Clock()).bound()
    assert (bound.certificate.kind, bound.failure_probability) == ("shifted", 0)
    assert bound.proved(own) == pytest.approx(usual.proved(own), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_exchanges_that_wait_for_the_bound_reach_the_same_cost(monkeypatch, seed):
    monkeypatch.setattr(SETTINGS, "closing_work", 0)
    problem = random_case(seed, 40).problem()
    usual = vaxnet.plan(problem)
    monkeypatch.setattr(SETTINGS, "dear_window", 0)
    plan = vaxnet.plan(problem)
    assert (plan.cost, vaxnet.verify(problem, plan).faults) == (pytest.approx(usual.cost), ())
