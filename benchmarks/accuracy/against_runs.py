"""Errors, intervals and time on the suite, beside two kinds of sparse chaos."""

import argparse
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..suite import DOCS
from .matches import EXACT, HELD_OUT, MODELS, TUNED, Trial, figures
from .trials import FIRST_SEED, figure, table

FLOOR = 0.002  # a smaller error counts as this in a ratio
BUDGETS = (200, 500, 1000)
SEEDS = dict.fromkeys([*(("study", runs) for runs in BUDGETS), ("given", 1000), ("design", 16)], 6)
# Each rival with its budgets, and its most seeds. OpenTURNS' takes half a minute at 1,000 runs.
RIVALS = {"chaos": (BUDGETS, 6), "openturns": ((200,), 1)}
REAL = ("ignition", "line_flow", "max_loading", "overload", "useeio", "project", "earm", "cliff")
PICTURED = ("ignition", "max_loading", "project", "earm", "cliff", "crowd", "saturation", "tariffs")

Setting = tuple[str, int]


class Board:
    """The figures of all trials, played when first asked for."""

    def __init__(self, models: Sequence[str], most_seeds: int = 100) -> None:
        self.models, self._most_seeds = models, most_seeds

    def of(self, player: str, setting: Setting, models: Iterable[str]) -> list[dict[str, Any]]:
        count = min(SEEDS[setting], self._most_seeds, RIVALS.get(player, ((), 100))[1])
        seeds = range(FIRST_SEED, FIRST_SEED + count)
        trials = [Trial(player, *setting, m, s) for m in self.among(models) for s in seeds]
        return list(figures(trials).values())

    def among(self, models: Iterable[str]) -> list[str]:
        return [model for model in models if model in self.models]

    def median(self, player: str, setting: Setting, model: str, key: str) -> float:
        """An analysis that was refused says nothing, and so has intervals of width 1."""
        return float(np.median([each.get(key, 1) for each in self.of(player, setting, [model])]))

    def ratios(self, rival: str, setting: Setting, models: Iterable[str], key: str) -> list[float]:
        """Our figure over the rival's, model by model."""
        pairs = (
            [max(self.median(player, setting, m, key), FLOOR) for player in ("ours", rival)]
            for m in self.among(models)
        )
        return [ours / theirs for ours, theirs in pairs]


def title(setting: Setting) -> str:
    forms = {"study": "Study, {:,}", "given": "Given, {:,}", "design": "Design, `N={}`"}
    return forms[setting[0]].format(setting[1])


def mean_of(ratios: Sequence[float]) -> str:
    return f"{np.exp(np.mean(np.log(ratios))):.2f}" if ratios else "-"


def _ratios(board: Board) -> str:
    groups, rows = (REAL, [m for m in TUNED if m not in REAL], HELD_OUT, MODELS), []
    for rival, (budgets, _) in RIVALS.items():
        for setting in (("study", runs) for runs in budgets):
            cells = [
                " / ".join(mean_of(board.ratios(rival, setting, g, key)) for key in ("S1", "ST"))
                for g in groups
            ]
            each = zip(board.ratios(rival, setting, MODELS, "ST"), board.models, strict=True)
            rows.append([f"{setting[1]:,}", f"`{rival}`", *cells, "{:.2f} ({})".format(*max(each))])
    header = ["Runs", "Rival", "Main eight", "Other tuned", "Held out", "All", "Worst ST"]
    return table(header, rows)


def _errors(board: Board) -> str:
    def cell(player: str, setting: Setting, model: str) -> str:
        return " / ".join(figure(board.median(player, setting, model, key)) for key in ("S1", "ST"))

    columns = [(player, ("study", runs)) for runs in BUDGETS for player in ("ours", "chaos")]
    header = [title(s) if player == "ours" else "`chaos`" for player, s in columns]
    return table(["Model", *header], [[m, *(cell(*c, m) for c in columns)] for m in board.models])


def _share(trials: Sequence[dict[str, Any]], key: str, among: str = "notable") -> str:
    count = sum(each.get(among, 0) for each in trials)
    return f"{sum(each.get(key, 0) for each in trials) / count:.0%}" if count else "-"


def _intervals(board: Board) -> str:
    def cell(setting: Setting, model: str) -> str:
        scores = (board.median("ours", setting, model, f"{key} score") for key in ("S1", "ST"))
        covered = _share(board.of("ours", setting, [model]), "covered")
        return f"{' / '.join(map(figure, scores))}, {covered}"

    trials = [[t for t in board.of("ours", s, MODELS) if not t["refused"]] for s in SEEDS]
    rows: list[list[object]] = [[m, *(cell(s, m) for s in SEEDS)] for m in board.models]
    rows += [
        ["**Coverage, with no allowance**", *(_share(t, "strictly") for t in trials)],
        [
            "**ST over 0.05 shown above 0**",
            *(_share(t, "decided", "large") for t in trials),
        ],
        ["**Analyses**", *map(len, trials)],
        ["**Confidently wrong**", *(sum(each["wrong"] for each in t) for t in trials)],
        ["**Inert input selected**", *(sum(each["inert"] for each in t) for t in trials)],
        ["**Our seconds**", *(f"{np.median([e['seconds'] for e in t]):.1f}" for t in trials)],
    ]
    return table(["Model", *map(title, SEEDS)], rows)


def _draw(board: Board) -> None:
    import matplotlib.pyplot as plt

    picture, axes = plt.subplots(
        2, 4, figsize=(10, 5), sharex=True, sharey=True, layout="constrained"
    )
    for ax, model in zip(axes.flat, board.among(PICTURED), strict=False):
        for player, colour, label in (("ours", "C0", "study"), ("chaos", "C1", "sparse chaos")):
            for key, style in (("ST", "o-"), ("S1", ".:")):
                errors = [board.median(player, ("study", runs), model, key) for runs in BUDGETS]
                ax.loglog(BUDGETS, errors, style, color=colour, label=f"{key}, {label}")
        ax.set_title(model + " (held out)" * (model in HELD_OUT), fontsize=10)
        ax.set_xticks(BUDGETS, [f"{runs:,}" for runs in BUDGETS])
        ax.set_xticks([], minor=True)
        ax.grid(alpha=0.3)
    picture.supxlabel("Model runs")
    picture.supylabel("Largest error")
    picture.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    picture.savefig(DOCS / "figures/against_runs.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    board = Board(["costs"], 1) if quick else Board([m for m in MODELS if m not in EXACT])
    for setting in SEEDS:  # all models at once, to keep every core busy
        board.of("ours", setting, MODELS)
    for rival, (budgets, _) in RIVALS.items():
        for runs in budgets:
            board.of(rival, ("study", runs), MODELS)
    if not quick:
        _draw(board)
    print(f"""## Error against runs

![Error against runs](figures/against_runs.png)

[Which method to use](choosing.md) says what follows for your model, and
[the last section](#how-the-figures-are-made) defines error and coverage.

The rivals are sparse chaos on one Latin hypercube: `"chaos"` of `compare`, the strongest that we
know on these budgets, and `"openturns"`, OpenTURNS' own with LARS. Neither gives intervals.

- **Main eight:** methane `ignition` (325 inputs); a power grid's `line_flow`, `max_loading` and
  `overload` (1,311); the US economy, `useeio` (20,000); a `project` network (300); the speed of
  cell death, `earm` (163); and a slope with a `cliff` (160).
- **Other tuned:** the hours to cell death; yes/no outputs; `drawn`, a random sum of products of
  curves; and the families of `benchmarks/models/systems.py`, with jumps, crowds, rare trips, levels
  and groups.
- **Held out:** the five families of `benchmarks/models/held_out.py`. Nothing was tuned on them.

Seeds count up from {FIRST_SEED}: six for each model, and one for `"openturns"`. A single model's
figure is uncertain by about a quarter. Studies spend their whole budget (`tolerance=0`). `useeio`,
`project` and the two `earm` need data that the project may not ship;
`benchmarks/accuracy/matches.py` says how they join in.

**Our error over the rival's**, S1 / ST, as a geometric mean over the models. Below 1 we win. Errors
under {FLOOR} count as {FLOOR}.

{_ratios(board)}

{_errors(board)}

## Intervals

Each cell has the *interval score* of S1 / ST, and the coverage. The score is the width, plus 40
times the distance by which the truth lies outside, as a mean over the inputs with ST above 0.01 and
a median over seeds. Where the reference is itself an estimate, its own two standard errors are
allowed for. An output with at most two events is refused, and counts with all its indices as 0.
Seconds are medians, without the model's.

{_intervals(board)}""")


if __name__ == "__main__":
    main()
