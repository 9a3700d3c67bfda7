# The two orders of a visit side by side, in Schulze's base model.
# Draw it with: langcomp plot sweep runs/orders.h5 -y largest_fraction --by order
model: schulze
seed: 1
replicates: 4
parameters:
  order: [shift_first, change_first]
  L: 100
  F: 8
  Q: 2
  q: 0
  r: 1
  iterations: 500
  p: {from: 0.001, to: 1, steps: 31, scale: log}
