# The networks of Fig. 3's first panel, often enough to count the changes of leader
model: schulze
seed: 1
replicates: 2000
parameters:
  order: shift_first
  topology: network
  N: [1_000, 3_000, 10_000]
  F: 8
  Q: 5
  p: 0.01
  q: 0
  r: 1
  iterations: 1000
