"""What is asked of a scenario."""

from dataclasses import dataclass

from vaxnet.model.population import Target


@dataclass(frozen=True)
class Question:
    """The least cost that meets `target` or, if there is a `budget`, the lowest R that it buys."""

    target: Target
    budget: float | None = None
    fractional: bool = False
    method: str = "auto"
    bounded: bool = True  # False spares a rule the search for a bound that its caller has already.
