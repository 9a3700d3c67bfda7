"""Results on disk: one HDF5 file per sweep, and a folder of pieces while the sweep is under way."""
