"""When a result is doubtful, and what to tell the user. Each check gives no caveat, or one."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

import numpy as np

from .arrays import Floats
from .estimate import SOME_NOISE, Caveat, Estimate, Noise

Caveats = tuple[Caveat, ...]

_SPARE_SIGNS = 10  # beyond log2(p): two columns are then equal with a chance of about 1 in 1000
_LARGE_REST = 0.2  # of the variance
_SOME_REST = 0.1
_POOR_FIT = 0.2
_MANY_INPUTS = 50
_FEW_SEEDS = 20
_TANGLED = 0.04  # the indices' intervals then grow by about as much
_INTERACTIONS = 0.05
_IMPOSSIBLE_SUM = 1.25
_FEW_PAIRS = 8
_AS_MARGIN = (
    " If Y says whether a rare event happened, give the margin to that event instead, with "
    "event=('<', 0)."
)
_FEW_EVENTS = 20  # effective samples of the variance, below which its interval is a guess


def _if(condition: object, code: str, message: str) -> Caveats:
    return (Caveat(code, message),) if condition else ()


def _up(limit: float) -> str:
    """Two digits of an upper limit, rounded outwards."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal(f'{limit:.6g}')):g}"


def saltelli_is_cheaper(n_factors: int, runs_per_pair: int) -> Caveats:
    return _if(
        n_factors + 2 < runs_per_pair,
        "saltelli-cheaper",
        f"With {n_factors} inputs or groups Saltelli's design is cheaper: {n_factors + 2} runs for "
        f"each base pair, against {runs_per_pair} here. That costs only runs, and salib_rpf.run "
        "usually needs fewer than either.",
    )


def too_few_signs(n_factors: int, n_signs: int) -> Caveats:
    needed = math.ceil(math.log2(n_factors)) + _SPARE_SIGNS
    return _if(
        n_signs < needed and n_factors > 1,
        "too-few-subsets",
        f"Too few subsets: {n_signs} in all cannot tell {n_factors:,} inputs apart, which takes "
        f"about {needed}. Raise n_subsets.",
    )


def twins(found: bool) -> Caveats:
    return _if(
        found,
        "too-few-subsets",
        "Too few subsets: an input that was left out cannot be told from the selected ones, so up "
        "to 100% of their indices may be its own. Raise n_subsets.",
    )


def never_split(count: int, missed: float) -> Caveats:
    return _if(
        count,
        "too-few-subsets",
        f"Too few subsets: {count} inputs are in all of them or in none, so each could have an "
        f"index up to {_up(missed)} unseen. Raise n_subsets, or bring mu nearer to 0.5.",
    )


def no_room(n_selected: int, room: int, rest: float) -> Caveats:
    """The tests lose their power well before the subsets are full."""
    return _if(
        n_selected >= 0.7 * room and rest > _SOME_REST,
        "too-few-subsets",
        f"Too few subsets: they can fit at most {room} inputs, {n_selected} are selected, and "
        f"{rest:.0%} of the variance is left. The model is less sparse than assumed: raise "
        "sparsity or n_subsets, or use salib_rpf.run.",
    )


def too_few_pairs(n_pairs: int) -> Caveats:
    return _if(
        n_pairs < _FEW_PAIRS,
        "too-few-pairs",
        f"{n_pairs} base pairs can show which inputs matter, but their indices and intervals are "
        "rough. Raise N to 64 or more.",
    )


def impossible(estimate: Estimate) -> Caveats:
    return _if(
        np.maximum(estimate.first - estimate.first_conf, 0).sum() > _IMPOSSIBLE_SUM,
        "impossible",
        f"The first-order indices add up to {estimate.first.sum():.3g}, which no model of "
        "independent inputs can give. The rows of Y are probably not in the order of X: check "
        "that, and do not use these indices.",
    )


def nothing_found(estimate: Estimate) -> Caveats:
    return _if(
        len(estimate.active) == 0,
        "nothing-found",
        f"No input stands out; any could have an index up to {_up(estimate.missed)}. Check that "
        "the rows of Y are in the order of X. Otherwise the model is noisy or not sparse, or "
        "the runs are too few: spend more.",
    )


def unexplained(estimate: Estimate, tangled: float | None) -> Caveats:
    """``tangled`` is the share that is neither additive nor described, where that is known."""
    if tangled is not None and tangled > _TANGLED:
        return _if(
            True,
            "unexplained",
            f"About {min(tangled, 1):.0%} of the variance fits no input and no low-order "
            f"interaction (rest is {estimate.rest:.2f}), so S1 and ST are unreliable. Likely "
            "causes: rows of Y not in the order of X, a stochastic model (noise), too few pairs, "
            "or many interactions in a model that is not sparse. Check the row order, fix the "
            "model's own seed, or use salib_rpf.run, which is right for interactions of any order.",
        )
    causes = "the model is not sparse, or the subsets are too few"
    if tangled is None:
        causes += ", or it is noisy, or the rows of Y are out of order"
    # What noise hides may be more noise.
    noisy = estimate.noise is not None and estimate.noise.removed
    return _if(
        (estimate.rest_interval[0] if noisy else estimate.rest) > _LARGE_REST,
        "not-sparse",
        f"The {len(estimate.active)} inputs selected leave {estimate.rest:.0%} of the variance to "
        f"the rest: {causes}. Do not fix the other inputs. Group the inputs, raise sparsity and "
        "N, or give salib_rpf.run more runs.",
    )


def crowded(estimate: Estimate) -> Caveats:
    """The indices may well be right, but they do not single out a few inputs."""
    assert estimate.total is not None
    shares = np.cumsum(estimate.total[estimate.active])
    needed = int(np.count_nonzero(shares < 1 - _LARGE_REST))
    return _if(
        needed > max(_MANY_INPUTS, len(estimate.total) / 4),
        "not-sparse",
        f"The model is not sparse: it takes more than {needed} inputs to make up "
        f"{1 - _LARGE_REST:.0%} of the variance. The intervals hold, but few inputs can be fixed.",
    )


def poor_fit(estimate: Estimate) -> Caveats:
    """No pick-freeze run has shared out what the surrogate leaves."""
    share, limit = estimate.unexplained or 0.0, estimate.missed
    doubt = f"an input that was not selected could have a total index up to {_up(limit)}"
    if limit == 0:  # none was left out
        limit = estimate.widest
        doubt = f"an index could be off by up to {_up(limit)}"
    how = " with salib_rpf.run, which can start from these" * (estimate.method != "study")
    return _if(
        share > _POOR_FIT and limit > _POOR_FIT,
        "poor-fit",
        f"The surrogate leaves {share:.0%} of the variance unexplained, and these runs cannot show "
        f"whose that is: {doubt}. Spend more runs{how}.",
    )


def noisy(noise: Noise | None, *, seeded: bool, n_averaged: int = 1) -> Caveats:
    """Noise is no surprise in a model that takes a seed."""
    if noise is None or not noise.measured or noise.share < SOME_NOISE or seeded:
        return ()
    averaged = f"X holds each row {n_averaged} times, and the repeats were averaged. "
    return _if(
        True,
        "stochastic",
        f"{averaged * (n_averaged > 1)}Equal inputs gave unequal outputs: noise makes up about "
        f"{noise.share:.1%} of a single run's variance. If the model is not stochastic, its "
        "outputs are not in the order of their rows. If it is, declare its seed as an input.",
    )


def few_hits(n_effective: float, high: float, *, opposite: bool) -> Caveats:
    """``high`` limits the probability of the event, or of its ``opposite`` if that is rarer."""
    if n_effective == 0:
        limit = f"at least {1 - high:.6g}" if opposite else f"at most {high:.2g}"
        return _if(
            True,
            "no-hits",
            f"{'Every' if opposite else 'No'} run met the event, so the runs show only that its "
            f"probability is {limit}, and nothing of its indices. Check the threshold, or spend "
            "more runs in a study.",
        )
    return _if(
        n_effective < _FEW_EVENTS,
        "few-hits",
        f"The runs are too few for this event: its probability and indices rest on about "
        f"{n_effective:.0f} of them. Spend more in a study, which aims its runs at the event.",
    )


def open_crashes(count: int, ends: tuple[float, float], *, opposite: bool) -> Caveats:
    none, every = (1 - ends[1], 1 - ends[0]) if opposite else ends
    return _if(
        count,
        "open-crashes",
        f"{count} runs near the threshold gave no output. The probability is {none:.3g} if none of "
        f"them meets the event, and {every:.3g} if all do. Its limits allow for both; the estimate "
        "asks the surrogate. Mend the model there to close that gap.",
    )


def unforeseen(count: int) -> Caveats:
    return _if(
        count,
        "unforeseen-hits",
        f"The surrogate takes for safe {count} of the runs that met the event, so there is a way "
        "to it at which no run was aimed. The estimates leave that out, and the limits allow for "
        "it. Spend more runs, or give a margin that nears the threshold gradually.",
    )


def by_blocks(split: bool) -> Caveats:
    return _if(
        split,
        "event-by-blocks",
        "For an event, inputs that depend on each other are ranked as one. Each shows its block's "
        "indices, with a lower limit of 0.",
    )


def few_seeds(n_seeds: int, n_runs: int) -> Caveats:
    return _if(
        0 < n_seeds < min(_FEW_SEEDS, n_runs / 2),
        "few-seeds",
        f"The {n_runs:,} runs have only {n_seeds} seed{'s' * (n_seeds > 1)}, so the indices may "
        "hold for those alone. Give each run its own.",
    )


def not_first_order(interaction: float) -> Caveats:
    return _if(
        interaction > _INTERACTIONS,
        "interactions",
        f"Interactions make up about {min(interaction, 1):.0%} of the variance, and the Lasso "
        "assumes none: its S1 is unreliable, and lies between the true S1 and ST. Use "
        "design='rademacher' with method='joint'.",
    )


def misfits(pair_unexplained: Floats, runs_per_pair: int) -> Caveats:
    """A few pairs fit nothing, while the others fit well."""
    usual = np.nanmedian(pair_unexplained)
    bad = np.flatnonzero(np.nan_to_num(pair_unexplained) > max(300 * usual, 0.02))
    rows = f"{bad[0] * runs_per_pair} to {(bad[0] + 1) * runs_per_pair - 1}" if len(bad) else ""
    return _if(
        len(bad),
        "misfit",
        f"{len(bad)} of {len(pair_unexplained)} base pairs fit far worse than the others, first in "
        f"rows {rows}. Check that Y is in the order of X there, and holds no error codes; "
        "otherwise the model has rare events, which need a larger N.",
    )


def constant(value: float, n_other: int, n_runs: int) -> Caveat:
    but = f" but for {n_other} of {n_runs} runs" if n_other else ""
    return Caveat(
        "constant",
        f"Y is constant at {value:.10g}{but}, so its variance cannot be shared among the inputs. "
        "Check that the model reads its inputs, and that Y is the right column."
        + _AS_MARGIN
        * (value in (0, 1)),
    )


def rounding(value: float, spread: float) -> Caveat:
    return Caveat(
        "constant",
        f"Y is constant at {value:.10g} and varies by rounding only, over {spread:.2g}, so there "
        "is no variance to share among the inputs. Check that the model reads its inputs, and that "
        "their effects do not cancel.",
    )


def heavy_tails(squares: Floats) -> Caveats:
    """``squares`` holds each independent sample's part in the variance."""
    effective = squares.sum() ** 2 / max((squares**2).sum(), 1e-300)
    return _if(
        effective < min(_FEW_EVENTS + len(squares) / 100, len(squares) / 4),
        "heavy-tails",
        f"The output is heavy-tailed or a rare event: its variance rests on about {effective:.0f} "
        f"of {len(squares):,} samples, so the intervals may be too narrow. Analyse its logarithm "
        "or another smoother measure, or spend more runs. For a failure, give its margin and "
        "event=.",
    )


def dependent_inputs(pairs: Sequence[str]) -> Caveats:
    return _if(
        pairs,
        "dependent-inputs",
        f"These columns of X depend on each other: {_some(pairs, '; ')}. The indices take that "
        "dependence from the sample. If the inputs are meant to be independent, draw a new one.",
    )


def patterned(pairs: Sequence[str]) -> Caveats:
    return _if(
        pairs,
        "patterned-sample",
        f"These columns of X go together as those of a short Sobol' sequence do: "
        f"{_some(pairs, '; ')}. They are taken as independent, so the indices and their intervals "
        "may not hold. Use more points, or random ones.",
    )


def unfit_law(names: Sequence[str]) -> Caveats:
    return _if(
        names,
        "unfit-law",
        f"A normal copula does not fit the rows of {_some(names)}. Their S1 is measured on the "
        "rows, but their ST has only an upper limit, and their Shapley effects are a guess within "
        "wide limits. Give inputs that belong together one entry in 'groups', or state their law.",
    )


def law_limited(n_runs: int) -> Caveats:
    return _if(
        True,
        "law-limited",
        f"The study ended after {n_runs:,} runs, since more would not narrow its intervals. Their "
        "width comes from an ensemble's rows, or from integrating over dependent inputs.",
    )


def other_laws(names: Sequence[str]) -> Caveats:
    return _if(
        names,
        "other-laws",
        f"The values of {_some(names)} in X do not follow the stated distributions. Check the "
        "bounds, and the order of the columns.",
    )


def changed_model(first: int | None, n_initial: int) -> Caveats:
    """``first`` counts the initial runs too."""
    since = f"from run {(first or 0) - n_initial:,} on"
    return _if(
        first is not None,
        "changed-model",
        f"The later runs contradict the earlier: a surrogate that fitted those closely misses many "
        f"{since}. Has the model changed? These indices blend both versions; start a new study.",
    )


def unmet_levels(names: Sequence[str]) -> Caveats:
    return _if(
        names,
        "unmet-level",
        f"No run has met a rare level of {_some(names)}, so its effect is unknown, and could "
        "outweigh all that was found. Spend more runs, or study that level with a larger chance.",
    )


def _some(names: Sequence[str], separator: str = ", ") -> str:
    return separator.join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def failures(n_failed: int, n_runs: int, causes: Sequence[str]) -> Caveats:
    return _if(
        n_failed,
        "failed-runs",
        f"{n_failed} of {n_runs} runs failed and were dropped; the indices rest on the others.",
    ) + _if(
        causes,
        "failures-depend-on-inputs",
        f"Whether a run fails depends on {_some(causes)}. Dropping those {n_failed} "
        "runs biases the indices: mend the model there, or narrow the bounds.",
    )
