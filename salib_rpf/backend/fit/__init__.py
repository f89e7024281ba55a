"""Surrogates fitted fold by fold, and measured on the runs held out."""
