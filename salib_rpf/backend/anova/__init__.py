"""The partial variances of surrogates, which cost no runs."""
