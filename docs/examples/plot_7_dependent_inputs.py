"""
Inputs that depend on each other
================================

A beam's deflection falls with its stiffness and its section. Here the two dimensions of the section
are correlated, and the stiffness follows the density, which the model never reads.

S1 credits the density for what it tells of the stiffness, and ST gives it nothing. The Shapley
effects add up to 1, so they are the figures to rank by.
"""

import matplotlib.pyplot as plt

import salib_rpf

names = ["load", "stiffness", "width", "height", "density", *(f"x{i}" for i in range(195))]
spreads = [0.1, 0.12, 0.05, 0.04, 0.05] + [0.1] * 195
problem = {
    "names": names,
    "dists": ["lognorm"] * 200,
    "bounds": [[0, spread] for spread in spreads],
    "rank_correlation": {("width", "height"): 0.8, ("stiffness", "density"): 0.7},
}


def deflection(X):
    return X[:, 0] / (X[:, 1] * X[:, 2] * X[:, 3] ** 3)


Si = salib_rpf.run(problem, deflection, max_runs=150, seed=1)
Si.plot()
plt.show()

# %%
# The width has a total index of about 0.02, since the height all but gives it away. But holding it
# constant would cost far more, so it stays. The density goes, although its S1 is well above 0.05.

print(Si.reduced_problem(rest=0.05)["names"])
