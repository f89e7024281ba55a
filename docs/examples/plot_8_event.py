"""
What drives a rare failure
==========================

A shaft fails if its offset, to either side, passes the clearance. The offset comes from a
misalignment and from heat, and the clearance is itself uncertain.

Among the failures, the misalignment has two humps, since it does harm on both sides. A study of
the variance would not show that.
"""

import matplotlib.pyplot as plt

import salib_rpf
from salib_rpf import plots

names = ["misalignment", "heat", "clearance", *(f"x{i}" for i in range(47))]
problem = {
    "names": names,
    "dists": ["norm", "gamma", "norm", *["unif"] * 47],
    "bounds": [[0, 10], [4, 0.1], [50, 3], *[[0, 1]] * 47],
}


def margin(X):
    return X[:, 2] ** 2 - (X[:, 0] * (1 + X[:, 1])) ** 2


Si = salib_rpf.run(problem, margin, event=("<", 0), max_runs=400, seed=1)
print(Si)

# %%
plots.event(Si)
plt.show()
