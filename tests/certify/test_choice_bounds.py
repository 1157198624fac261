"""No certificate, however it is forged, proves more than brute force finds."""

import json

import numpy as np
import pytest
from helpers.choice_oracles import Tiny, every_offer, every_restriction
from helpers.data import PLANS, quick_first

import vaxnet
from vaxnet.certify.choices import ChoiceBound
from vaxnet.intake.problem import scenario_of
from vaxnet.intake.units import restricting
from vaxnet.model.certificate import Certificate, Probe, Probes
from vaxnet.model.question import Target

MEASURES = [
    {"name": "a", "cost": 1, "efficacy": 0.6, "efficacy_infectiousness": 0, "stock": None},
    {"name": "b", "cost": 1.6, "efficacy": 1, "efficacy_infectiousness": 0, "stock": 1},
]


def forged(choices, random):
    people = choices.matrix.size
    for scale in np.geomspace(0.05, 5, 12):
        vector = scale * random.uniform(-0.1, 1, people)
        shift = scale * random.uniform(0, 4, people)
        blocks = random.integers(3, size=people).astype(float)
        yield Certificate("paper", np.abs(vector))
        yield Certificate("joint", vector, shift, block=blocks, scarcity=random.normal(size=2))
    for _ in range(3):
        options = (choices.cost < np.inf) * random.random(choices.cost.shape)
        directed = Probe(*random.random((2, people)), options.argmax(axis=0))
        plain = Probe(random.random(people), np.empty(0), np.empty(0, np.int64))
        yield Certificate("paper", np.zeros(people), probes=Probes([directed, plain], 1e3))


@pytest.mark.parametrize("seed", quick_first(3, range(30)))
@pytest.mark.parametrize("by", [None, "contact", "place"])
def test_any_certificate_gives_a_valid_bound(by, seed):
    random = np.random.default_rng(seed)
    tiny = Tiny.drawn(random, 5, 9)
    target = 0.55 * (tiny.r() or 1)
    if by:
        cut = random.choice([0.7, 1.0])
        scenario = restricting(
            scenario_of(tiny.problem()), {"by": by, "cut": cut, "costs": None}, []
        )
        outcomes = every_restriction(tiny, by, cut)
    else:
        scenario = scenario_of(tiny.problem(measures=MEASURES))
        outcomes = every_offer(tiny, MEASURES, [""] * 5)
    least = min((cost for cost, r in outcomes if r <= target), default=np.inf)
    choices = scenario.choices(Target(target))
    bounds = [ChoiceBound(choices.matrix, each).proved(choices) for each in forged(choices, random)]
    assert max(bounds) <= least * (1 + 1e-12)


@pytest.mark.parametrize("name", ["v3-menu", "v3-restriction", "v3-restriction-directed"])
def test_verify_rejects_a_proof_that_is_cut_down(name, tmp_path):
    document = json.loads((PLANS / f"{name}.json").read_text())
    bound = document["certificates"]["bound"]
    weaker = {"vector": [0.3 * each for each in bound["vector"]], "probes": None}
    weaker["block"] = list(range(len(bound["vector"])))
    edits = [{"bound": bound | weaker}, {"witness": [1.0] * len(bound["vector"])}]
    if probes := bound.get("probes"):
        edits.append({"bound": bound | weaker | {"probes": probes | {"each": probes["each"][:1]}}})
    if bound.get("scarcity"):
        edits.append(
            {"bound": bound | {"scarcity": [0.0] * len(bound["scarcity"]), "probes": None}}
        )
    for edit in edits:
        edited = document | {"certificates": document["certificates"] | edit}
        (tmp_path / "edited.json").write_text(json.dumps(edited))
        assert not vaxnet.verify(PLANS / document["source"], tmp_path / "edited.json").valid
