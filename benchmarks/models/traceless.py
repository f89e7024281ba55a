"""Models with parts that no surrogate fits, and that leave no trace in any input's mean.

They test the intervals alone. ``seed`` draws the model, and the positions of its active inputs.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from salib_rpf.models import ReferenceModel

from .hard_models import Floats, hidden, yes_no

P = 100
# Functions of a phase in [0, 1), each with mean 0 and variance 1.
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "sine": lambda phase: np.sqrt(2) * np.sin(2 * np.pi * phase),
    "square": lambda phase: np.where(phase < 0.5, 1.0, -1.0),
    "saw": lambda phase: np.sqrt(12) * (phase - 0.5),
    "comb": lambda phase: ((phase < 0.1) - 0.1) / 0.3,
}


def fine_curve(p: int = P, seed: int = 0) -> ReferenceModel:
    """A slope, a wave, and a product of two to six signs, with random shares of the variance.

    The wave has from 10 to 100,000 periods. It rides on the slope's input, or has one of its own,
    or is multiplied by a sign so that it has no main effect.
    """
    rng = np.random.default_rng([seed, 4])
    slope, wave, product = rng.dirichlet([4, 4, 4])
    shape, periods = list(SHAPES.values())[rng.integers(len(SHAPES))], int(10 ** rng.uniform(1, 5))
    own, signed = rng.random() < 0.6, rng.random() < 0.2
    first, total = np.zeros((2, 3 + rng.integers(2, 7)))
    first[0], total[0], total[2], total[3:] = slope, slope, wave * signed, product
    first[int(own)] += wave * (not signed)
    total[int(own)] += wave
    # On the slope's input the two overlap, by a share of the order of 1 / periods.
    phases = (np.arange(10_000) + 0.5) / 10_000
    overlap = np.sqrt(12) * np.mean(phases * shape(phases)) / periods * (not own and not signed)

    def function(x: Floats) -> Floats:
        line, signs = np.sqrt(12) * (x[:, 0] - 0.5), np.sign(x[:, 2:] - 0.5)
        curve = shape(periods * x[:, int(own)] % 1) * (signs[:, 0] if signed else 1)
        parts = line, (curve - overlap * line) / np.sqrt(1 - overlap**2), signs[:, 1:].prod(axis=1)
        return np.sqrt([slope, wave, product]) @ parts

    return hidden("fine curve", function, (first, total), p, seed)


def secret(p: int = P, seed: int = 0) -> ReferenceModel:
    """A slope, at times a jump in six inputs, and a part that two to four others make together.

    That part is a product of signs or of slopes, a wave in the inputs' sum, or a random table.
    """
    rng = np.random.default_rng([seed, 6])
    kind, count = rng.integers(4), rng.integers(2, 5)
    slope, jump, part = rng.dirichlet([4, 4, 4])
    slope, jump = (slope, jump) if rng.random() < 0.5 else (slope + jump, 0.0)
    table = rng.normal(size=(8, 8))
    table -= table.mean(axis=0) + table.mean(axis=1)[:, None] - table.mean()
    count, event = 2 if kind == 3 else count, yes_no(6)
    shapes: list[Callable[[Floats], Floats]] = [
        lambda u: np.sign(u - 0.5).prod(axis=1),
        lambda u: (np.sqrt(12) * (u - 0.5)).prod(axis=1),
        lambda u: np.sqrt(2) * np.sin(4 * np.pi * u.sum(axis=1)),
        lambda u: table[tuple((8 * u.T).astype(int))] / table.std(),
    ]

    def function(x: Floats) -> Floats:
        line, happens = np.sqrt(12) * (x[:, 0] - 0.5), event.evaluate(special.ndtri(x[:, 1:7]))
        return np.sqrt([slope, jump, part]) @ [line, happens / 0.4, shapes[kind](x[:, 7:])]

    first = np.concatenate([[slope], jump * event.S1, np.zeros(count)])
    total = np.concatenate([[slope], jump * event.ST, np.full(count, part)])
    return hidden("secret", function, (first, total), p, seed)
