# Fits the Viviane model to real languages and families, as `make fit` does:
#   langcomp fit fit-viviane.yaml --rounds 5 --to both
# Its ranges suit the whole world. For a region or your own table, start from region-viviane.
model: viviane
seed: 1
samples: 1000
parameters:
  variant: a
  L: 700
  M_max: 63             # the sizes mostly tell alpha / M_max, so one of the two is held
  noise: 0.3            # likewise for noise and noise_steps
  alpha: {from: 0.1, to: 2, scale: log}
  m: {from: 3_000, to: 65_535, scale: log}
  noise_steps: {from: 0, to: 300}
  i: {from: 2, to: 12}
