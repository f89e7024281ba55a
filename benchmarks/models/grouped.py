"""Few factors, each a group of normal inputs that acts through one number.

That number is uniform, and stands for an input of a model with known indices.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from salib_rpf.models import ReferenceModel

from .hard_models import Floats

Pool = Callable[[Floats, np.random.Generator], Floats]


def weighted_sum(members: Floats, rng: np.random.Generator) -> Floats:
    weights = rng.normal(size=members.shape[1:])
    return special.ndtr((members * weights).sum(axis=2) / np.linalg.norm(weights, axis=1))


def largest(members: Floats, rng: np.random.Generator) -> Floats:
    return special.ndtr(members.max(axis=2)) ** members.shape[2]


def grouped(core: ReferenceModel, size: int, pool: Pool, seed: int) -> ReferenceModel:
    """Each input of ``core``, all of which are uniform on one range, becomes ``size`` inputs."""
    p, (low, high) = size * len(core.S1), core.problem["bounds"][0]
    problem = {
        "num_vars": p,
        "names": [f"x{i}" for i in range(p)],
        "bounds": [[0.0, 1.0]] * p,
        "dists": ["norm"] * p,
        "groups": [f"g{i // size}" for i in range(p)],
    }

    def function(X: Floats) -> Floats:
        pooled = pool(X.reshape(len(X), -1, size), np.random.default_rng([seed, 7]))
        return core.evaluate(low + (high - low) * pooled)

    return ReferenceModel(core.name, problem, function, core.S1, core.ST)
