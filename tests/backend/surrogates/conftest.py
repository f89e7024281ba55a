import numpy as np
import pytest

from salib_rpf.backend import Training
from salib_rpf.backend.surrogates.laws import law_of
from salib_rpf.backend.surrogates.protocol import scanned_functions
from salib_rpf.backend.surrogates.whitening import Kinship


@pytest.fixture
def fitted():
    """Fit a function of 30 inputs of one law; give the fit, and its error on fresh points."""

    def run(fit, function, n_runs, quantile=lambda u: u, seed=0):
        X, fresh = np.split(
            quantile(np.random.default_rng(seed).random((n_runs + 4000, 30))), [n_runs]
        )
        mean, deviation, law = function(X).mean(), function(X).std(), law_of(quantile)
        y, columns = (function(X) - mean) / deviation, np.arange(30)
        kinship, scanned = Kinship.none(n_runs), scanned_functions(X.T)
        m = fit(Training(X, y, columns, None, lambda c: law, kinship, 30, 0, scanned))
        errors = mean + deviation * m.predict(fresh[:, m.columns]) - function(fresh)
        return m, np.mean(errors**2) / function(fresh).var()

    return run
