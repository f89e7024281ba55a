"""The surrogates that every analysis tries."""

from .heads import fit_maximum, fit_ridges
from .kriging import fit_kriging
from .polynomial import fit_polynomial
from .protocol import SurrogateKind
from .shrinkage import fit_shrunken

POLYNOMIAL = SurrogateKind("polynomial", fit_polynomial)
SHRUNKEN = SurrogateKind("shrunken polynomial", fit_shrunken)
KRIGING = SurrogateKind("kriging", fit_kriging)
BUILT_IN_SURROGATES = (
    POLYNOMIAL,
    SHRUNKEN,
    SurrogateKind("ridges", fit_ridges),
    SurrogateKind("maximum", fit_maximum),
    KRIGING,
)
