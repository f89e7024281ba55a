"""What de Castro and Janon (arXiv:1403.5537) prove about the Lasso on pick-freeze estimates.

Every result assumes an additive model and Gaussian errors on the subsets' estimates, and concerns
the Lasso's solution before any threshold or refit. None covers pair-by-pair decoding or studies.
The paper's ``p``, ``s`` and ``n`` are ``n_inputs``, ``sparsity`` and ``n_subsets``.
"""

from .paper.theorems import (
    ClassicalCost,
    Guarantee,
    PrintedAndProved,
    SparseGuarantee,
    bernoulli_bound,
    classical_cost,
    classify,
    expander_bound,
    rademacher_bound,
    recovery_rate,
    sparse_bernoulli_bound,
)

__all__ = [
    "ClassicalCost",
    "Guarantee",
    "PrintedAndProved",
    "SparseGuarantee",
    "bernoulli_bound",
    "classical_cost",
    "classify",
    "expander_bound",
    "rademacher_bound",
    "recovery_rate",
    "sparse_bernoulli_bound",
]
