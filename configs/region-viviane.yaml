# Fits the Viviane model to one region's languages, or to your own table:
#   langcomp fit region-viviane.yaml --region "South America" --to both --rounds 7
# `L` and `alpha` set how many languages there are, and `m` how large they are.
model: viviane
seed: 1
samples: 1000
parameters:
  variant: a
  M_max: 63
  noise: 0.3
  L: {from: 7, to: 400, scale: log}
  alpha: {from: 0.05, to: 100, scale: log}
  m: {from: 30, to: 65_535, scale: log}
  noise_steps: {from: 0, to: 400}
  i: {from: 1, to: 24}
