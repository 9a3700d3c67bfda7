"""Run what a plan still lacks, on as much of the machine as is ours."""
