"""The surrogates that every analysis tries."""

from .heads import fit_maximum, fit_ridges
from .kriging import fit_kriging
from .langevin import fit_mean_ridges
from .polynomial import fit_polynomial
from .protocol import SurrogateKind
from .shrinkage import fit_shrunken

POLYNOMIAL = SurrogateKind("polynomial", fit_polynomial)
SHRUNKEN = SurrogateKind("shrunken polynomial", fit_shrunken)
KRIGING = SurrogateKind("kriging", fit_kriging)
MEAN_RIDGES = SurrogateKind("mean ridges", fit_mean_ridges)
DENSE = SHRUNKEN, MEAN_RIDGES  # they start from the polynomial, and select no inputs
BUILT_IN_SURROGATES = (
    POLYNOMIAL,
    SHRUNKEN,
    SurrogateKind("ridges", fit_ridges),
    SurrogateKind("maximum", fit_maximum),
    KRIGING,
    MEAN_RIDGES,
)
