"""Error against runs, for every method on nine models."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import salib_rpf
from salib_rpf.models import ReferenceModel, analytic

from .peers import CHAOS_INPUTS, CHAOS_SELECTION_RUNS, CHAOS_TERMS, DEGREE, PEERS
from .suite import DOCS, analytic_models, real_models
from .trials import Maker

FIGURE = "figures/against_runs.png"

BUDGETS = (1_000, 3_000, 10_000, 30_000, 100_000)
TABLE_BUDGET = 10_000
# The seeds at each budget. They keep the whole benchmark to about a quarter of an hour.
SEEDS = {
    "study": (3, 3, 3, 0, 1),
    "design": (3, 3, 3, 0, 1),
    "paper": (3, 3, 3, 0, 1),
    "classical": (3, 3, 3, 0, 1),
    "sobol": (1, 1, 1, 1, 0),
    "morris": (0, 0, 1, 0, 0),
    "rbd_fast": (1, 1, 1, 0, 0),
    "rank": (1, 0, 1, 0, 0),
    "additive": (3, 3, 3, 0, 1),
    "chaos": (1, 0, 1, 0, 0),
}
IGNITION_BUDGET = 3_000  # It makes about 160 runs a second.
FLOOR = 1e-5  # Smaller errors are drawn at this level.

STYLES = {
    "study": ("#0072B2", "o-"),
    "design": ("#E69F00", "s-"),
    "paper": ("#009E73", "D-"),
    "classical": ("#8A929E", "^-"),
    "sobol": ("#000000", "v--"),
    "rbd_fast": ("#D55E00", "P--"),
    "rank": ("#56B4E9", "X--"),
    "additive": ("#CC79A7", "*--"),
    "chaos": ("#6A3D9A", "h--"),
}


def score(model: ReferenceModel, method: str, budget: int, seed: int) -> dict[str, float] | None:
    """The largest S1 and ST errors, or ``None`` if the method cannot run on this budget."""
    if method in PEERS:
        found = PEERS[method](model, budget, seed)
        return found and {
            key: np.nan if values is None else np.abs(values - getattr(model, key)).max()
            for key, values in zip(("S1", "ST"), found, strict=True)
        }
    row = (
        salib_rpf.compare(
            model.problem,
            model.evaluate,
            max_runs=budget,
            seed=seed,
            methods=[method],
            reference={"S1": model.S1, "ST": model.ST},
            verbose=False,
        )
        .to_df()
        .iloc[0]
    )
    if row["status"] == "skipped":
        return None
    return {"S1": row["S1_error"], "ST": row["ST_error"], "agreement": row["agreement"]}


def collect(makers: list[Maker], budgets: tuple[int, ...], most_seeds: int) -> pd.DataFrame:
    rows = []
    for make, seed in ((make, seed) for make in makers for seed in range(most_seeds)):
        model = make(seed)
        for step, budget in enumerate(budgets):
            for method in (m for m in SEEDS if seed < _n_seeds(model, m, step)):
                if scores := score(model, method, budget, seed):
                    rows.append({"model": model.name, "method": method, "runs": budget, **scores})
    return (
        pd.DataFrame(rows).groupby(["model", "method", "runs"], sort=False).median().reset_index()
    )


def _n_seeds(model: ReferenceModel, method: str, step: int) -> int:
    if "ignition" in model.name:
        return int(BUDGETS[step] <= IGNITION_BUDGET)
    return SEEDS[method][step]


def draw(errors: pd.DataFrame) -> Figure:
    """Three models to a row, each with S1 and ST side by side."""
    names = errors["model"].unique()
    n_rows = -(-len(names) // 3)
    figure = Figure(figsize=(13, 0.6 + 2.6 * n_rows), layout="constrained")
    panels = figure.subplots(n_rows, 6, sharex=True, sharey=True, squeeze=False).reshape(-1, 2)
    lines = {}
    for name, pair in zip(names, panels, strict=False):
        for key, ax in zip(("S1", "ST"), pair, strict=True):
            for method, (colour, style) in STYLES.items():
                points = errors[(errors["model"] == name) & (errors["method"] == method)]
                error = points[key].clip(lower=FLOOR)
                (lines[method],) = ax.loglog(points["runs"], error, style, c=colour, ms=4, lw=1.1)
            ax.set_title(f"{name}: {key}", fontsize=10)
            ax.set_ylim(FLOOR / 2, 3)
            ax.minorticks_off()
            ax.grid(color="#E4E7EC")
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines))
    figure.supxlabel("Budget, in runs")
    figure.supylabel("Largest error over all inputs")
    return figure


def table(errors: pd.DataFrame) -> str:
    lines = ["| Model | " + " | ".join(SEEDS) + " |", "|---" * (1 + len(SEEDS)) + "|"]
    for name, rows in errors.groupby("model", sort=False):
        budget = rows["runs"][rows["runs"] <= TABLE_BUDGET].max()
        rows = rows[rows["runs"] == budget].set_index("method").reindex(list(SEEDS))
        best = rows[["S1", "ST"]].min()
        cells = [_cell(row, best) for _, row in rows.iterrows()]
        label = name if budget == TABLE_BUDGET else f"{name} ({budget:,} runs)"
        lines.append(f"| {label} | " + " | ".join(cells) + " |")
    return "\n".join(lines)


def _cell(row: pd.Series, best: pd.Series) -> str:
    if row.name == "morris" and pd.notna(row["agreement"]):
        return f"{row['agreement']:.0%}"
    parts = []
    for key in (key for key in ("S1", "ST") if pd.notna(row[key])):
        text = "<0.0001" if row[key] < 1e-4 else f"{row[key]:.2g}"
        parts.append(f"**{text}**" if row[key] <= max(best[key], 1e-4) else text)
    return " / ".join(parts) or "-"


def measure(quick: bool) -> str:
    if quick:
        errors = collect([partial(analytic.ishigami, 100)], BUDGETS[:2], 1)
    else:
        errors = collect([*analytic_models(), *(make for make, _ in real_models())], BUDGETS, 3)
        (DOCS / FIGURE).parent.mkdir(exist_ok=True)
        draw(errors).savefig(DOCS / FIGURE, dpi=110)
    plans: dict[tuple[int, ...], list[str]] = {}
    for method, seeds in SEEDS.items():
        plans.setdefault(seeds, []).append(f"`{method}`")
    seeds_used = "; ".join(
        f"{', '.join(methods)} {'/'.join(map(str, seeds))}" for seeds, methods in plans.items()
    )
    return f"""## Error against runs

The error is the largest over all inputs, as a median over seeds. The analytic models have 1,000
inputs, the grid 1,311 and the ignition 325. The first seven methods are those of `compare`. The
other three share one random sample:

- `rank` is OpenTURNS' `RankSobolSensitivityAlgorithm`.
- `additive` is a sparse regression on Legendre polynomials of single inputs, up to degree {DEGREE}.
- `chaos` is OpenTURNS' sparse chaos. It is too slow for all inputs, so it gets at most \
{CHAOS_INPUTS}, screened by that regression. LARS picks from {CHAOS_TERMS} terms on the first \
{CHAOS_SELECTION_RUNS:,} runs, and they are fitted to all runs.

Time limits the seeds. At {"/".join(f"{b:,}" for b in BUDGETS)} runs they number: {seeds_used}. With
one seed, a factor of two between methods means little. The ignition model has one seed and at most
{IGNITION_BUDGET:,} runs. The references of the grid and the ignition are themselves estimates.

![Error against runs]({FIGURE})

S1 / ST error at {TABLE_BUDGET:,} runs, with the least in bold. A dash marks a method that cannot
run on that budget. Morris estimates no index, so its column is the share of the top inputs that it
finds.

{table(errors)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
