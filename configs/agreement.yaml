# Three- and five-body borrowing: a value must be held by two, or all four, neighbours
model: schulze
seed: 1
replicates: 10
parameters:
  order: shift_first
  L: 300
  F: 8
  Q: 5
  q: 0.59
  r: 0.9
  iterations: 300
  p: [0.1, 0.5]
  agreement: [1, 2, 4]
