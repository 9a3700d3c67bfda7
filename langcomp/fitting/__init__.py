"""Fit a model to real languages or to measured values, by approximate Bayesian computation."""

DEFAULT_ROUNDS, MOST_ROUNDS = 4, 100
