"""A file for each kind of picture. It knows a model only by its keys, results and tables."""
