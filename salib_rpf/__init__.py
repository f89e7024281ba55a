"""Sobol' indices of models with very many inputs, by randomized pick-freeze."""
