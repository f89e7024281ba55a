"""SALib's ``sample`` for randomized pick-freeze."""

import warnings
from collections.abc import Mapping
from typing import Any

from .backend import RPFWarning, design_rows, make_design
from .backend.core.arrays import Floats
from .backend.designs.design import DEFAULT_SPARSITY
from .backend.designs.draws import Seed
from .backend.designs.readback import require_readable
from .inputs.problem import check_problem


def sample(
    problem: Mapping[str, Any],
    N: int,
    calc_second_order: bool = True,
    skip_values: int | None = 0,
    *,
    n_subsets: int | None = None,
    sparsity: int = DEFAULT_SPARSITY,
    design: str = "rademacher",
    mu: float = 0.5,
    degree: int | None = None,
    block_size: int | None = None,
    points: str = "supercube",
    seed: Seed = None,
    scramble: bool = True,
) -> Floats:
    """Make the runs of a randomized pick-freeze design.

    Parameters
    ----------
    problem
        A SALib problem. Each group is frozen as a whole.
    N
        The number of base pairs, from 2. 128 suits most models; a power of two is best.
    n_subsets
        Subsets for each pair, the paper's ``n``. By default, from the number of inputs and
        ``sparsity``.
    sparsity
        The number of inputs expected to matter.
    design
        ``"rademacher"``, ``"bernoulli"``, ``"expander"``, ``"classical"``, or a plugin's name.
    mu
        For ``"bernoulli"``: the chance that a subset holds an input.
    degree
        For ``"expander"``: the number of subsets that hold each input; by default ``log2(p) + 2``
        for ``p`` inputs.
    block_size
        Pairs that share their subsets: by default 8 for a design that runs complements, such as
        ``"rademacher"``, and ``N`` otherwise.
    points
        ``"supercube"`` (quasi-random) or ``"random"``.
    seed
        A whole number or a list of them, or a NumPy ``Generator``, ``BitGenerator``,
        ``SeedSequence`` or ``RandomState``. Equal seeds and options give equal rows, and a larger
        ``N`` then only appends rows, so earlier runs can be kept.
    calc_second_order, skip_values, scramble
        Taken so that a script for ``sobol`` runs. They do nothing: pairs need no further runs, and
        the points are always scrambled.

    Returns
    -------
    numpy.ndarray
        One row for each run: ``(2 * n_subsets + 1) * N`` for ``"rademacher"``, and
        ``(n_subsets + 1) * N`` for the other built-in designs.

    Raises
    ------
    ValueError
        For a bad problem or option, or a design too large for the memory.
    """
    space = check_problem(problem).space
    plan = make_design(
        space.n_factors,
        N,
        n_subsets=n_subsets,
        sparsity=sparsity,
        design=design,
        mu=mu,
        degree=degree,
        block_size=block_size,
        points=points,
        seed=seed,
    )
    X = design_rows(plan, space)
    require_readable(space.seeds.blanked(X), space.factor_of, plan.n_pairs)
    for caveat in plan.caveats:
        warnings.warn(caveat.message, RPFWarning, stacklevel=2)
    return X
