# Language sizes on the lattice while one language breaks up, with and without noise.
# The paper gives no parameters, so this is the model of Fig. 2, at a p above its jump.
model: schulze
seed: 1
replicates: 8
parameters:
  order: shift_first
  L: 1000
  F: 8
  Q: 2
  p: 0.1
  q: 0
  r: 1
  iterations: [1, 2, 5, 10, 20, 50, 300]   # the last stands for equilibrium
  noise: 0.1
  noise_steps: 1000     # each run stores its sizes both before and after the noise
