"""The vectors from which a lower bound can be recomputed."""

from collections.abc import Callable
from dataclasses import dataclass

from vaxnet.linalg.kernel import Floats


@dataclass(frozen=True, eq=False)
class Certificate:
    """One number a person, and a second for two of the kinds in `certify.kinds`.

    `shift` belongs to the shifted bound, and is infinite outside the people that it covers.
    `left` belongs to the flow bound.
    """

    kind: str
    vector: Floats
    shift: Floats | None = None
    left: Floats | None = None

    def mapped(self, change: Callable[[Floats], Floats]) -> "Certificate":
        """The certificate with a change, such as a reordering, made to each of its vectors."""
        shift, left = (None if part is None else change(part) for part in (self.shift, self.left))
        return Certificate(self.kind, change(self.vector), shift, left)

    def amplified(self, factor: float) -> "Certificate":
        left = None if self.left is None else self.left * factor
        return Certificate(self.kind, self.vector * factor, self.shift, left)
