"""The last stage of every search: what its result is proved to be, whatever it believed."""

import math
from dataclasses import dataclass

from vaxnet.certify import witness
from vaxnet.certify.bounds import Bound
from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.instance import Instance


@dataclass(frozen=True)
class Claim:
    """That, for what is `spent` on each person, diag(rates / clearance) A has radius at most 1."""

    matrix: Matrix
    rates: Floats
    clearance: Floats
    spent: Floats


def certify(
    claim: Claim, vector: Floats, bound: Bound | None, instance: Instance | None, subject: str
) -> tuple[float, float]:
    """The cost and its lower bound, provided that `vector` witnesses the claim."""
    witness.insist(claim.matrix, claim.rates, claim.clearance, vector, subject)
    cost = math.fsum(claim.spent[claim.spent > 0].tolist())
    if instance is None:
        return cost, 0.0
    cost += instance.committed
    return cost, min(cost, bound.proved(instance) if bound else instance.committed)
