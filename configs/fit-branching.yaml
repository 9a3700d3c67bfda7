# Fits langcomp's own branching model, which is not in the paper, to real languages and families:
#   langcomp fit fit-branching.yaml --rounds 6 --to both
# Its ranges suit the whole world. For a region or your own table, start from region-branching.
model: branching
seed: 1
samples: 2000
parameters:
  founders: {from: 300, to: 3_000, scale: log}
  start_size: {from: 10, to: 100_000, scale: log}
  sigma: {from: 0.2, to: 1.5, scale: log}
  split: {from: 0.03, to: 1, scale: log}
  split_size: {from: 100, to: 10_000_000, scale: log}
  most_languages: 15_000    # three times the data; it only cuts short runs that cannot fit
