# Fits the branching model to one region's languages, or to your own table:
#   langcomp fit region-branching.yaml --region "South America" --to both --rounds 7
# `founders` sets the number of families, and the two sizes set how large languages are.
model: branching
seed: 1
samples: 3000
parameters:
  founders: {from: 5, to: 1_000, scale: log}
  start_size: {from: 1, to: 100_000, scale: log}
  sigma: {from: 0.1, to: 1.5, scale: log}
  split: {from: 0.005, to: 1, scale: log}
  split_size: {from: 1, to: 10_000_000, scale: log}
  most_languages: 5_000     # this only cuts short runs that cannot fit
