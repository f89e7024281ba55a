"""Errors, intervals and time on the suite, beside sparse chaos and an earlier release."""

import argparse
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..suite import DOCS
from .matches import HELD_OUT, MODELS, RELEASE, SMOOTH, TUNED, Trial, figures
from .trials import FIRST_SEED, figure, table

FLOOR = 0.002  # a smaller error counts as this in a ratio
BUDGETS = (200, 500, 1000, 5000, 10_000)
# Each setting with its rival, and its count of seeds.
SETTINGS = {
    ("study", 200): ("chaos", 12),
    ("study", 500): ("chaos", 12),
    ("study", 1000): ("chaos", 6),
    ("given", 1000): ("chaos", 6),
    ("design", 16): ("release", 6),
    ("study", 5000): (None, 3),
    ("design", 128): ("release", 3),
    ("study", 10_000): ("release", 3),
}
REAL = ("ignition", "line_flow", "max_loading", "overload", "useeio", "project", "earm", "cliff")
PICTURED = ("ignition", "max_loading", "overload", "project", "earm", "cliff", "corner", "excess")

Setting = tuple[str, int]


class Board:
    """The figures of all trials, played when first asked for."""

    def __init__(self, models: Sequence[str], most_seeds: int) -> None:
        self.models, self._most_seeds = models, most_seeds

    def of(self, player: str, setting: Setting, models: Iterable[str]) -> list[dict[str, Any]]:
        seeds = range(FIRST_SEED, FIRST_SEED + min(SETTINGS[setting][1], self._most_seeds))
        trials = [Trial(player, *setting, m, s) for m in self.among(models) for s in seeds]
        return list(figures(trials).values())

    def among(self, models: Iterable[str]) -> list[str]:
        return [model for model in models if model in self.models]

    def error(self, player: str, setting: Setting, model: str, key: str) -> float:
        return float(np.median([each[key] for each in self.of(player, setting, [model])]))

    def ratios(self, setting: Setting, models: Iterable[str], key: str) -> list[float]:
        """Our error over the rival's, model by model."""
        players = "ours", str(SETTINGS[setting][0])
        pairs = (
            [max(self.error(p, setting, m, key), FLOOR) for p in players]
            for m in self.among(models)
        )
        return [ours / theirs for ours, theirs in pairs]


def _title(setting: Setting) -> str:
    way, size = setting
    return {"study": "Study, {:,}", "given": "Given, {:,}", "design": "Design, `N={}`"}[way].format(
        size
    )


def _mean(ratios: Sequence[float]) -> str:
    return f"{np.exp(np.mean(np.log(ratios))):.2f}" if ratios else "-"


def _ratios(board: Board) -> str:
    groups = REAL, [m for m in TUNED if m not in REAL], HELD_OUT, MODELS
    rows = []
    for setting, (rival, _) in SETTINGS.items():
        if rival:
            cells = [
                " / ".join(_mean(board.ratios(setting, g, key)) for key in ("S1", "ST"))
                for g in groups
            ]
            worst, name = max(
                zip(board.ratios(setting, MODELS, "ST"), board.among(MODELS), strict=True)
            )
            rows.append(
                [
                    _title(setting),
                    "chaos" if rival == "chaos" else RELEASE,
                    *cells,
                    f"{worst:.2f} ({name})",
                ]
            )
    return table(
        ["Runs", "Rival", "Main eight", "Other tuned", "Held out", "All", "Worst ST"], rows
    )


def _conclusion(board: Board) -> str:
    first, total = (
        [_mean(board.ratios(("study", runs), MODELS, key)) for runs in (200, 1000)]
        for key in ("S1", "ST")
    )
    return (
        f"A study's error in total indices is {total[0]} times the strongest rival's at 200 runs,\n"
        f"and {total[1]} times at 1,000. In first-order indices it is {first[0]} and {first[1]} "
        "times."
    )


def _errors(board: Board, settings: Sequence[Setting]) -> str:
    def cell(player: str, setting: Setting, model: str) -> str:
        return " / ".join(figure(board.error(player, setting, model, key)) for key in ("S1", "ST"))

    columns = [(p, s) for s in settings for p in ("ours", str(SETTINGS[s][0]))]
    header = [_title(s) if p == "ours" else "Rival" for p, s in columns]
    return table(["Model", *header], [[m, *(cell(*c, m) for c in columns)] for m in board.models])


def _coverage(trials: Sequence[dict[str, Any]], key: str = "covered") -> str:
    notable = sum(each.get("notable", 0) for each in trials)
    return f"{sum(each.get(key, 0) for each in trials) / notable:.0%}" if notable else "-"


def _intervals(board: Board) -> str:
    trials = {s: [t for t in board.of("ours", s, MODELS) if not t["refused"]] for s in SETTINGS}
    rows = [[m, *(_coverage(board.of("ours", s, [m])) for s in SETTINGS)] for m in board.models]

    def widths(each: dict[str, Any]) -> float:
        return float(each["widest"] / max(each["S1"], each["ST"], FLOOR))

    rows += [
        ["**All, with no allowance**", *(_coverage(t, "strictly") for t in trials.values())],
        ["**Analyses**", *map(len, trials.values())],
        ["**Confidently wrong**", *(sum(each["wrong"] for each in t) for t in trials.values())],
        ["**Inert input selected**", *(sum(each["inert"] for each in t) for t in trials.values())],
        ["**Widest / error**", *(f"{np.median([*map(widths, t)]):.1f}" for t in trials.values())],
        [
            "**Our seconds**",
            *(f"{np.median([e['seconds'] for e in t]):.1f}" for t in trials.values()),
        ],
    ]
    return table(["Model", *map(_title, SETTINGS)], rows)


def _draw(board: Board) -> None:
    import matplotlib.pyplot as plt

    picture, axes = plt.subplots(
        2, 4, figsize=(10, 5), sharex=True, sharey=True, layout="constrained"
    )
    for ax, model in zip(axes.flat, board.among(PICTURED), strict=False):
        for player, colour, label in (("ours", "C0", "study"), ("chaos", "C1", "sparse chaos")):
            for key, style in (("ST", "o-"), ("S1", ".:")):
                errors = [board.error(player, ("study", runs), model, key) for runs in BUDGETS]
                ax.loglog(BUDGETS, errors, style, color=colour, label=f"{key}, {label}")
        ax.set_title(model + " (held out)" * (model in HELD_OUT), fontsize=10)
        ax.set_xticks([200, 1000, 10_000], ["200", "1,000", "10,000"])
        ax.grid(alpha=0.3)
    picture.supxlabel("Model runs")
    picture.supylabel("Largest error")
    picture.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    picture.savefig(DOCS / "figures/against_runs.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    board = Board(["lognormal"], 1) if quick else Board(list(MODELS), 100)
    for setting, (rival, _) in SETTINGS.items():  # all models at once, to keep every core busy
        for player in filter(None, ("ours", rival)):
            board.of(player, setting, MODELS)
    if not quick:
        for runs in BUDGETS:
            board.of("chaos", ("study", runs), PICTURED)
        _draw(board)
    rough = _mean(board.ratios(("study", 10_000), [m for m in MODELS if m not in SMOOTH], "ST"))
    settings = [setting for setting, (rival, _) in SETTINGS.items() if rival]
    print(f"""## Error against runs

![Error against runs](figures/against_runs.png)

**{_conclusion(board)}**
[Which method to use](choosing.md) says what follows for your model, and
[the last section](#how-the-figures-are-made) defines error and coverage.

The rival is sparse chaos on one Latin hypercube (`"chaos"` in `compare`), the strongest that we
know on these budgets. It gives no intervals. Designs and the largest studies are also set beside
this project's release {RELEASE}, on the same rows where the rows are fixed.

- **Main eight:** methane `ignition` (325 inputs); a power grid's `line_flow`, `max_loading` and
  `overload` (1,311); the US economy, `useeio` (20,000); a `project` network (300); the speed of
  cell death, `earm` (163); and a slope with a `cliff` (160).
- **Other tuned:** the hours to cell death; yes/no outputs; a lognormal output; and `drawn`, a
  random sum of products of curves, kinks and steps (200).
- **Held out:** the five families of `benchmarks/held_out.py`, with jumps, a rare excess, a minimum
  and products of lognormal inputs (200). No constant was tuned on them.

Seeds count up from {FIRST_SEED}, and none was used in tuning: twelve for each model up to 500
runs, six at 1,000 and for `N=16`, and three otherwise. So trust a mean over models more than one
model's figure. Studies spend their whole budget (`tolerance=0`). `useeio`,
`project` and the two `earm` need data that the project may not ship; `benchmarks/matches.py` says
how they join in.

**Our error over the rival's**, S1 / ST, as a geometric mean over the models. Below 1 we win. Errors
under {FLOOR} count as {FLOOR}.

{_ratios(board)}

At 10,000 runs, the ST ratio on the rough models alone (all but {", ".join(SMOOTH)}) is {rough}.

{_errors(board, settings[:4])}

{_errors(board, settings[4:])}

## Intervals

The table gives the coverage. Where the reference is itself an estimate, its own two standard errors
are added in quadrature. An analysis is *confidently wrong* if any index, selected or not, is off by
more than three half-widths plus 0.01. *Widest / error* is the widest half-width of any input over
the largest error, as a median. An output with at most two events is refused, and counts only in the
errors above, with all its indices as 0. Seconds are medians, without the model's.

{_intervals(board)}""")


if __name__ == "__main__":
    main()
