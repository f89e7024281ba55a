"""
The paper's experiment
======================

De Castro and Janon (arXiv:1403.5537) try their method on a sum of three effects among 300 inputs.
They estimate the joint index of 30 random subsets of the inputs, and recover the single indices
from those by the Lasso. This repeats their experiment, with the three inputs at random positions.

Each curve is one input's coefficient as the Lasso's penalty falls. The three inputs that matter
rise early and far, and the other 297 stay near 0.
"""

import matplotlib.pyplot as plt

import salib_rpf
from salib_rpf import plots
from salib_rpf.models import analytic

model = analytic.paper(300, seed=0)


def experiment(design, N):
    X = salib_rpf.sample(
        model.problem, N, design=design, n_subsets=30, block_size=N, points="random", seed=0
    )
    Si = salib_rpf.analyze(model.problem, X, model.evaluate(X), method="lasso")
    print(f"{len(X):,} runs")
    for i in Si.active:
        print(f"{Si['names'][i]:5} S1 {Si['S1'][i]:.3f}  exact {model.S1[i]:.3f}")
    plots.lasso_path(Si).set_title(f"{design.title()} design, 30 subsets, {N:,} pairs")
    plt.show()


# %%
# In the Bernoulli design, each subset holds each input with probability one half.

experiment("bernoulli", 3000)

# %%
# The Rademacher design runs each subset's complement too, and takes the difference.

experiment("rademacher", 2000)

# %%
# For real work use the default, which fits a surrogate and needs far fewer runs.
# :doc:`The method </method>` says what is the paper's and what was added.

Si = salib_rpf.run(model.problem, model.evaluate, max_runs=100, seed=0)
print(f"{Si.n_runs} runs, largest error {abs(Si['S1'] - model.S1).max():.3f}")
