"""The chance of finding exactly the active inputs, against subsets, sparsity and inputs."""

import math
import sys
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from salib_rpf import backend
from salib_rpf.backend.core.outputs import standardize
from salib_rpf.backend.designs.runs import split_runs
from salib_rpf.backend.designs.signs import pack
from salib_rpf.backend.plugins import solvers
from salib_rpf.backend.screening.evidence import stacks_of
from salib_rpf.backend.screening.selection import select

from ..suite import DOCS
from . import trials as t

FIGURE = "figures/recovery.png"
CASES = [(100, 3), (1000, 3), (10_000, 3), (1000, 10), (1000, 20)]
SUBSETS = [8, 12, 16, 22, 30, 40, 54, 72, 96, 128, 170, 230]
METHODS = {
    "Rademacher, joint": ("rademacher", "joint", 8),
    "Rademacher, Lasso": ("rademacher", "lasso", 8000),
    "Bernoulli, Lasso": ("bernoulli", "lasso", 8000),
    "Expander, Lasso": ("expander", "lasso", 8000),
}


def _recovers(label: str, p: int, s: int, n: int, seed: int) -> bool:
    """Only the active inputs' values are drawn, since ``X`` would take gigabytes."""
    kind, method, n_pairs = METHODS[label]
    design = backend.make_design(
        p, n_pairs, n_subsets=n, design=kind, block_size=n_pairs, seed=seed
    )
    rng = np.random.default_rng(seed)
    active, subsets = rng.choice(p, s, replace=False), design.subsets(0)
    frozen = subsets[:, active]
    if design.complements:
        frozen = np.stack([frozen, ~frozen], axis=1).reshape(-1, s)
    frozen = np.vstack([np.ones(s), frozen])
    a, b = rng.random((2, n_pairs, s))
    values = standardize(a @ frozen.T + b @ (1 - frozen.T))[0]
    layout = backend.Layout(
        pack(subsets)[None], np.zeros(n_pairs, np.intp), design.complements, np.ones(p, bool)
    )
    if method == "joint":  # its selection by signs, which needs no X
        return set(select(stacks_of(layout, split_runs(values)[0]), layout.varied).members) == set(
            active
        )
    runs = backend.Runs(layout, values, np.empty((*values.shape, 0)), np.full(p, -1))
    return set(solvers()[method].solve(runs, backend.Options()).active) == set(active)


def _curve(label: str, p: int, s: int, n_seeds: int) -> list[float]:
    """The chance at each count of subsets, up to the first at which every seed succeeds."""
    chances: list[float] = []
    for n in SUBSETS:
        found = t.over_seeds(partial(_recovers, label, p, s, n), n_seeds) if n > s else [False]
        chances.append(float(np.mean(found)))
        if chances[-1] == 1:
            break
    return chances


def measure(quick: bool) -> str:
    n_seeds, cases = (1, CASES[:1]) if quick else (20, CASES)
    figure = Figure(figsize=(12, 3.2), layout="constrained")
    needed = {
        case: [f"{case[0]:,}", case[1], f"{case[1] * math.log(case[0]):.0f}"] for case in cases
    }
    for label, ax in zip(METHODS, figure.subplots(1, 4, sharey=True, sharex=True), strict=True):
        for p, s in cases:
            chances = _curve(label, p, s, n_seeds)
            rate = np.array(SUBSETS[: len(chances)]) / (s * math.log(p))
            ax.plot(rate, chances, "o-", ms=3, label=f"p = {p:,}, s = {s}")
            enough = (n for n, chance in zip(SUBSETS, chances, strict=False) if chance >= 0.95)
            needed[p, s].append(next(enough, f"over {SUBSETS[-1]}"))
        ax.set(title=label, xlabel="n / (s ln p)", xlim=(0, 3))
    figure.axes[0].set_ylabel("Chance of exact support")
    figure.legend(*figure.axes[-1].get_legend_handles_labels(), loc="outside right center")
    if not quick:
        figure.savefig(DOCS / FIGURE, dpi=110)
    return f"""## Exact recovery

The model is a sum of `s` equal effects among `p` inputs, with one block of `n` subsets: 8 pairs for
the joint method, and 8,000 for the Lasso. Each point has {n_seeds} seeds. The table gives the least
`n` tried at which 95% of them found exactly the active inputs.

![Chance of exact recovery]({FIGURE})

{t.table(["`p`", "`s`", "`s ln p`", *METHODS], needed.values())}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
