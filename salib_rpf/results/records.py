"""Estimates and a study's history as plain lists and dictionaries, and back."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats, Ints
from ..backend.core.couplings import Coupling
from ..backend.core.estimate import (
    KINDS,
    Axis,
    Caveat,
    Dependence,
    Effects,
    Estimate,
    Forecast,
    LassoPath,
    Noise,
    PairIndices,
    Snapshot,
)
from ..backend.core.events import Event, Histogram, Risk
from ..backend.core.ranges import Range
from ..backend.fit.model import pack_models, read_models

INDEX_FIELDS = {"S1": "first", "S1_conf": "first_conf", "ST": "total", "ST_conf": "total_conf"}


def strict(numbers: Any) -> Any:
    """A number or an array in JSON's own types, with ``None`` for what is not finite."""
    if isinstance(numbers, float):
        return numbers if math.isfinite(numbers) else None
    finite = numbers.dtype.kind in "biuf" and np.isfinite(numbers).all()
    return numbers.tolist() if finite else plain(numbers.tolist())


def plain(value: Any, convert: Callable[[Any], Any] = strict) -> Any:
    """The value as lists and dictionaries, with ``convert`` applied to each float and array."""
    if isinstance(value, float | np.ndarray | np.generic):
        return convert(value)
    if value is None or isinstance(value, str | int):
        return value
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name), convert) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item, convert) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, convert) for item in value]
    return str(value)


def to_record(
    estimates: Sequence[Estimate],
    history: Sequence[Snapshot],
    convert: Callable[[Any], Any] = strict,
) -> dict[str, Any]:
    """The outputs share the ``axes`` of their effects, and refer to them by column."""
    axes = {axis.column: axis for e in estimates if e.effects for axis in e.effects.axes}
    outputs = [_entry(estimate, convert) for estimate in estimates]
    shared = plain({"history": history, "axes": [*axes.values()]}, convert)
    if members := members_in(estimates):
        shared["members"] = plain({"columns": members.columns, "rows": members.rows}, convert)
    return {"outputs": outputs, **shared, "models": pack_models([e.model for e in estimates])}


def _entry(estimate: Estimate, convert: Callable[[Any], Any]) -> dict[str, Any]:
    own = replace(estimate, effects=None, model=None, members=None, mean=None)
    entry = plain(replace(own, **_in_brief(estimate)), convert)
    if (effects := estimate.effects) is not None:
        entry["effects"] = plain(replace(effects, axes=()), convert)
        entry["effects"]["axes"] = [axis.column for axis in effects.axes]
    entry["mean"] = estimate.mean and _entry(estimate.mean, convert)
    for key in ("model", "members", "dependence", "mean", "risk"):
        if entry[key] is None:
            del entry[key]
    keys = {attribute: key for key, attribute in INDEX_FIELDS.items()}
    return {keys.get(key, key): part for key, part in entry.items()}


def members_in(estimates: Sequence[Estimate]) -> Coupling | None:
    """`Estimate.members`, which all outputs share."""
    return next((each.members for each in estimates if each.members), None)


def _in_brief(estimate: Estimate) -> dict[str, Any]:
    """Limits are listed only where they are not a half-width to either side, as few are.

    A forecast leaves out what it does not know, since JSON has one word for NaN and infinity.
    """
    parts: dict[str, Any] = {}
    for kind in (kind for kind in KINDS if getattr(estimate, f"{kind}_limits") is not None):
        own = estimate.range(kind)
        even = Range.around(own.value, getattr(estimate, f"{kind}_conf"))
        at = np.flatnonzero((own.low != even.low) | (own.high != even.high))
        parts[f"{kind}_limits"] = {"factors": at, "low": own.low[at], "high": own.high[at]}
    if estimate.forecast is not None:
        known = vars(estimate.forecast).items()
        parts["forecast"] = {key: float(runs) for key, runs in known if not math.isnan(runs)}
    return parts


def from_record(record: Mapping[str, Any], n_factors: int) -> tuple[list[Estimate], list[Snapshot]]:
    """Whatever older files lack is read with ``get``."""
    axes = {axis.column: axis for axis in (_axis(a, n_factors) for a in record.get("axes", ()))}
    estimates = [_estimate(entry, n_factors, axes) for entry in record["outputs"]]
    if (stored := record.get("members")) is not None:
        columns = np.array(stored["columns"], dtype=np.intp).ravel()
        members = Coupling(columns, rows=_floats(stored["rows"], -1, len(columns)))
        estimates = [replace(each, members=members) for each in estimates]
    if record.get("models") is not None:
        models = read_models(record["models"], len(estimates))
        estimates = [replace(e, model=model) for e, model in zip(estimates, models, strict=True)]
    return estimates, [_snapshot(entry, n_factors, len(estimates)) for entry in record["history"]]


def _estimate(entry: dict[str, Any], n_factors: int, axes: Mapping[int, Axis]) -> Estimate:
    has_total = entry["ST"] is not None
    pair_factors = _positions(entry["pairs"]["factors"], n_factors).reshape(-1, 2)
    low, high = _floats(entry["rest_interval"], 2).tolist()
    surrogate, unexplained = entry.get("surrogate"), entry.get("unexplained")
    budget, forecast = entry.get("budget"), entry.get("forecast")
    active = _positions(entry["active"], n_factors).ravel()

    def optional(key: str, size: int) -> Floats | None:
        return None if entry.get(key) is None else _floats(entry[key], size)

    estimate = Estimate(
        method=str(entry["method"]),
        first=_floats(entry["S1"], n_factors),
        first_conf=_floats(entry["S1_conf"], n_factors),
        total=_floats(entry["ST"], n_factors) if has_total else None,
        total_conf=_floats(entry["ST_conf"], n_factors) if has_total else None,
        active=active,
        rest=float(_floats(entry["rest"])),
        rest_interval=(low, high),
        interaction=float(_floats(entry["interaction"])),
        variance=float(_floats(entry["variance"])),
        conf_level=float(entry["conf_level"]),
        n_runs=int(entry["n_runs"]),
        n_failed=int(entry["n_failed"]),
        pairs=PairIndices(
            pair_factors,
            _floats(entry["pairs"]["index"], len(pair_factors)),
            _floats(entry["pairs"]["conf"], len(pair_factors)),
        ),
        path=None if entry["path"] is None else _path(entry["path"], n_factors),
        caveats=tuple(Caveat(str(c["code"]), str(c["message"])) for c in entry["caveats"]),
        design={str(key): int(size) for key, size in dict(entry["design"]).items()},
        surrogate=None if surrogate is None else str(surrogate),
        unexplained=None if unexplained is None else float(unexplained),
        shapley=optional("shapley", n_factors),
        shapley_conf=optional("shapley_conf", n_factors),
        variance_error=float(_floats(entry.get("variance_error", 0))),
        rest_limits=optional("rest_limits", len(active) + 1),
        effects=None if entry.get("effects") is None else _effects(entry["effects"], axes),
        budget=None if budget is None else {str(k): float(_floats(budget[k])) for k in budget},
        forecast=None if forecast is None else _forecast(dict(forecast)),
        dependence=entry.get("dependence") and _dependence(entry["dependence"], n_factors),
        noise=entry.get("noise") and _noise(entry["noise"], n_factors),
        mean=entry.get("mean") and _estimate(entry["mean"], n_factors, axes),
        risk=entry.get("risk") and _risk(entry["risk"], n_factors),
    )
    return _with_limits(estimate, entry)


def _with_limits(estimate: Estimate, entry: dict[str, Any]) -> Estimate:
    changes: dict[str, Any] = {}
    for kind in KINDS:
        if (listed := entry.get(f"{kind}_limits")) is not None:
            even = estimate.range(kind)
            at = _positions(listed["factors"], len(even.value)).ravel()
            limits = changes[f"{kind}_limits"] = np.array([even.low, even.high])
            limits[:, at] = _floats([listed["low"], listed["high"]], 2, len(at))
    return replace(estimate, **changes)


def _forecast(entry: dict[str, Any]) -> Forecast:
    runs = (entry.get(field.name, math.nan) for field in fields(Forecast))
    return Forecast(*(math.inf if each is None else float(each) for each in runs))


def _dependence(entry: dict[str, Any], n_factors: int) -> Dependence:
    order = _positions(entry["order"], n_factors).ravel()
    return Dependence(str(entry["law"]), order, _floats(entry["costs"], len(order) + 1))


def _noise(entry: dict[str, Any], n_factors: int) -> Noise:
    share, low, high = _floats([entry[key] for key in ("share", "low", "high")], 3).tolist()
    drivers = tuple(_positions(entry["drivers"], n_factors).ravel().tolist())
    return Noise(share, low, high, bool(entry["measured"]), drivers, bool(entry["removed"]))


def _risk(entry: dict[str, Any], n_factors: int) -> Risk:
    chance, low, high = _floats([entry[key] for key in ("probability", "low", "high")], 3).tolist()
    counts = _positions(entry["counts"], n_factors + 1).ravel()
    return Risk(
        event=Event.of((entry["event"]["operator"], entry["event"]["threshold"])),
        probability=chance,
        low=low,
        high=high,
        n_hits=int(entry["n_hits"]),
        order=_positions(entry["order"], n_factors).ravel(),
        counts=counts,
        changes=_floats(entry["changes"], len(counts)),
        histograms=tuple(
            Histogram(
                int(_positions(each["factor"], n_factors)),
                int(each["column"]),
                *(_floats(each[key], -1) for key in ("places", "own", "given")),
            )
            for each in entry["histograms"]
        ),
    )


def _axis(entry: dict[str, Any], n_factors: int) -> Axis:
    factor, column = int(_positions(entry["factor"], n_factors)), int(entry["column"])
    values, grid = (_floats(entry[key], -1) for key in ("values", "grid"))
    return Axis(factor, column, values, grid, bool(entry["discrete"]))


def _effects(entry: dict[str, Any], shared: Mapping[int, Axis]) -> Effects:
    axes = tuple(shared[column] for column in entry["axes"])
    means, confs = (
        tuple(_floats(row, len(axis.grid)) for row, axis in zip(entry[key], axes, strict=True))
        for key in ("means", "confs")
    )
    pair, surface = None, None
    if entry["pair"] is not None:
        one, other = _positions(entry["pair"], len(axes)).tolist()
        pair = one, other
        surface = _floats(entry["surface"], len(axes[one].coarse), len(axes[other].coarse))
    return Effects(
        axes, _floats(entry["y"], len(axes[0].values) if axes else -1), means, confs, pair, surface
    )


def _path(entry: dict[str, Any], n_factors: int) -> LassoPath:
    factors = _positions(entry["factors"], n_factors).ravel()
    penalties = _floats(entry["penalties"], -1)
    coefficients = _floats(entry["coefficients"], len(factors), len(penalties))
    penalty, threshold = _floats([entry["penalty"], entry["threshold"]], 2).tolist()
    return LassoPath(penalties, factors, coefficients, penalty, threshold)


def _snapshot(entry: dict[str, Any], n_factors: int, n_outputs: int) -> Snapshot:
    factors = _positions(entry["factors"], n_factors).ravel()
    first, total, total_conf = (
        _floats(entry[k], n_outputs, len(factors)) for k in ("first", "total", "total_conf")
    )
    limits = entry.get("total_limits")
    return Snapshot(
        n_runs=int(entry["n_runs"]),
        factors=factors,
        first=first,
        total=total,
        total_conf=total_conf,
        rest=_floats(entry["rest"], n_outputs),
        missed=_floats(entry["missed"], n_outputs),
        total_limits=None if limits is None else _floats(limits, n_outputs, 2, len(factors)),
        mean=entry.get("mean") and _snapshot(entry["mean"], n_factors, n_outputs),
    )


def _floats(values: Any, *shape: int) -> Floats:
    return np.array(values, dtype=float).reshape(shape)


def _positions(values: Any, n_factors: int) -> Ints:
    positions = np.array(values, dtype=np.intp)
    if ((positions < 0) | (positions >= n_factors)).any():
        raise ValueError("it refers to an input that it does not name")
    return positions
