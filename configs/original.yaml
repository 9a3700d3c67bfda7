# The original Viviane model's two power laws, with and without noise
model: viviane
seed: 1
replicates: 20
parameters:
  variant: original
  L: 10000
  alpha: 0.05
  m: 127
  M_max: 2048           # about 20 m, as the paper suggests
  noise: 0.1
  noise_steps: 1000     # each run stores its sizes both before and after the noise
