"""A study's runs as a `Sample`: the initial ones, and then those of each round."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints, Singles
from ..designs.aimed import Aimed, Spread
from ..designs.older import BASE, Confirm
from ..designs.rounds import Redraw, Round, Screen
from ..designs.stars import StudyPoints
from ..surrogates.laws import legendre
from ..surrogates.protocol import mid_ranks
from ..surrogates.whitening import Kinship
from .lineage import kinship_of
from .moves import Moves
from .sample import Laws, Sample, Scanner
from .strays import strays_of

_KEPT_VALUES = 30_000_000  # of X, which would otherwise be made anew for each fold
_SCANNED_VALUES = 250_000_000  # runs times inputs in one scan, which takes about a second
_MOST_SCANNED_RUNS = 20_000
_MOVE_COST = 4  # of making a move's point, over a base run's
_KINDS = 2**32  # of run for each round, beside one for each factor moved alone


@dataclass(frozen=True, eq=False)
class InitialSample:
    """Runs that a study begins with. All train its surrogate, and the ``fair`` ones measure it.

    Those are draws from the inputs' law. Runs of different ``cluster`` are independent; the
    clusters are numbered from 0.
    """

    X: Floats
    Y: Floats
    fair: Bools
    cluster: Ints


class StudyRuns:
    """Where each run stands among the others. Runs are numbered from the first initial one."""

    def __init__(self, points: StudyPoints, initial: InitialSample | None = None) -> None:
        if initial is None:
            nothing = np.empty((0, points.space.n_columns))
            initial = InitialSample(nothing, nothing, np.empty(0, bool), np.empty(0, np.intp))
        initial = replace(initial, X=points.space.seeds.blanked(initial.X))
        self.points, self.laws, self.initial = points, Laws(points.space), initial.X
        self.fair_initial = np.flatnonzero(initial.fair)
        self._strays = strays_of(self.laws, initial.X, initial.fair)
        self.rounds: list[Round] = []
        self.starts = [len(initial.X)]
        self.moves: list[Moves] = []
        self.star_run = np.empty(0, dtype=np.intp)  # each star's base run
        self.plain_stars = np.empty(0, dtype=np.intp)  # those from which a move may start
        self._aimed = np.empty(0, dtype=np.intp)
        self._cluster = initial.cluster
        self._kinship = kinship_of(initial.X, initial.cluster, points.space.factor_of)
        self.n_points = len(np.unique(initial.cluster[initial.fair]))  # independent fair ones
        self._n_clusters = int(initial.cluster.max(initial=-1)) + 1
        self._kept: dict[int, Floats] = {}
        self._unit = np.empty((0, points.space.n_columns))

    @property
    def fair(self) -> Ints:
        """The runs that are draws from the inputs' law, and measure the surrogate."""
        return np.append(self.fair_initial, self.star_run)

    @property
    def cluster(self) -> Ints:
        """For each run. Runs of different clusters are independent."""
        return self._cluster

    def add(self, round_: Round) -> None:
        runs = self.starts[-1] + np.arange(round_.n_runs)
        parent, kind, pair = np.full((3, len(runs)), -1)
        if isinstance(round_, Spread | Aimed):
            count = len(round_.picks) if isinstance(round_, Aimed) else len(runs)
            kind[:count], cluster = 0, np.resize(self._new_clusters(count), len(runs))
            kind[count:], parent[count:] = _KINDS * (2 + round_.number), runs[: len(runs) - count]
            self._aimed = np.append(self._aimed, runs[:count])
        elif isinstance(round_, Screen):
            parent[1::2], kind[:] = runs[::2], _KINDS * (2 + round_.number)
            pairs = np.arange(len(runs)) // (2 * round_.n_subsets)
            pair = runs[0] + pairs
            anchored = self._cluster[self.star_run[list(round_.anchors)]]
            cluster = (anchored if round_.anchors else self._new_clusters(round_.n_pairs))[pairs]
        else:
            if isinstance(round_, Confirm):  # its runs at B belong to their star, but vary nothing
                star, variants = round_.layout()
                base, cluster = runs[variants == BASE], self._new_clusters(round_.n_stars)[star]
            else:
                base, cluster = runs[: round_.n_stars], np.empty(len(runs), dtype=np.intp)
                cluster[: len(base)] = self._new_clusters(len(base))
                new = round_.first_star + np.arange(len(base))
                self.plain_stars = np.append(self.plain_stars, new)
            self.star_run, self.n_points = np.append(self.star_run, base), self.n_points + len(base)
            kind[base - runs[0]], clusters = 0, np.append(self._cluster, cluster)
            for subsets in self.points.moves(round_):
                at, start = subsets.runs, self.star_run[subsets.anchors]
                n_factors = self.points.space.n_factors
                self.moves.append(Moves(subsets, start, runs[at], n_factors, len(self.rounds)))
                parent[at], cluster[at] = start, clusters[start]
                kind[at] = 1 + subsets.alone if subsets.alone >= 0 else _KINDS + len(self.moves)
        old = self._kinship
        self._kinship = Kinship(
            *map(np.append, (old.parent, old.kind, old.pair), (parent, kind, pair))
        )
        self._cluster = np.append(self._cluster, cluster)
        self.rounds.append(round_)
        self.starts.append(int(runs[-1]) + 1)

    def _new_clusters(self, count: int) -> Ints:
        self._n_clusters += count
        return np.arange(self._n_clusters - count, self._n_clusters)

    def sample(self) -> Sample:
        space, n_initial = self.points.space, len(self.initial)
        count = int(np.clip(_SCANNED_VALUES // space.n_columns, 32, _MOST_SCANNED_RUNS))
        initial = self.initial[:count]
        stars = np.arange(len(self.star_run))[: max(count - n_initial, 0)]
        ends = np.concatenate([self._aimed, *(each.end for each in self.moves)])
        ends = ends[: max(count - n_initial - len(stars), 0) // _MOVE_COST]

        last = self.rounds[-1] if self.rounds else None

        def functions(columns: slice, degree: int) -> Singles:
            u = [self.points.lattice("A", stars, columns)]
            if n_initial:
                u.insert(0, mid_ranks(initial[:, columns].T).T.astype(np.float64))
            if len(ends):
                u.append(self.unit_points(np.arange(*columns.indices(space.n_columns)), ends))
            return legendre(np.vstack(u, dtype=np.float32), degree).transpose(0, 2, 1)

        scanned = np.concatenate([np.arange(len(initial)), self.star_run[stars], ends])
        scanner = Scanner(scanned, space.n_columns, functions)
        return Sample(
            laws=self.laws,
            varied=~space.fixed,
            values=self.values,
            cluster=self._cluster,
            kinship=self._kinship,
            fair=self.fair,
            moves=tuple(self.moves),
            aimed=self._aimed,
            planned=True,
            interim=isinstance(last, Redraw) and last.n_stars > 0,
            strays=self._strays,
            scan=scanner,
            vast=scanner.vast,
        )

    def values(self, columns: Ints, runs: Ints) -> Floats:
        n_runs, kept = self.starts[-1], self._kept
        if n_runs * len(columns) > _KEPT_VALUES / 4:
            return self._made(columns, runs)
        if n_runs * (len(kept) + len(columns)) > _KEPT_VALUES:
            kept.clear()
        have = np.array([len(kept.get(column, ())) for column in columns.tolist()], dtype=np.intp)
        for count in np.unique(have[have < n_runs]):
            short = columns[have == count]
            for column, more in zip(
                short.tolist(), self._made(short, np.arange(count, n_runs)).T, strict=True
            ):
                kept[column] = np.append(kept.get(column, ()), more)
        X = np.empty((len(runs), len(columns)), order="F")
        for x, column in zip(X.T, columns.tolist(), strict=True):
            kept[column].take(runs, out=x)
        return X

    def _made(self, columns: Ints, runs: Ints) -> Floats:
        space = self.points.space
        factors = space.factor_of[columns]
        whole = np.union1d(columns, space.columns_of(np.unique(factors[space.dependent[factors]])))
        X, initial = np.empty((len(runs), len(whole))), runs < len(self.initial)
        if (u := self.unit_points(whole, runs[~initial])).size:
            X[~initial] = space.transform(u, whole)
        X[initial] = self.initial[runs[initial][:, None], whole]
        return X[:, np.searchsorted(whole, columns)]

    def unit_points(self, columns: Ints, runs: Ints) -> Floats:
        """These runs of the rounds, in the unit cube."""
        n_runs, n_columns = self.starts[-1], self.points.space.n_columns
        if n_runs * n_columns > _KEPT_VALUES / 10:
            return self._drawn(columns, runs)
        if len(self._unit) < n_runs:
            new = self._drawn(np.arange(n_columns), np.arange(len(self._unit), n_runs))
            self._unit = np.vstack([self._unit, new])
        return self._unit[np.ix_(runs, columns)]

    def _drawn(self, columns: Ints, runs: Ints) -> Floats:
        u = np.empty((len(runs), len(columns)))
        for round_, start in zip(self.rounds, self.starts, strict=False):
            mine = np.flatnonzero((runs >= start) & (runs < start + round_.n_runs))
            if len(mine):
                u[mine] = self.points.of_runs(round_, runs[mine] - start, columns)
        return u
