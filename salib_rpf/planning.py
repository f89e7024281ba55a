"""Say what an analysis will cost, before the first run."""

import math
from dataclasses import dataclass

from .backend import make_design
from .backend.core.checks import fraction, whole_number
from .backend.core.limits import MAX_INPUTS, format_bytes

# Calibrated by benchmarks/accuracy/plan_calibration.py. The error of a design falls about as 1 / N.
_PAIRS_TIMES_INDEX = 1.25
_LEAST_PAIRS = 32  # fewer train no good surrogate
# A study needs a first look, about s log p runs to find s inputs, and more for small indices.
_FIRST_RUNS, _RUNS_TO_FIND, _STUDY_RUNS_TIMES_INDEX = 100, 3.0, 5.0


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The advice of `plan`.

    Attributes
    ----------
    n_subsets, N, n_runs, memory
        The arguments for `sample`, the runs of that design, and the bytes that ``X`` takes.
    study_runs
        ``max_runs`` for `run`, to the same end.
    saltelli_runs, classical_runs
        The runs of those two methods with the same ``N``, at which both are less accurate.
    """

    p: int
    sparsity: int
    smallest_index: float
    n_subsets: int
    N: int
    n_runs: int
    memory: int
    study_runs: int
    saltelli_runs: int
    classical_runs: int

    def __str__(self) -> str:
        rows = [
            ("study", self.study_runs, f"max_runs={self.study_runs}; streamed"),
            (
                "single design",
                self.n_runs,
                f"N={self.N} pairs, n_subsets={self.n_subsets}; "
                f"X takes {format_bytes(self.memory)} of memory",
            ),
            ("Saltelli", self.saltelli_runs, "with the same N"),
            ("classical pick-freeze", self.classical_runs, "with the same N; no total indices"),
        ]
        width = max(len(f"{runs:,}") for _, runs, _ in rows)
        lines = [
            f"To find and size indices from {self.smallest_index:g} up, with {self.sparsity:,} "
            f"active inputs among {self.p:,}:",
            *(f"  {name:<21}  {runs:>{width},} runs  ({note})" for name, runs, note in rows),
            "This holds for smooth models with up to a tenth of their variance in interactions.",
            "Stronger interactions, jumps or noise take more runs.",
        ]
        if self.saltelli_runs < self.n_runs:
            lines.append("With so few inputs, Saltelli's design is cheaper than the single design.")
        return "\n".join(lines)


def plan(p: int, sparsity: int = 10, smallest_index: float = 0.01) -> Plan:
    """Advise on the size of a design and of a study.

    Following the advice finds every input whose total index is at least ``smallest_index``, and
    keeps every error below that, in nine trials of ten or more. That holds for smooth models with
    up to a tenth of their variance in interactions.

    Parameters
    ----------
    p
        The number of inputs, or of groups.
    sparsity
        The number of them expected to matter.
    smallest_index
        The smallest index of interest.
    """
    p = whole_number("p", p, 1, MAX_INPUTS)
    sparsity = min(whole_number("sparsity", sparsity), p)
    smallest_index = fraction("smallest_index", smallest_index)
    if smallest_index < 1e-6:
        raise ValueError(f"smallest_index must be at least 1e-06, not {smallest_index!r}.")
    n_pairs = 2 ** math.ceil(math.log2(max(_PAIRS_TIMES_INDEX / smallest_index, _LEAST_PAIRS)))
    design = make_design(p, n_pairs, sparsity=sparsity, seed=0)
    study_runs = _FIRST_RUNS + int(_RUNS_TO_FIND * sparsity * math.log(p))
    study_runs += int(_STUDY_RUNS_TIMES_INDEX / smallest_index * max(sparsity / 10, 1))
    return Plan(
        p=p,
        sparsity=sparsity,
        smallest_index=smallest_index,
        n_subsets=design.n_subsets,
        N=n_pairs,
        n_runs=design.n_runs,
        memory=8 * design.n_runs * p,
        study_runs=math.ceil(study_runs / 100) * 100,
        saltelli_runs=n_pairs * (p + 2),
        classical_runs=n_pairs * (p + 1),
    )
