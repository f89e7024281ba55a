"""
How the leading inputs act
==========================

An index says how much an input matters, but not how. `salib_rpf.plots.effects` draws the output
against each leading input, from the runs that the study has made anyway. The line is the *main
effect*: the mean of the output at each value of that input.

In Ishigami's function, one input has a flat main effect and yet a large total index. It acts only
together with another, as the last panel shows.
"""

import matplotlib.pyplot as plt
import pandas as pd

import salib_rpf
from salib_rpf import plots
from salib_rpf.models import analytic

model = analytic.ishigami(1000)
Si = salib_rpf.run(model.problem, model.evaluate, max_runs=400, seed=1)
plots.effects(Si)
print(Si.pairs.round(3))

# %%
# The first-order indices add up to less than 1 here, and the total indices to more. *Shapley
# effects* split each interaction equally among its inputs. So they add up to 1, less ``Si.rest``,
# and can be read as a budget of the variance.

shares = pd.DataFrame({"S1": Si["S1"], "Shapley": Si.shapley, "ST": Si["ST"]}, index=Si["names"])
shares = shares.iloc[Si.active]
print(shares.sum().round(3).to_string())
shares.plot.bar(rot=0, ylabel="share of the variance", figsize=(7, 3.5))
plt.show()
