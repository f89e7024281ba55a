"""Redraw the two Lasso paths of de Castro and Janon (arXiv:1403.5537), by their own procedure.

Three of 300 inputs matter, here at random positions. Saves ``lasso_path_<design>.png`` in the
current folder.
"""

import matplotlib.pyplot as plt

import salib_rpf
from salib_rpf import plots
from salib_rpf.models import analytic

N_SUBSETS = 30
N_PAIRS = {"bernoulli": 3000, "rademacher": 2000}


def main():
    model = analytic.paper(300, seed=0)
    for design, N in N_PAIRS.items():
        X = salib_rpf.sample(
            model.problem,
            N,
            design=design,
            n_subsets=N_SUBSETS,
            block_size=N,
            points="random",
            seed=0,
        )
        result = salib_rpf.analyze(model.problem, X, model.evaluate(X), method="lasso")
        print(f"{design}, {len(X):,} runs")
        for i in result.active:
            print(f"  {result['names'][i]:5} S1 {result['S1'][i]:.3f}  exact {model.S1[i]:.3f}")
        plots.lasso_path(result).set_title(f"{design.title()} design, n = {N_SUBSETS}, N = {N:,}")
        plt.savefig(f"lasso_path_{design}.png", dpi=150)


if __name__ == "__main__":
    main()
