"""
Side by side with Sobol/Saltelli
================================

Ishigami's function has three inputs, and its indices are known. Here it is hidden among 200.
`salib_rpf.compare` gives the same budget to a study, to a single design of ours, and to SALib's
``sobol``, which uses Saltelli's design.

Saltelli's design spends 202 runs on each base sample, nearly all of them on inputs that do
nothing. So 2,000 runs buy it only nine base samples.
"""

import matplotlib.pyplot as plt

import salib_rpf
from salib_rpf.models import analytic

model = analytic.ishigami(200)
comparison = salib_rpf.compare(
    model.problem,
    model.evaluate,
    max_runs=2000,
    methods=["study", "design", "sobol"],
    reference={"S1": model.S1, "ST": model.ST},
    seed=1,
    verbose=False,
)
print(comparison.to_df()[["runs", "S1_error", "ST_error"]].round(4))
comparison.plot(index="ST", top=3)

# %%
# Saltelli's design does get there, with far more runs. Here is its largest error in ST at larger
# budgets, beside that of the study above.

budgets, errors = [], []
for max_runs in (2_000, 8_000, 32_000, 128_000):
    sobol = salib_rpf.compare(
        model.problem,
        model.evaluate,
        max_runs=max_runs,
        methods=["sobol"],
        reference={"ST": model.ST},
        seed=1,
        verbose=False,
    ).to_df()
    budgets.append(sobol.loc["sobol", "runs"])
    errors.append(sobol.loc["sobol", "ST_error"])

study = comparison.to_df().loc["study"]
_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.semilogx(budgets, errors, "o-", label="Sobol/Saltelli")
ax.semilogx(study["runs"], study["ST_error"], "D", label="study")
ax.set(xlabel="runs", ylabel="largest error of ST")
ax.legend()
plt.show()

# %%
# This is one seed, and a smooth function that a polynomial fits almost exactly. The
# :doc:`benchmarks </benchmarks>` use harder models and a stronger rival, and
# :doc:`/comparing` shows how to do the same on your own model.
