"""
Ranking the loads of a power grid
=================================

A grid has 1,311 loads, each uncertain by 20%. Which of them decide the loading of the most loaded
line? The output is a maximum over lines, so it has kinks, and its inputs interact. Saltelli's
design would take 1,313 runs for a single base sample. This study takes 1,000 in all.

The grid derives from the PEGASE case of C. Josz, S. Fliscounakis, J. Maeght and P. Panciatici
(arXiv:1603.01533, CC BY 4.0). Its reference indices come from a very long pick-freeze run.
"""

import matplotlib.pyplot as plt

import salib_rpf
from salib_rpf import plots
from salib_rpf.models.grid import grid

model = grid("max_loading")
Si = salib_rpf.run(model.problem, model.evaluate, max_runs=1000, seed=1)
print(model.beside(Si, top=6))

# %%
# Where the total index ST stands well above the first-order index S1, a load acts together with
# others. The intervals of ST are the wider ones, since they allow for all that the surrogate has
# not explained.

Si.plot(top=10)

# %%
# The study estimates the indices anew after each round of runs. If the leading curves have
# settled, more runs will mainly narrow the intervals.

plots.convergence(Si, top=4)
plt.show()
