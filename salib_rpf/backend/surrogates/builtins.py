"""The surrogates that every analysis tries."""

from .heads import fit_maximum, fit_ridges
from .kriging import fit_kriging
from .polynomial import fit_polynomial
from .protocol import SurrogateKind

POLYNOMIAL = SurrogateKind("polynomial", fit_polynomial)
BUILT_IN_SURROGATES = (
    POLYNOMIAL,
    SurrogateKind("ridges", fit_ridges),
    SurrogateKind("maximum", fit_maximum),
    SurrogateKind("kriging", fit_kriging),
)
