"""Before the first run, see whether each token's format can tell its input's values apart."""

import warnings
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..backend.core.estimate import RPFWarning
from ..inputs.problem import Problem
from .templates import Field, Template

# Each token is tried at these quantiles. Three that are written alike span a tenth of the law.
_TRIED = np.linspace(0.001, 0.999, 21)
_TOO_MANY_ALIKE = 3
_TOKENS_SHOWN = 3


def try_fields(templates: Sequence[Template], problem: Problem) -> None:
    """Refuse a format that cannot hold an input's values, or makes them all the same.

    Warn of one that does so to many: the indices would be those of another law.
    """
    fields = {
        (field.column, field.token): (template, field)
        for template in templates
        for field in template.fields
        if field.write is not repr
    }
    if not fields:
        return
    quantiles = np.repeat(_TRIED[:, None], len(problem.names), axis=1)
    tried, doubts = problem.space.transform(quantiles, None).T, []
    for (column, _), (template, field) in fields.items():
        levels = problem.levels.get(column)
        values = list(levels.values) if levels else tried[column].tolist()
        if doubt := _doubt(template, field, values, problem.names[column], bool(levels)):
            doubts.append(doubt)
    if doubts:
        more = len(doubts) - _TOKENS_SHOWN
        warnings.warn(
            " ".join(doubts[:_TOKENS_SHOWN])
            + f" So it is with {more:,} more tokens." * (more > 0)
            + " The indices are then those of the rounded inputs. Allow more digits.",
            RPFWarning,
            stacklevel=3,
        )


def _doubt(template: Template, field: Field, values: list[float], name: str, listed: bool) -> str:
    alike = defaultdict(list)
    for value in dict.fromkeys(values):
        text = template.written(field, value).strip()
        is_zero = not listed and not text.strip("+-0.")
        alike[text.lstrip("+-") if is_zero else text].append(value)
    text, group = max(alike.items(), key=lambda item: len(item[1]))
    where, span = (
        f"{template.source}, token {field.token}:",
        f"{min(group):.6g} to {max(group):.6g}",
    )
    if len(group) > 1 and (len(alike) == 1 or listed):
        raise ValueError(
            f"{where} all values from {span} would be written as {text}. Allow more digits."
        )
    others = [len(each) for each in alike.values() if each is not group]
    # Rounding to whole numbers is meant, unless one of them takes far more than its share.
    is_meant = not any("." in each.rstrip(".") for each in alike)
    if len(group) < _TOO_MANY_ALIKE or (is_meant and len(group) <= 2 * max(others) + 1):
        return ""
    share = sum(value in group for value in values) / len(values)
    return f"{where} about {share:.0%} of {name}'s values, from {span}, are written as {text}."
