"""``X`` as a single design, with the solver that suits it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import caveats
from ..core.arrays import Bools, Floats, Ints
from ..core.checks import whole_number
from ..core.estimate import Estimate
from ..core.space import InputSpace
from ..designs.design import refuse_split
from ..designs.readback import read_design, refuse_other_points
from ..designs.repeats import Repeats, Replicates
from ..designs.runs import Layout, Options, Runs
from ..inference import joint
from ..inference.estimate import Finish
from ..inference.noise import plain_noise
from ..paper.monod import mean_over_pairs
from ..plugins import solvers, surrogates
from ..screening.conformity import refuse_missing
from ..screening.failures import causes_in_design
from .reading import Reading


def of_design(
    X: Floats,
    factor_of: Ints,
    n_pairs: int | None,
    space: InputSpace | None,
    method: str,
    options: Options,
) -> Reading:
    if space is not None:
        refuse_split(space)
    layout, repeats = _layout(X, factor_of, n_pairs)
    X = np.ascontiguousarray(repeats.distinct(X)) if repeats.count > 1 else X
    if space is not None:
        refuse_other_points(X, layout, space)
    solver = solvers()[_default_method(layout) if method == "auto" else method]
    _, first, counts = np.unique(factor_of, return_index=True, return_counts=True)
    by_pair = X.reshape(layout.n_pairs, layout.runs_per_pair, -1)
    column_of, dependent = (
        np.where(counts == 1, first, -1),
        None if space is None else space.dependent,
    )

    def solve(Y: Floats, replicates: Sequence[Replicates], finish: Finish) -> list[Estimate]:
        outputs = [
            Runs(layout, y.reshape(layout.n_pairs, -1), by_pair, column_of, factor_of, dependent)
            for y in Y
        ]
        if solver.name == "joint":  # the one solver whose outputs share their work
            found = joint.solve_all(
                outputs, options, surrogates(), replicates=replicates, finish=finish
            )
        else:
            found = [
                replace(solver.solve(runs, options), noise=plain_noise(y, each, options))
                for runs, y, each in zip(outputs, Y, replicates, strict=True)
            ]
        return list(map(_checked, found, outputs))

    def causes(failed: Bools, leading: Ints) -> Ints:
        return causes_in_design(X, failed.reshape(layout.n_pairs, -1), layout, factor_of, leading)

    block_size = int(np.bincount(layout.block_of).max())
    sizes = {"N": layout.n_pairs, "n_subsets": layout.n_subsets, "block_size": block_size}
    return Reading(solve, causes, solver.name, repeats, layout.varied, sizes, space)


def _layout(X: Floats, factor_of: Ints, n_pairs: int | None) -> tuple[Layout, Repeats]:
    if n_pairs is not None:
        n_pairs = whole_number("The number of base pairs", n_pairs, 2)
    try:
        return read_design(X, factor_of, n_pairs)
    except ValueError:
        refuse_missing(X)  # only now, to spare a pass over X
        raise


def _default_method(layout: Layout) -> str:
    if layout.complements:
        return "joint"
    return "classical" if layout.one_at_a_time else "lasso"


def _checked(estimate: Estimate, runs: Runs) -> Estimate:
    """With the doubts that are common to all solvers."""
    layout = runs.layout
    found = (
        *caveats.impossible(estimate),
        *estimate.caveats,
        *caveats.too_few_pairs(layout.n_pairs),
        *caveats.heavy_tails(mean_over_pairs(runs.values.T**2)),
    )
    if not layout.one_at_a_time:
        found += caveats.saltelli_is_cheaper(layout.n_factors, layout.runs_per_pair)
        found += caveats.too_few_signs(layout.n_factors, layout.n_subsets * layout.n_blocks)
    unique = {caveat.code: caveat for caveat in reversed(found)}
    return replace(estimate, caveats=tuple(reversed(unique.values())))
