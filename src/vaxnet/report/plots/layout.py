"""Where each person stands in a picture of a network."""

import numpy as np
from scipy import sparse

from vaxnet.linalg.kernel import Floats
from vaxnet.runtime import using_threads

_STEPS = 70
_NEAREST = 8  # Contacts a person that shape the layout; all of them would make one ball.


def layout(links: sparse.coo_array) -> Floats:
    ties = (links + links.T).toarray()
    touching = (ties > 0).astype(np.float64)
    shared = touching @ touching + 1  # Contacts who share contacts belong together.
    degree = np.maximum(touching.sum(axis=1), 1)
    closeness = np.sqrt(ties / (ties.max() or 1)) * shared / np.sqrt(np.outer(degree, degree))
    cutoff = np.sort(closeness, axis=1)[:, -min(_NEAREST, len(ties))]
    pull = np.where(closeness >= np.minimum.outer(cutoff, cutoff), 1.0, 0.02) * touching
    pull += 0.3 / len(ties)  # Keeps separate components in the picture.
    np.fill_diagonal(pull, 0)
    with using_threads():
        return sprung(pull, spacing=2.5 / np.sqrt(len(ties)))


def sprung(pull: Floats, spacing: float) -> Floats:
    """Fruchterman and Reingold's layout: all repel each other, ties pull, and steps shorten."""
    places = np.random.default_rng(1).random((len(pull), 2))
    for step in np.linspace(0.1, 0, _STEPS, endpoint=False):
        squares = np.sum(places**2, axis=1)
        apart = np.maximum(squares + squares[:, None] - 2 * places @ places.T, 1e-4)
        push = spacing**2 / apart - pull * np.sqrt(apart) / spacing
        force = push.sum(axis=1)[:, None] * places - push @ places
        places += step * force / np.maximum(np.hypot(*force.T), 0.01)[:, None]
    return places
