"""How a given sample was laid out, and one order for its rows in whichever they came."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.space import InputSpace
from .relatives import Links, Ties, alike, shared_values, shuffled, with_copies

LEAST_RUNS = 20  # independent ones, for an analysis
_MOST_COLUMNS = 128  # that are searched for shared values
_KEYS_AT_A_TIME = 256
_FEW_DRAWS = 5  # Fewer may well be a switch that sets several inputs.
_TYPED_DIGITS = 3  # significant ones, of a level that somebody chose
_SURELY_SOME = 5  # rows with two inputs off their usual values, that independence would give
_AS_INITIAL = (
    "A study can start from them: salib_rpf.run(problem, model, initial=(X, Y)), or --initial in "
    "a shell."
)

Kind = Literal["plain", "repeated", "variants", "nested", "crossed", "morris", "sweep"]


@dataclass(frozen=True, eq=False)
class Structure:
    """The clusters of related rows. Rows of different clusters are independent.

    Attributes
    ----------
    cluster
        Each row's, numbered from 0 as they first appear.
    order
        The rows in an order that their values alone decide, but that follows no input. Each
        cluster's rows stand together in it, and so do equal rows. If the clusters are
        `uneven`, each begins with the row that shares most values with its others.
    draws
        For nested and crossed runs: each set of columns that was drawn together, and how often.
    """

    kind: Kind
    cluster: Ints
    order: Ints
    draws: tuple[tuple[Ints, int], ...] = ()

    @property
    def n_clusters(self) -> int:
        return int(self.cluster.max(initial=-1)) + 1

    @property
    def cluster_in_order(self) -> Ints:
        """The clusters of the rows in `order`, numbered in that order."""
        return _as_they_appear(self.cluster[self.order])

    @property
    def independent_rows(self) -> Ints:
        """One row of each cluster, picked with no regard to its outputs or its place."""
        return self.order[np.flatnonzero(np.diff(self.cluster[self.order], prepend=-1))]

    def refusal(self, names: list[str]) -> str | None:
        """Why these runs cannot be analysed alone, if so. ``names`` has one for each column."""
        if self.kind not in ("crossed", "morris", "sweep") and self.n_clusters >= LEAST_RUNS:
            return None
        runs, count = f"{len(self.cluster):,} runs", self.n_clusters
        needs = f"method='given' needs {LEAST_RUNS} independent runs"
        drawn = [
            f"{n:,} draws of {', '.join(names[i] for i in at[:3])}{', ...' * (len(at) > 3)}"
            for at, n in self.draws[:3]
        ]
        cause = {
            "plain": f"X has {count}",
            "repeated": f"the {runs} of X repeat only {count} rows",
            "variants": f"X is a design such as Saltelli's, whose {runs} vary only {count} sets of "
            "base points",
            "nested": f"the {runs} of X are nested within only {' and '.join(drawn)}",
            "crossed": f"X is a crossed design: its {runs} cross {' with '.join(drawn)}, so each "
            "shares values with many others. Keep runs that share no draw, or draw all inputs anew "
            "for each run",
            "morris": f"X is a Morris design, whose {runs} step one input at a time on a grid",
            "sweep": f"X is a one-at-a-time design, whose {runs} move single inputs from one point",
        }[self.kind]
        return f"{needs}, and {cause}. {_AS_INITIAL}"


def structure_of(X: Floats, space: InputSpace | None = None, Y: Floats | None = None) -> Structure:
    """``space`` has the stated laws, if there are any. ``Y`` settles the order of equal rows."""
    order, same = _in_order(X, np.arange(len(X)), np.zeros(len(X), dtype=np.intp))
    if Y is not None:
        order = _in_order(np.nan_to_num(Y, nan=np.inf), order, same)[0]
        # A cluster's first run must be no smaller than its others, on average.
        sizes, starts = np.bincount(same)[same], np.searchsorted(same, same)
        order = order[starts + (np.arange(len(X)) + shuffled(len(X), 1)[same]) % sizes]
    # The columns of a group count once, since they may depend on each other.
    columns = np.flatnonzero(X.min(axis=0, initial=np.inf) < X.max(axis=0, initial=-np.inf))
    if space is not None:
        columns = columns[np.unique(space.factor_of[columns], return_index=True)[1]]
    kind: Kind = "plain"
    cluster = np.arange(len(X))
    draws: list[tuple[Ints, int]] = []
    if len(X) > 2 and len(columns):
        some = columns[:: -(-len(columns) // _MOST_COLUMNS)]
        ties = Ties(X[order[:, None], some])
        if _is_sweep(X, columns, ties):
            kind, cluster = "sweep", np.zeros_like(cluster)
        elif (ties.n_levels < len(X)).any():
            continuous = None if space is None else _continuous(space, some)
            kind, cluster, draws = _related(ties, same, continuous)
            draws = [(some[at], count) for at, count in draws]
        if space is not None and kind in ("plain", "variants"):
            by_row, smooth = cluster[np.argsort(order)], partial(_continuous, space)
            cluster = with_copies(by_row, X, columns, smooth, design=kind == "variants")[order]
    # Clusters, and distinct rows within them, are dealt by their ranks and so by no input's value.
    dealt = np.argsort(shuffled(len(X))[same], kind="stable")
    cluster = _as_they_appear(cluster[dealt])
    grouped = np.argsort(cluster, kind="stable")
    order, of_row = order[dealt][grouped], np.empty_like(cluster)
    of_row[order] = cluster[grouped]
    if uneven(of_row):
        order = order[np.lexsort((-shared_values(X, of_row)[order], of_row[order]))]
    return Structure(kind, _as_they_appear(of_row), order, tuple(draws))


def uneven(cluster: Ints) -> bool:
    """Whether some runs have more relatives than others.

    A study varies the runs that surprise it. Then only the runs that were varied are fair draws.
    """
    return len(np.unique(np.unique(cluster, return_counts=True)[1])) > 1


def _in_order(table: Floats, order: Ints, same: Ints) -> tuple[Ints, Ints]:
    """Sort the rows that are the ``same`` so far by more columns, and say which still are."""
    order, start, step = order.copy(), 0, 1
    while start < table.shape[1] and len(tied := np.flatnonzero(np.bincount(same)[same] > 1)):
        keys = table[order[tied], start : start + step]
        by = np.lexsort((*keys.T[::-1], same[tied]))
        order[tied], keys = order[tied][by], keys[by]
        differs = np.diff(same, prepend=same[0]) > 0
        differs[tied[1:]] |= (keys[1:] != keys[:-1]).any(axis=1)
        same, start, step = np.cumsum(differs), start + step, min(2 * step, _KEYS_AT_A_TIME)
    return order, same


def _as_they_appear(labels: Ints) -> Ints:
    return np.asarray(np.unique(alike(labels)[1], return_inverse=True)[1])


def _is_sweep(X: Floats, columns: Ints, ties: Ties) -> bool:
    """Whether no row has two inputs off their usual values, though many would by chance."""
    if ((ties.counts < ties.counts.max(axis=0)).sum(axis=1) > 1).any():
        return False
    values = X[:, columns]
    moved = values != np.quantile(values, 0.5, axis=0, method="lower")
    share = np.minimum(moved.mean(axis=0), 0.99)
    at_most_one = np.prod(1 - share) * (1 + (share / (1 - share)).sum())
    return bool(moved.sum(axis=1).max() == 1 and len(X) * (1 - at_most_one) >= _SURELY_SOME)


def _continuous(space: InputSpace, columns: Ints) -> Bools:
    """Which columns have a stated law that never gives a value twice."""
    alone = ~space.dependent[space.factor_of[columns]]
    u = np.add.outer([0.11, 0.37, 0.62, 0.93], [0, 1e-6]).reshape(-1, 1)
    continuous = np.zeros(len(columns), dtype=bool)
    if alone.any():
        values = space.transform(np.tile(u, int(alone.sum())), columns[alone])
        continuous[alone] = (values[::2] != values[1::2]).all(axis=0)
    return continuous


def _related(
    ties: Ties, same: Ints, continuous: Bools | None
) -> tuple[Kind, Ints, list[tuple[Ints, int]]]:
    links = [ties.variants(), ties.repeats(same)]
    if (walks := ties.walks()) is not None:
        # In a crowded grid many steps are there by chance, so the surer links come first.
        cluster = ties.clusters(links)
        return "morris", cluster if _joins_most(cluster) else ties.clusters(links + walks), []
    cluster = ties.clusters(links)
    if not _joins_most(cluster) and (families := ties.families()) is not None:
        links.append(alike(families))
        cluster = ties.clusters(links)
    blocks = _drawn_together(ties, cluster, continuous)
    shared: list[Links] = [ties.sharing(int(block[0])) for block in blocks]
    cluster = ties.clusters(links + shared)
    count, n_distinct = int(cluster.max()) + 1, int(same[-1]) + 1
    draws = [(block, int(ties.n_levels[block[0]])) for block in blocks]
    draws = sorted((draw for draw in draws if draw[1] < n_distinct), key=lambda draw: -draw[1])
    if len(draws) > 1 and count < min(draws[-1][1], LEAST_RUNS):
        return "crossed", cluster, draws
    if outer := [draw for draw in draws if draw[1] == count]:
        return "nested", cluster, outer
    if count >= n_distinct:
        return "plain" if count == ties.n_rows else "repeated", cluster, []
    return "variants" if 2 * count <= ties.n_rows else "plain", cluster, []


def _joins_most(cluster: Ints) -> bool:
    return bool(3 * (cluster.max() + 1) <= len(cluster))


def _drawn_together(ties: Ties, cluster: Ints, continuous: Bools | None) -> list[Ints]:
    """Sets of columns, such as a scenario's or a policy's, whose draws serve many rows each."""
    by_pattern: dict[bytes, list[int]] = {}
    for j in np.flatnonzero(ties.recurring).tolist():
        by_pattern.setdefault(ties.sharing(j)[1].tobytes(), []).append(j)
    blocks = []
    for columns in by_pattern.values():
        count, several = ties.n_levels[columns[0]], len(columns) > 1
        smooth = [j for j in columns if continuous is not None and continuous[j]]
        random = any(_look_drawn(ties.levels[j]) for j in smooth)
        if several:
            drawn = random or (count >= _FEW_DRAWS and (continuous is None or bool(smooth)))
        else:  # A pick-freeze design has each value in one cluster or two.
            spread = len(np.unique(ties.codes[:, columns[0]] * len(cluster) + cluster)) / count
            drawn = random and count > 2 and spread > 2.5
        if drawn:
            blocks.append(np.array(columns))
    return blocks


def _look_drawn(levels: Floats) -> bool:
    """Whether values are neither round nor evenly spaced, as chosen or rounded ones are."""
    if all(float(f"{level:.{_TYPED_DIGITS}g}") == level for level in levels[:100]):
        return False
    scales = [levels, *([np.log(levels)] if levels[0] > 0 else [])]
    gaps = [np.diff(scale) for scale in scales if len(levels) > 2]
    return not any(np.isclose(gap[1:], gap[:-1], rtol=0.01, atol=0).mean() > 0.25 for gap in gaps)
