"""
A model that fails in places
============================

This model gives no answer when one of its 100 inputs is large, as a solver might diverge there.
With ``on_failure="drop"`` the study goes on without those runs. But the indices then describe only
the runs that worked. The study notices that the failures follow an input, and names it.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import salib_rpf

problem = {"names": [f"x{i}" for i in range(100)], "bounds": [[0, 1]] * 100}
runs = []


def model(X):
    Y = np.where(X[:, 40] < 0.85, 2 * X[:, 7] + X[:, 63] ** 2, np.nan)
    runs.append(np.column_stack([X[:, 7], X[:, 40], Y]))
    return Y


with warnings.catch_warnings():
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)  # The result keeps them, and prints them.
    Si = salib_rpf.run(problem, model, max_runs=300, on_failure="drop", seed=1)
print(Si)

# %%
# Plotting the runs against the input that was named shows where the model needs mending, or where
# that input's range should end. :doc:`/warnings` lists every warning with its remedy.

x7, x40, Y = np.concatenate(runs).T
failed = np.isnan(Y)
_, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
ax.plot(x40[~failed], x7[~failed], ".", label="worked")
ax.plot(x40[failed], x7[failed], "x", label="failed")
ax.set(xlabel="x40", ylabel="x7")
ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()
