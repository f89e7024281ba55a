"""Turn uniforms into input values, with one call for all the inputs of a distribution family."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..backend.core.arrays import Bools, Floats, Ints
from .families import FAMILIES, SEED, unknown_distribution
from .levels import Levels

# A distribution whose quantiles agree this far into both tails is a constant.
_CERTAIN = 1e-12
_CACHED_VALUES = 2**16  # scaled and shifted at a time, so that the second pass finds them cached


class InputError(ValueError):
    """A refusal of one input, which the caller can name from its ``column``."""

    def __init__(self, cause: str, column: int = 0) -> None:
        super().__init__(cause)
        self.column = column


@dataclass(frozen=True, eq=False)
class QuantileGroup:
    """Columns that share a quantile function; ``parameters`` is ``(parameters, columns)``."""

    columns: Ints
    quantile: Callable[..., Floats]
    parameters: Floats
    dependent: bool = False


@dataclass(frozen=True, eq=False)
class Marginals:
    """The ``transform`` of an `InputSpace`.

    Uniform and fixed columns are ``lower + width * u``. That map is applied to the whole array,
    and is the identity on the other columns, because it is cheaper than picking columns out.
    Column ``i`` of those others is entry ``slot[i]`` of ``batches[batch_of[i]]``.
    """

    lower: Floats | None
    width: Floats | None
    batches: tuple[QuantileGroup, ...]
    batch_of: Ints
    slot: Ints

    def __call__(self, u: Floats, columns: Ints | None) -> Floats:
        chosen = slice(None) if columns is None else columns
        steps = [
            (operation, values[chosen] if values.ndim else values)
            for operation, values in ((np.multiply, self.width), (np.add, self.lower))
            if values is not None
        ]
        height = max(_CACHED_VALUES // max(u.shape[1], 1), 1)
        for top in range(0, len(u) if steps else 0, height):
            for left in range(0, u.shape[1], _CACHED_VALUES):
                part = slice(left, left + _CACHED_VALUES)
                tile = u[top : top + height, part]
                for operation, values in steps:
                    operation(tile, values[part] if values.ndim else values, out=tile)
        if not self.batches:
            return u
        slot = self.slot[chosen]
        for number, at in _positions(self.batch_of[chosen]):
            batch = self.batches[number]
            if batch.dependent:
                at = at[np.argsort(slot[at])]
            elif len(at) == u.shape[1]:
                u[...] = batch.quantile(u, *batch.parameters[:, slot])
                break
            u[:, at] = batch.quantile(u.take(at, axis=1), *batch.parameters[:, slot[at]])
        return u


def _positions(labels: Ints) -> Iterator[tuple[int, Ints]]:
    """Each label from 0 up that occurs, with the places where it does."""
    order = np.flatnonzero(labels >= 0)
    order = order[np.argsort(labels[order], kind="stable")]
    if len(order):
        for at in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
            yield int(labels[at[0]]), at


def make_marginals(laws: Sequence[Any], law_of: Ints, bounds: Floats) -> tuple[Marginals, Bools]:
    """Check every column's distribution; return the transform, and which columns are constant.

    Column ``i`` follows ``laws[law_of[i]]``, a family's name, levels or an object. ``bounds[i]``
    holds a family's parameters, padded with NaN.
    """
    n_columns = len(law_of)
    lower, width = np.zeros(n_columns), np.ones(n_columns)
    batches, objects = [], []
    for number, columns in _positions(law_of):
        law = laws[number]
        if isinstance(law, Levels):
            if len(law.values) == 1:
                lower[columns], width[columns] = law.values[0], 0
            else:
                batches.append(QuantileGroup(columns, law.quantile, np.empty((0, len(columns)))))
            continue
        if not isinstance(law, str):
            objects.append((law, columns))
            continue
        parameters = _checked_parameters(law, bounds, columns)
        family = FAMILIES[law]
        if law == SEED:  # see `Seeds`
            parameters[1] = parameters[0]
        affine = (law == "unif") | (family.bounded & (parameters[0] == parameters[1]))
        lower[columns[affine]] = parameters[0, affine]
        width[columns[affine]] = parameters[1, affine] - parameters[0, affine]
        if not affine.all():
            batches.append(QuantileGroup(columns[~affine], family.quantile, parameters[:, ~affine]))
    constant = width == 0
    for batch in _object_batches(objects) if objects else ():
        constant[batch.columns] = _constant_columns(batch)
        batches.append(batch)
    batch_of, slot = np.full((2, n_columns if batches else 0), -1, dtype=np.intp)
    for number, batch in enumerate(batches):
        batch_of[batch.columns], slot[batch.columns] = number, np.arange(len(batch.columns))
    return Marginals(
        _compact(lower, 0), _compact(width, 1), tuple(batches), batch_of, slot
    ), constant


def _compact(values: Floats, neutral: float) -> Floats | None:
    """One number if all are equal, as reading a vector for each row is slow; None if neutral."""
    if (values != values[0]).any():
        return values
    return None if values[0] == neutral else np.array(values[0])


def _checked_parameters(name: str, bounds: Floats, columns: Ints) -> Floats:
    if name not in FAMILIES:
        raise InputError(unknown_distribution(name), columns[0])
    family, given = FAMILIES[name], bounds[columns].T
    present = ~np.isnan(given)
    sound = np.isin(present.sum(axis=0), family.sizes) & (present[:-1] >= present[1:]).all(axis=0)
    parameters = family.complete(given[: max(family.sizes)])
    with np.errstate(all="ignore"):
        sound &= family.valid(*parameters)
    if not sound.all():
        first, *others = np.flatnonzero(~sound)
        values = given[:, first].tolist()
        while len(values) > min(2, *family.sizes) and np.isnan(values[-1]):
            values.pop()
        more = f" ({len(others)} more inputs have this fault)" if others else ""
        cause = f"bad bounds {values}: {name!r} takes {family.usage}{more}"
        raise InputError(cause, columns[first])
    return parameters


def _object_batches(objects: list[tuple[Any, Ints]]) -> Iterator[QuantileGroup]:
    from . import scipy_laws  # imports scipy.stats, which is slow and which named families avoid

    by_name: dict[str, list[tuple[Ints, Floats]]] = defaultdict(list)
    for law, columns in objects:
        no_parameters = np.empty((0, len(columns)))
        if scipy_laws.is_joint_normal(law):
            quantile = partial(scipy_laws.joint_normal_quantile, law.mean, _root(law, columns))
            yield QuantileGroup(columns, quantile, no_parameters, dependent=True)
        elif named := scipy_laws.scipy_parameters(law):
            by_name[named[0]].append((columns, np.tile(named[1], (len(columns), 1))))
        elif fault := scipy_laws.fault_of(law):
            raise InputError(fault, columns[0])
        else:
            yield QuantileGroup(columns, partial(scipy_laws.object_quantile, law), no_parameters)
    for name, members in by_name.items():
        columns, parameters = (np.concatenate(part) for part in zip(*members, strict=True))
        yield QuantileGroup(columns, partial(scipy_laws.scipy_quantile, name), parameters.T)


def _root(law: Any, columns: Ints) -> Floats:
    if len(law.mean) != len(columns):
        cause = (
            f"its multivariate_normal has {len(law.mean)} dimensions, so the same object must "
            f"stand in 'dists' for {len(law.mean)} inputs, not {len(columns)}"
        )
        raise InputError(cause, columns[0])
    try:
        return np.asarray(np.linalg.cholesky(law.cov), dtype=np.float64)
    except np.linalg.LinAlgError:
        raise InputError("its covariance matrix is singular", columns[0]) from None


def _constant_columns(batch: QuantileGroup) -> Bools:
    def ends(tail: float, at: Bools) -> Floats:
        u = np.repeat([[tail], [1 - tail]], at.sum(), axis=1)
        return batch.quantile(u, *batch.parameters[:, at])

    low, high = ends(0.25, np.ones(len(batch.columns), dtype=bool))
    if not (sound := np.isfinite(low) & np.isfinite(high)).all():
        cause = "its distribution's quantiles are not finite; check its parameters"
        raise InputError(cause, batch.columns[np.argmin(sound)])
    # Far tails can be slow to compute, so only likely constants are asked for them.
    constant: Bools = low == high
    if constant.any() and not batch.dependent:
        constant[constant.copy()] = np.equal(*ends(_CERTAIN, constant))
    return constant
