"""Each key of each frozen plan is changed in turn, and `verify` must notice."""

import base64
import fnmatch
import hashlib
import json
import lzma
import math
import pickle

import numpy as np
import pytest
from helpers.data import PLANS, thorough

import vaxnet
from vaxnet.certify.kinds import clusters, tree
from vaxnet.dynamics import estimates, introductions

# What makes no claim. `verify` names those that might be taken for one, under `unchecked`.
LABELS = (
    "vaxnet_version", "source", "method", "notes", "warnings", "seconds.*", "rules.*", "reading.*",
    "allocation.role", "allocation.team", "allocation.status", "*.assumptions", "*.start.seed",
    "scenarios.cost", "scenarios.vaccinated", "scenarios.lower_bound", "scenarios.expected_*",
    "scenarios.risk*",
)  # fmt: skip
# What the user gave. Another value asks another question, whose answer may be the same.
GIVENS = (
    "*severity", "*.latent_period", "*.cost_curve.*", "*.vaccine", "*.initial", "*.policy_by",
    "*.values.recovery_rate", "*.fractional",
)  # fmt: skip
# Limits. Moved this way, one claims less and is still true.
EASED = {
    "lower_bound": "down",
    "r_lower_bound": "down",
    "*budget": "up",
    "*.target_r": "up",
    "target_risk": "up",
    "mixing.doses_per_day": "up",
    "*.menu.measures.stock": "up null",
}
# Any other numbers that prove as much are as good. The tests of each kind forge them.
PROOFS = ("certificates.bound*", "certificates.boxes*")
OTHERS = {
    "sis": "sir", "sir": "sis", "seir": "sir", "optimal": "feasible", "feasible": "optimal",
    "r": "harm", "harm": "r", "infections": "r", "eligible": "vaccinated", "rows": "columns",
    "columns": "rows", "vaccinated": "eligible", "ineligible": "vaccinated",
}  # fmt: skip
QUICK = ("v1-whole", "v1-directed-fractional", "v2-sir-budget", "v2-clusters", "v2-groups-harm")
FROZEN = [
    pytest.param(path, id=path.name, marks=[thorough] * (path.stem not in QUICK))
    for path in sorted(PLANS.glob("v*.json*"))
    if "unreachable" not in path.name  # It is never valid.
]


def leaves(value, path=()):
    """The path of every number, word and list of those. Of a list of records, the last."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from leaves(inner, (*path, key))
    elif isinstance(value, list) and value and isinstance(value[-1], dict):
        yield from leaves(value[-1], (*path, len(value) - 1))
    else:
        yield path, value


def changed(value, way):
    if isinstance(value, list):
        return [each if place % 2 else changed(each, way) for place, each in enumerate(value)]
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return OTHERS.get(value, f"{value}x")
    return (
        7
        if value is None
        else {"up": 5 * value + 1, "down": value / 10 * (value > 1e-6) or value, "null": None}[way]
    )


def poisoned(value, number):
    if isinstance(value, str):
        return base64.b64encode(np.float32(number).tobytes() + base64.b64decode(value)[4:]).decode()
    return [poisoned(value[0], number), *value[1:]] if isinstance(value, list) else number


def named(path, *patterns):
    name = ".".join(key for key in path if isinstance(key, str)).removeprefix("individual.")
    return any(fnmatch.fnmatch(name, pattern) for pattern in patterns)


@pytest.fixture
def frozen(request, tmp_path, monkeypatch):
    """A frozen plan, and whether `verify` says that its claims hold with one value replaced."""
    stored = request.param.read_bytes()
    document = json.loads(lzma.decompress(stored) if request.param.suffix == ".xz" else stored)
    contacts = PLANS / document.get("individual", document).get("source", "matrix.csv")
    seen = {}

    def remembering(check):  # Most edits leave the slow checks with the same input.
        def remembered(*given):
            key = hashlib.sha256(pickle.dumps([getattr(g, "cost", g) for g in given])).digest()
            key += b"".join(g.matrix.data.tobytes() for g in given if hasattr(g, "reachable"))
            return seen[key] if key in seen else seen.setdefault(key, check(*given))

        return remembered

    slow = [(tree, "tree_bound"), (clusters, "cluster_bound")]
    for kind, name in (*slow, (estimates, "final_sizes"), (introductions, "final_sizes")):
        monkeypatch.setattr(kind, name, remembering(getattr(kind, name)))

    def holds(path, value):
        edited = holder = json.loads(json.dumps(document))
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] = value
        (tmp_path / "edited.json").write_text(json.dumps(edited))
        try:
            verdict = vaxnet.verify(contacts, tmp_path / "edited.json")
        except vaxnet.InputError:
            return False
        checked = path[-1] not in verdict.unchecked
        return verdict.valid and verdict.lower_bound is not None and checked

    assert holds(("vaxnet_version",), "0")
    return document, holds


@pytest.mark.parametrize("frozen", FROZEN, indirect=True)
def test_a_change_to_any_key_is_caught(frozen):
    document, holds = frozen
    given = document.get("mixing", {}).get("values", document["parameters"])
    idle = ["parameters.cost", "parameters.efficacy"] * (document["cost"] == 0)
    if "restricted" in document or "mix" in document.get("mixing", {}):  # Nobody has that vaccine.
        idle += [
            f"{part}.{key}"
            for part in ("parameters", "mixing.values")
            for key in ("cost", "efficacy*")
        ]
    idle += ["*.efficacy_infectiousness"] * bool(np.min(given.get("efficacy", 0)) == 1)
    passed = [
        (path, way)
        for path, value in leaves(document)
        if not named(path, *LABELS, *GIVENS, *PROOFS, *idle)
        for way in (("up", "down", "null") if isinstance(value, int | float) else ("up",))
        if not any(named(path, key) for key in EASED if way in EASED[key])
        and (other := changed(value, way)) != value
        and holds(path, other)
    ]
    assert not passed, " ".join(map(str, passed))


@pytest.mark.parametrize("frozen", FROZEN, indirect=True)
def test_nan_or_infinity_in_any_vector_is_caught(frozen):
    document, holds = frozen
    vectors = [
        (path, value)
        for path, value in leaves(document)
        if path[-1] == "numbers"
        or (isinstance(value, list) and value and not isinstance(value[0], str))
        if not named(path, *LABELS)
    ]
    assert len(vectors) >= 5
    for number in (math.nan, math.inf, -math.inf):
        assert [path for path, value in vectors if holds(path, poisoned(value, number))] == []
