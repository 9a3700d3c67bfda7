"""The pictures that suit any sweep. They know a model only by its keys, results and tables."""
