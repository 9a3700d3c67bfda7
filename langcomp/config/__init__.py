"""From a YAML file, as people type and save it, to a plan of runs."""
