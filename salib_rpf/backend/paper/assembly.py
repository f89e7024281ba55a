"""An `Estimate` from first-order indices and their half-widths."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.estimate import RESOLUTION, Estimate
from ..designs.runs import Layout


def assemble(
    method: str,
    layout: Layout,
    members: Ints,
    *,
    index: Floats,
    conf: Floats,
    missed: float | Floats,
    rest: float,
    rest_limit: float,
    interaction: float,
    conf_level: float,
) -> Estimate:
    """Spread the ``members``' indices and half-widths over all factors, within their ranges.

    ``missed`` limits the index of each factor left out. An effect of one standard deviation could
    lie between two of a factor's independent values, so no such limit is given as less than that.
    """
    unseen = 1 / (2 * layout.n_pairs) if len(members) < layout.n_factors else 0.0
    rest, rest_limit = (float(x) for x in np.clip([rest, rest_limit], 0, 1))
    rest_limit, size = max(rest_limit, rest, unseen), np.clip(index, RESOLUTION, 1)
    first = np.zeros(layout.n_factors)
    first_conf = np.full(layout.n_factors, np.clip(missed, unseen, rest_limit))
    first[members], first_conf[members] = np.clip(index, 0, 1), np.clip(conf, RESOLUTION, 1)
    return Estimate(
        method=method,
        first=first,
        first_conf=first_conf,
        total=None,
        total_conf=None,
        active=members[np.argsort(-size, kind="stable")],
        rest=rest,
        rest_interval=(0.0, rest_limit),
        interaction=float(np.clip(interaction, 0, 1)),
        variance=1.0,
        conf_level=conf_level,
        n_runs=0,
    )
