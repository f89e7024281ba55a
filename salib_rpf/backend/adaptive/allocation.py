"""Choose a probe's moves: what each redraws, and the base run from which it starts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from ..designs.rounds import Probe
from ..surrogates.protocol import mid_ranks
from .knowledge import Knowledge

_FIRST_REPEATS = 2  # any two equal runs show whether the model is stochastic
_PROOF_SHARE = 0.04  # of a round of base runs, at most
_SUSPECT = 3.0  # the squared t-statistic in the surrogates from which a factor is worth a move
_FEW_PROOFS = 30  # so few moves go one to each new suspect
_MOST_PROOFS = 0.7  # of a round of moves
_NOISE_SHARE = 0.15  # of the moves, where it is
_REST_SHARE, _PARTS_SHARE = 0.08, 0.27  # the others go to single factors
_MOVES_PER_FACTOR, _MOVES_PER_PART = 16, 48  # fewer would hardly narrow their limits
_MOST_PARTS = 32
_NUDGES, _FEW_NUDGES = 0.5, 5  # times the root of the base runs; and the least that tell anything
_TOO_FINE = 0.15  # an unresolved share from which first-order shares need moves of their own
_FAIR_ODDS = 0.15  # the part of a start's chance that does not follow its residual


def plain_round(known: Knowledge, n_runs: int, n_rest: int = 0) -> Probe:
    """Base runs, with ``n_rest`` moves of all factors not found, and a few of each suspect.

    The first such round also repeats some of its runs.
    """
    repeats = _FIRST_REPEATS * (not known.runs.moves and n_runs >= 10 * _FIRST_REPEATS)
    noisy = any(each.noise > 0 for each in known.outlooks)
    found, (suspects, proofs) = (
        known.found,
        _suspects(known, int(_PROOF_SHARE * n_runs) * (n_rest > 0)),
    )
    counts = np.concatenate([[n_rest * noisy, n_rest], np.zeros(len(found), dtype=np.intp), proofs])
    aimed = dict(enumerate(suspects, 2 + len(found)))
    probe = _probe(known, n_runs - int(counts.sum()) - repeats, counts, aimed)
    return replace(
        probe,
        factors=(*found, *suspects),
        n_held=len(found),
        anchors=(*probe.anchors, *range(probe.first_star, probe.first_star + repeats)),
        odds=probe.odds + (0,) * repeats,
        variants=probe.variants + (0,) * repeats,
    )


def _suspects(known: Knowledge, n_runs: int) -> tuple[list[int], Ints]:
    """Factors that a surrogate uses but that are not found, with a count of moves for each.

    One move that changes the output proves a factor, where regression needs many runs. A factor
    that its moves have not proved gets more, since the output may have plateaus.
    """
    size = np.zeros(known.space.n_factors)
    for each in known.outlooks if len(known.runs.plain_stars) else ():
        size[each.used] = np.maximum(size[each.used], each.sizes)
    size[list(known.found)] = 0
    tried = np.zeros(len(size), dtype=np.intp)
    for moves in known.runs.moves:
        np.add.at(tried, moves.alone[moves.alone >= 0], 1)
    worth = size * known.runs.n_points / (1 + tried)
    suspects = np.flatnonzero(worth > _SUSPECT)
    suspects = suspects[np.argsort(-worth[suspects], kind="stable")]
    most = 1 if n_runs < _FEW_PROOFS else 3
    tries = np.clip(worth[suspects] // (2 * _SUSPECT), 1, most).astype(np.intp)
    counts = (1 + tried[suspects]) * tries
    affordable = np.cumsum(counts) <= n_runs
    return suspects[affordable].tolist(), counts[affordable]


def measuring_round(known: Knowledge, n_runs: int) -> Probe:
    """Moves of the factors with the least certain shares of the residual, and of all others."""
    space, found = known.space, np.array(known.found, dtype=np.intp)
    need, open_share = np.zeros(space.n_factors), 0.0
    for each in known.outlooks:
        # The error of a share grows as its root, and the counts as the error's square.
        active = each.active
        need[active] = np.maximum(
            need[active], each.level**2 * (np.minimum(each.shares, 0.5) + 0.03)
        )
        open_share = max(open_share, each.level * each.rest_high)
    held = found[np.argsort(-need[found], kind="stable")]
    n_varied = int(np.count_nonzero(~space.fixed))
    n_noise = int(_NOISE_SHARE * n_runs) * any(each.noise > 0 for each in known.outlooks)
    n_rest = int(_REST_SHARE * n_runs) * (len(held) < n_varied)
    suspects, proofs = _suspects(known, min(int(_MOST_PROOFS * n_runs), 20 + n_runs // 4))
    spare = n_runs - n_noise - n_rest - int(proofs.sum())
    n_nudges = _nudges(known, spare)
    spare -= n_nudges
    n_alone = min(len(held), max(int((1 - _PARTS_SHARE) * spare) // _MOVES_PER_FACTOR, 3))
    crowded = n_alone < len(held) or open_share > 0.15 * max(each.level for each in known.outlooks)
    in_parts = (
        spare if n_alone == 0 else int(_PARTS_SHARE * spare) * (crowded and n_alone < n_varied)
    )
    n_parts = int(np.clip(in_parts // _MOVES_PER_PART, in_parts > 0, _MOST_PARTS))
    # Where neighbours cannot show a factor's own part in the residual, a move of all others does.
    too_fine = any(each.unresolved > _TOO_FINE for each in known.outlooks)
    hidden = (np.bincount(space.factor_of)[held] > 1) | too_fine
    weights = np.where(np.arange(len(held)) < n_alone, need[held] ** 0.7, 0)
    moves, keeps = np.split(_shared(spare - in_parts, np.append(weights, weights * hidden)), 2)
    counts = np.concatenate(
        [[n_noise, n_rest], _shared(in_parts, np.ones(n_parts)), moves, proofs, keeps]
    )
    counts = np.concatenate([counts, np.zeros_like(proofs), [n_nudges]])
    factors = (*held.tolist(), *suspects)
    return replace(
        _probe(known, 0, counts, dict(enumerate(suspects, 2 + n_parts + len(held)))),
        factors=factors,
        n_held=len(held),
        n_alone=n_alone,
        n_parts=n_parts,
    )


def _nudges(known: Knowledge, spare: int) -> int:
    """So many of the ``spare`` moves that their limit shrinks in step with the neighbours' own."""
    if not (np.bincount(known.space.factor_of)[list(known.found)] == 1).any():
        return 0
    wanted = int(_NUDGES * known.runs.n_points**0.5)
    return min(wanted, max(spare // 3, _FEW_NUDGES), spare)


def _shared(count: int, weights: Floats) -> Ints:
    ends = np.round(count * np.cumsum(weights) / (weights.sum() + 1e-300))
    return np.asarray(np.diff(ends, prepend=0).astype(np.intp))


def _probe(known: Knowledge, n_stars: int, counts: Ints, suspects: Mapping[int, int]) -> Probe:
    """With so many moves of each variant. Some variants move ``suspects``."""
    variants = np.repeat(np.arange(len(counts)), counts)
    number, stars = len(known.rounds), known.runs.plain_stars
    probe = Probe(number=number, first_star=len(known.runs.star_run), n_stars=n_stars)
    if len(variants) == 0:
        return probe
    # Each variant's starts are spread evenly over the odds, from an offset of its own.
    place = np.arange(len(variants)) - (np.cumsum(counts) - counts)[variants]
    offsets = Stream(known.seed).child("starts", number).uniforms(np.arange(len(variants)))
    u, usual = (place + offsets) / counts[variants], start_odds(known)
    picked, chances = np.empty(len(u), dtype=np.intp), np.empty(len(u))
    for variant in np.flatnonzero(counts).tolist():
        odds = _telling_odds(known, suspects[variant], usual) if variant in suspects else usual
        mine, ends = variants == variant, np.cumsum(odds)
        picked[mine] = np.searchsorted(ends[:-1], u[mine] * ends[-1], "right")
        chances[mine] = odds[picked[mine]]
    return replace(
        probe,
        anchors=tuple(stars[picked].tolist()),
        odds=tuple(np.ceil(1000 * chances).astype(int).tolist()),
        variants=tuple(variants.tolist()),
    )


def _telling_odds(known: Knowledge, factor: int, usual: Floats) -> Floats:
    """Favour the base runs that make a factor suspect: its value and the residual are both far out.

    An output with plateaus most likely depends on the factor there, so that a move proves it.
    It least likely does on a plateau, which shows as an output that many runs share.
    """
    outlook = max(known.outlooks, key=lambda each: each.sizes[each.used == factor].sum())
    runs, columns = (
        known.runs.star_run[known.runs.plain_stars],
        known.space.columns_of(np.array([factor])),
    )
    x = mid_ranks(known.runs.values(columns[:1], runs).T)[0] - 0.5
    y, r = (np.nan_to_num(values[runs]) for values in (outlook.y, outlook.residual))
    squares = np.maximum(x * r * np.sign(x @ y), 0) ** 2
    _, value, n_tied = np.unique(y, return_inverse=True, return_counts=True)
    squares /= n_tied[value]
    if len(columns) > 1 or not squares.any():
        return usual
    return np.asarray((usual > 0) * (_FAIR_ODDS + (1 - _FAIR_ODDS) * squares / squares.mean()))


def start_odds(known: Knowledge) -> Floats:
    """For each plain star, about its squared residual over the mean; 0 where the run failed."""
    runs = known.runs.star_run[known.runs.plain_stars]
    squares = np.zeros(known.runs.starts[-1])
    ran = np.zeros(len(squares), dtype=bool)
    for each in known.outlooks:
        squares += each.level * np.nan_to_num(each.residual) ** 2
        ran |= np.isfinite(each.residual)
    if not ran[runs].any():
        return np.ones(len(runs))
    mean = squares[runs][ran[runs]].mean() + 1e-300
    return np.asarray(ran[runs] * (_FAIR_ODDS + (1 - _FAIR_ODDS) * squares[runs] / mean))
