"""Our figures over an earlier release's, on the same trials. They belong on no page."""

from .against_runs import REAL, SEEDS, Board, mean_of, title
from .matches import EXACT, HELD_OUT, MODELS, RELEASE
from .trials import table

KEYS = ("S1 score", "ST score", "S1", "ST")


def measure() -> str:
    board, rows = Board([m for m in MODELS if m not in EXACT]), []
    for setting in SEEDS:
        for name, models in (("all", MODELS), ("main eight", REAL), ("held out", HELD_OUT)):
            each = [board.ratios("release", setting, models, key) for key in KEYS]
            errors = map(max, *each[2:])
            worse = (m for m, r in zip(board.among(models), errors, strict=True) if r > 1.5)
            rows.append([title(setting), name, *map(mean_of, each), ", ".join(worse)])
    return table([f"Over {RELEASE}", "Models", *KEYS, "An error over 1.5 times"], rows)


if __name__ == "__main__":
    print(measure())
