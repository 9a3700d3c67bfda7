"""Fit a model to real languages or to measured values.

`arguments` reads the data into `targets`. `posterior` compares one sweep with them, and `weights`
chooses the runs that stand for the posterior: by their `likelihood` where the data have errors, and
by `rejection` where they are exact. `rounds` repeats that, with new points from `proposal`. The
`outcome` is what the user gets, `verdict` says how far to trust it, and `files` writes it down.
"""

DEFAULT_ROUNDS, MOST_ROUNDS = 4, 100
