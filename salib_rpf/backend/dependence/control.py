"""A control variate for sampled variances: the exponential of a sum of scores.

With ``t`` such a sum of variance 1, the closed variance of ``(exp(b t) - 1) / b`` on a set is

    exp(b**2) (exp(b**2 q) - 1) / b**2,    q = Var E[t | set].

That takes in sums, as ``b`` goes to 0, and products, whose tails no sample would do justice to.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..core.arrays import Floats
from ..core.copulas import scores_of
from ..surrogates.links import Exponential
from ..surrogates.protocol import mid_ranks
from .redraws import Redraws

_STRAIGHT, _MOST_BENT = 1e-4, 2.0
_CLOSE = 0.1  # a bend that leaves more of the variance may have tails that the surrogate lacks


@dataclass(frozen=True, eq=False)
class Control:
    """One for each member of a team. ``probes`` has the covariances of all scores with ``t``.

    A surrogate of a logarithm is capped far beyond the runs. Its control has the same ``ends``, but
    not in `closed`. So the tail counts as the fit describes it, and no one point decides it.
    """

    slopes: Floats
    bends: Floats
    sizes: Floats
    probes: Floats
    ends: Floats

    @classmethod
    def fitted(cls, redraws: Redraws, scores: Floats) -> "Control":
        z, linear = scores[: redraws.n_read], redraws.linear
        values = redraws.predictions(z[None])[:, 0]
        values -= (means := values.mean(axis=1))[:, None]
        slopes = np.zeros((len(values), len(z)))
        if linear.any():  # Ranks undo any bend, and so show the direction.
            ranked = scores_of(mid_ranks(values).astype(np.float64))
            slopes[:, linear] = np.linalg.lstsq(z[linear].T, ranked.T, rcond=None)[0].T
        variances = np.einsum("ar,ra->a", slopes, redraws.covariances(slopes)[: len(z)])
        slopes /= np.sqrt(variances + 1e-300)[:, None]
        bends, sizes = np.transpose([_bend(t, y) for t, y in zip(slopes @ z, values, strict=True)])
        ends = np.tile([[-np.inf], [np.inf]], len(values))
        control = cls(slopes, bends, sizes, redraws.covariances(slopes), ends)
        offsets = means - control.predictions(z[None]).mean(axis=(1, 2))
        for k, m in enumerate(redraws.team.members):
            if isinstance(m, Exponential) and bends[k] != _STRAIGHT:
                cap = m.origin + m.scale * np.exp(m.spread * m.limit)
                ends[int(m.scale > 0), k] = cap - offsets[k]
        return control

    def predictions(self, states: Floats) -> Floats:
        bends = self.bends[:, None, None]
        sums = np.moveaxis(self.slopes @ states, 1, 0)
        values = self.sizes[:, None, None] / bends * np.expm1(bends * sums)
        return np.asarray(np.clip(values, *self.ends[:, :, None, None]))

    def closed(self, probed: Floats) -> Floats:
        """By set and two members, from what each set makes of the ``probes``, without noise."""
        heights = self.sizes * np.exp(self.bends**2 / 2) / self.bends
        shared = np.outer(self.bends, self.bends) * (self.slopes @ probed)
        return np.asarray(np.outer(heights, heights) * np.expm1(shared))


def _bend(t: Floats, y: Floats) -> tuple[float, float]:
    def fit(bend: float) -> tuple[float, float]:
        curve = np.expm1(bend * t) / bend if bend else t.copy()
        curve -= curve.mean()
        size = curve @ y / (curve @ curve + 1e-300)
        return float(size), float(np.mean((y - size * curve) ** 2))

    best = optimize.minimize_scalar(lambda b: fit(b)[1], bounds=(-_MOST_BENT, _MOST_BENT))
    close = best.fun < _CLOSE * np.mean(y**2) and abs(best.x) > _STRAIGHT
    bend = float(best.x) if close else _STRAIGHT
    return bend, fit(bend)[0]
