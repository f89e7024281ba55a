"""
Several outputs from one study
==============================

A cantilever is made of 60 segments, each with an uncertain height, and carries an uncertain load
at its tip. Its mass, its deflection and the stress at its root depend on different inputs. One
study serves all three outputs, and a heat map shows them together.

The heights are gathered into *groups* of ten segments, and each group gets one index.
"""

import matplotlib.pyplot as plt
import numpy as np

import salib_rpf

N_SEGMENTS, LENGTH, WIDTH = 60, 2.0, 0.05  # metres
step = LENGTH / N_SEGMENTS
lever = LENGTH - step * (np.arange(N_SEGMENTS) + 0.5)

problem = {
    "names": ["load", "modulus", "density", *(f"height {i}" for i in range(N_SEGMENTS))],
    "bounds": [[990, 1010], [2.08e11, 2.12e11], [7830, 7870], *[[0.098, 0.102]] * N_SEGMENTS],
    "groups": [None] * 3 + [f"heights {i // 10}0 to {i // 10}9" for i in range(N_SEGMENTS)],
    "outputs": ["mass", "deflection", "root stress"],
}


def cantilever(X):
    load, modulus, density, height = X[:, 0], X[:, 1], X[:, 2], X[:, 3:]
    mass = density * WIDTH * step * height.sum(axis=1)
    deflection = load / modulus * (12 * step * lever**2 / (WIDTH * height**3)).sum(axis=1)
    stress = 6 * load * LENGTH / (WIDTH * height[:, 0] ** 2)
    return np.column_stack([mass, deflection, stress])


Si = salib_rpf.run(problem, cantilever, max_runs=300, seed=1)
Si.plot()
plt.show()

# %%
# `salib_rpf.Result.output` takes one output out, as a result of its own.

print(Si.output("deflection"))
