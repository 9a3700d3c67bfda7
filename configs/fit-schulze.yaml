# The sweep that `make fit` fits to real language sizes. docs/fitting.md says how it was chosen.
model: schulze
seed: 1
samples: 800
parameters:
  topology: network     # with q and r as in Fig. 3
  order: shift_first
  Q: 2
  q: 0.59
  r: 0.9
  iterations: 25
  i: 2
  noise: 0.3
  N: {from: 30_000, to: 1_000_000, scale: log}
  F: {from: 6, to: 16}
  p: {from: 0.03, to: 1, scale: log}
  noise_steps: {from: 0, to: 100}
