"""Every tolerance of the proofs, and the constants that saved plans rest on.

A plan that sits exactly on its target would fall on either side of it by rounding. So each step
from deciding to checking allows a little more than the one before, and whatever one step accepts,
the next can confirm:

    REACHED < SEARCHED < CONFIRMED < SOLVED < WITNESSED < RECOMPUTED

Each is a factor on the target R. Bounds are evaluated at WITNESSED too, so that no plan that the
check accepts can cost less than a bound.
"""

TOLERANCE = 1e-9
REACHED = 1 + TOLERANCE / 4  # An eigenvalue up to this meets the target, with no search.
SEARCHED = 1 + TOLERANCE / 2  # Searches for whole doses accept a set up to this.
CONFIRMED = 1 + 0.75 * TOLERANCE  # A fresh solve confirms what updates of a search found.
SOLVED = 1 + 0.8 * TOLERANCE  # The last solve for a witness, which must not be singular.
WITNESSED = 1 + TOLERANCE  # The check of a witness.
RECOMPUTED = 1 + 2 * TOLERANCE  # An eigenvalue of a witnessed plan, with its own error.

OPTIMAL_GAP = 1e-6  # A cost or an R that varies smoothly is optimal this close to its bound.
# Both lie well inside OPTIMAL_GAP, so that a plan can pay for them and still be optimal.
PINNED = 3e-7  # A witness that brackets R this closely makes an eigensolve needless.
ABOVE_RADIUS = 2e-7  # A witness for a set's exact R would be a singular solve, so R is raised.

CONFIDENCE = 0.99  # With which simulated runs must confirm a target risk.
LEAST_RISK = 1e-4  # A lower target would take too many of them.

AGREEMENT = 1e-9  # Between a stated figure and the same one summed in another order.
SAME_COST = 1e-12  # Between two sums of whole doses' costs.
BUDGET_ROUNDING = 1 + 1e-13  # Three doses at 0.1 fit a budget of 0.3, though their sum is more.

# `verify` recomputes a saved plan's bound with the constants below, so changing one can make a
# sound plan fail. The same holds for WITNESSED, the trees in kinds/flow.py and the number of knots
# in model/curves.py. The plans in tests/plans/ guard them.
BOUND_ROUNDING = 2e-14  # Taken off a bound, as a share of its terms' magnitudes.
COST_GRID = 10_000  # Bounds round up where all costs are whole multiples of one over this.
STRONG = 12.0  # A vaccine that multiplies resistance by more than this is near enough to perfect.
CHOLESKY_WORK = 3_500**3  # The sum of components' cubed sizes that is still factored.
FAILURE_PROBABILITY = 1e-9  # Of the Lanczos proof, which stands in for larger factorisations.
LANCZOS_SEED = 1992
LANCZOS_CHECKS = tuple(round(50 * 1.25**check) for check in range(22))


ELIMINATED = WITNESSED * (1 + 1e-11)  # Room for the rounding of elimination, which is entrywise.
DENSE_PEOPLE = 1_200  # Up to this many, K is exact. Past it, a series is cut off by the next three.
SERIES_TERMS, SERIES_ENTRIES, FAINT = 12, 20_000_000, 1e-4
BLOCK_PEOPLE = 6  # The most in one block of the joint bound, which tries every choice of doses.
CLUSTER_PEOPLE = 64  # The most in one row of a proof.
CLUSTER_WORK = 4e9  # Operations that checking one row may take.
INTEGER_NODES = 200_000  # Of HiGHS, when it solves a proof's integer program again.
BLOCK_CHOICES = 20_000_000  # On a menu, the most choices in all blocks together.
PROBED_OPTIONS = 2_000  # The most columns in the integer program over probes.
TREE_NUMBERS = 8_000_000  # The most entries in a proof by branching: 4 bytes each.


BOX_ROWS = 4_000  # Up to this many, the bound on a box may have a dense part.
BOX_PIECES = 48  # Into which a group's range of shares is cut, where its term may not be concave.
BOX_NUMBERS = 1_000_000  # The most entries in the vectors of a proof for groups.

MUCH_HIGHER = 1.05  # Times R, at which another reading of the model is worth a warning.
